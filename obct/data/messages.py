"""How messages speak of users' columns, values and options."""

import shlex
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

from obct.data.spelling import fold
from obct.errors import InputError

LONGEST_NAME = 40
_refused: ContextVar[list[str] | None] = ContextVar("refused", default=None)


class DataWarning(UserWarning):
    """The data was read, but may not mean what its owner thinks."""


def warn(message: str) -> None:
    if (refused := _refused.get()) is None:
        warnings.warn(message, DataWarning, stacklevel=2)
    else:
        refused.append(message)


@contextmanager
def strictly(strict: bool) -> Iterator[None]:
    """If `strict`, gather the block's warnings and raise them as one error at its end."""
    if not strict or _refused.get() is not None:
        yield
        return
    refused: list[str] = []
    token = _refused.set(refused)
    try:
        yield
    finally:
        _refused.reset(token)
    if refused:
        numbered = " ".join(f"({number}) {text}" for number, text in enumerate(refused, 1))
        raise InputError(f"Under {option('strict')}, nothing may be assumed. {numbered}")


def shortened(name: str) -> str:
    """A long name or value keeps both its ends, since a survey's questions often start alike."""
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 16]}...{name[-13:]}"


def quoted(name: str) -> str:
    return repr(shortened(name))


def listing(items: Iterable[str], most: int = 6) -> str:
    """The items with commas between them, or a few and a count of the rest."""
    texts = list(items)
    if len(texts) <= most:
        return ", ".join(texts)
    return f"{', '.join(texts[: most - 1])} and {len(texts) - most + 1:,} more"


def quoted_list(names: Iterable[str], most: int = 6) -> str:
    return listing(map(quoted, names), most)


def flag(name: str, value: str) -> str:
    """An option with its value, ready to be pasted into a command."""
    return f"--{name.replace('_', '-')}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def column_flag(name: str, column: str, value: str | None = None) -> str:
    """The same for an option that names a column, unless the name is too long to repeat."""
    shown = column if len(column) <= LONGEST_NAME else "COLUMN"
    return flag(name, shown if value is None else f"{shown}={value}")


def option(name: str, *values: str) -> str:
    """An option as a message names it, for readers of a config and of a command line alike."""
    flags = " ".join(flag(name, value) for value in values)
    return f"{name} ({flags or '--' + name.replace('_', '-')})"


def find_column(name: str, names: Iterable[str], purpose: str) -> str:
    """The column of that name, in another letter case if that leaves no doubt."""
    known = list(names)
    if name in known:
        return name
    alike = [other for other in known if fold(other) == fold(name)]
    if len(alike) == 1:
        return alike[0]
    if close := alike or get_close_matches(name, known, n=1):
        hint = f"did you mean {quoted(close[0])}?"
    elif len(known) > 12:  # the target is often the last
        hint = f"the columns are {quoted_list(known[:-1], 10)}, and last {quoted(known[-1])}."
    else:
        hint = f"the columns are {quoted_list(known, 12)}."
    raise InputError(f"There is no column {quoted(name)} {purpose}; {hint}")
