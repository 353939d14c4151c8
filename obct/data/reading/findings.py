"""What reading has to say, gathered so that one run says all of it, and each kind of thing once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from obct.data.reading.cells import listing, warn
from obct.data.reading.options import option
from obct.errors import InputError


class Misfit(NamedTuple):
    """Text in a column of numbers or times."""

    column: str
    example: str  # the first, with its line
    expected: str  # such as "a number"
    texts: Sequence[str]
    only_first_row: bool


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    misfits: list[Misfit] = field(default_factory=list)
    # By how the sentence ends: the columns, each with an example.
    refusals: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    doubts: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.append(str(error))

    def sort(self, names: Sequence[str]) -> None:
        """Put the columns in the file's order, whatever the order in which they were read."""
        position = {name: at for at, name in enumerate(names)}
        self.misfits.sort(key=lambda each: position[each.column])
        for groups in (self.refusals, self.doubts):
            for ending in sorted(
                groups, key=lambda each: (min(map(position.__getitem__, groups[each])), each)
            ):
                examples = groups.pop(ending)
                groups[ending] = dict(sorted(examples.items(), key=lambda item: position[item[0]]))

    def report(self, can_retype: bool = True) -> None:
        """Raise one error with every problem, or else warn of the doubts."""
        problems = [*self.problems, *_sentences(self.refusals)]
        if self.misfits:
            problems.append(_misfit_sentence(self.misfits, can_retype))
        if len(problems) > 1:
            numbered = (f"({number}) {text}" for number, text in enumerate(problems, 1))
            raise InputError(f"There are {len(problems)} problems. {' '.join(numbered)}")
        if problems:
            raise InputError(problems[0])
        for sentence in _sentences(self.doubts):
            warn(sentence)


def _sentences(groups: dict[str, dict[str, str]]) -> Iterator[str]:
    for ending, examples in groups.items():
        (name, example), *others = examples.items()
        also = f" The same goes for {listing([repr(other) for other, _ in others], 50)}."
        yield f"Column {name!r} has {example}{ending}{also * bool(others)}"


def _misfit_sentence(misfits: list[Misfit], can_retype: bool) -> str:
    facts = ", and column ".join(
        f"{each.column!r} has {each.example}, which is not {each.expected}" for each in misfits
    )
    marks = dict.fromkeys(text for each in misfits if len(each.texts) <= 3 for text in each.texts)
    advice = f"correct the text or list it in {option('missing', *marks)}"
    if can_retype:
        names = [each.column for each in misfits]
        types = option("types", *(f"{name}=categorical" for name in names))
        advice += f", declare categories in {types}, or leave out with {option('drop', *names)}"
    return f"Column {facts}; {advice}."
