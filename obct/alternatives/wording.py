"""The answers as plain sentences."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from obct.alternatives.baseline import Found, Rival
from obct.export.outline import visible
from obct.fitting.model import TreeModel
from obct.problem import Problem
from obct.runtime.plurals import counted

_LONGEST_BAR = 12
_LOSSES = {
    "accuracy": "the weight of its training errors",
    "balanced_accuracy": "the weight of its training errors once the classes are balanced",
    "cost": "its total cost on the training rows",
    "f1": "the rows' total weight times (1 - F1)",
}


class Flip(NamedTuple):
    line: int  # of the row, in its file
    predicted: str
    otherwise: str | None  # what the rival predicts
    rival: Rival


def figure(value: float) -> str:
    return f"{value:,.0f}" if value % 1 == 0 or value >= 1e5 else f"{value:,.6g}"


class Wording:
    """Speaks in errors or in cost where the objective is just that."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.unit = problem, "objective"
        if not problem.split_penalty and problem.metric == "cost":
            self.unit = "cost"
        elif not problem.split_penalty and problem.metric == "accuracy" and problem.weights is None:
            self.unit = "errors"

    def opening(self, best: Found, fitted: float) -> Iterator[str]:
        if self.unit == "objective":
            plain = self.problem.metric == "accuracy" and self.problem.weights is None
            loss = "its training errors" if plain else _LOSSES[self.problem.metric]
            penalty = self.problem.split_penalty
            per_split = f", plus {figure(penalty)} for each split" if penalty else ""
            yield f"A tree's objective is {loss}{per_split}."
        if not best.is_proven:
            yield (
                f"A limit stopped the search for the best tree. The best one found "
                f"{self._scores(best.objective)}, and the proven bound is {figure(best.bound)}."
            )
        elif math.isclose(fitted, best.objective):
            yield f"The model's tree {self._scores(fitted)}, which is the best within its limits."
        else:
            yield (
                f"The model's tree {self._scores(fitted)}, but the best one "
                f"{self._scores(best.objective)}. The figures below compare with the best one."
            )

    def columns(self, rivals: Mapping[str, Rival], model: TreeModel) -> Iterator[str]:
        yield "Does each column matter?"
        shown = {name: each for name, each in rivals.items() if each.most or name in model.types}
        names = sorted(shown, key=lambda name: -shown[name].least)
        for name, bar in zip(names, _bars([shown[name] for name in names]), strict=True):
            yield f"  {bar}Without {visible(name)}, {self._best('tree', shown[name])}."
        if others := len(rivals) - len(shown):
            which = counted(others, "other column" if shown else "column")
            yield f"  The tree does not test the table's {which}, and is no worse for it."

    def trees(self, rivals: Sequence[Rival], wanted: int, model: TreeModel) -> Iterator[str]:
        yield "What else is nearly as good?"
        for number, rival in enumerate(rivals, 1):
            assert rival.model is not None
            tested = _joined(map(visible, rival.model.types)) or "no column"
            if rival.model is model:
                yield f"  Tree {number} is the model's own. It tests {tested}."
            else:
                yield f"  Tree {number} {self._compares(rival)}. It tests {tested}:"
                yield textwrap.indent(rival.model.to_text(), " " * 6)
        if len(rivals) < wanted:
            yield "  No further tree that differs in its columns was found within the slack."

    def flips(self, flips: Sequence[Flip]) -> Iterator[str]:
        yield "How firm is each decision?"
        for flip, bar in zip(flips, _bars([flip.rival for flip in flips]), strict=True):
            kind = f"tree that says {visible(flip.otherwise or 'otherwise')}"
            verdict = self._best(kind, flip.rival)
            yield f"  {bar}Line {flip.line} gets {visible(flip.predicted)}; {verdict}."

    def count(self, count: int, slack: float) -> Iterator[str]:
        yield "How many trees are nearly as good?"
        margin = counted(int(slack), "error") if self.unit == "errors" else figure(slack)
        near = f"within {margin} of the best" if slack else "as good as the best"
        yield (
            f"  {counted(count, 'tree')} {'is' if count == 1 else 'are'} {near}, counting every "
            "threshold and every idle split."
        )

    def _scores(self, objective: float) -> str:
        if self.unit == "errors":
            return f"makes {counted(round(objective), 'training error')}"
        return f"has {'a cost' if self.unit == 'cost' else 'an objective'} of {figure(objective)}"

    def _best(self, kind: str, rival: Rival) -> str:
        if rival.least == math.inf:
            return f"there is no {kind} within the fit's limits"
        verdict = f"the best {kind} {self._compares(rival)}"
        return verdict if rival.is_proven else f"{verdict} (a limit stopped the solve)"

    def _compares(self, rival: Rival) -> str:
        if not rival.most:
            return "does just as well"
        amount = figure(rival.least)
        if rival.most == math.inf:
            amount = f"at least {amount}"
        elif not rival.is_proven:
            amount = f"{amount} to {figure(rival.most)}"
        if self.unit == "errors":
            return f"makes {amount} more error{'s' * (amount != '1')}"
        return f"costs {amount} more" if self.unit == "cost" else f"is worse by {amount}"


def _bars(rivals: Sequence[Rival]) -> list[str]:
    """A bar for each proven amount, all padded to one width. Without any, they take no room."""
    longest = max((each.least for each in rivals if each.least < math.inf), default=0)
    if not longest:
        return [""] * len(rivals)
    lengths = (math.ceil(_LONGEST_BAR * min(each.least / longest, 1)) for each in rivals)
    return [("#" * length).ljust(_LONGEST_BAR + 2) for length in lengths]


def _joined(names: Iterable[str]) -> str:
    *first, last = list(names) or [""]
    return f"{', '.join(first)} and {last}" if first else last
