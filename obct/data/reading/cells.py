"""A file's columns before they have types."""

import datetime
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import compress, count
from typing import TypeAlias

import numpy as np

from obct.data.columns import Column
from obct.data.messages import DataWarning as DataWarning
from obct.data.messages import warn
from obct.errors import InputError

Cell: TypeAlias = str | float  # a float where the file itself says that it is a number
Row: TypeAlias = tuple[int, Sequence[Cell]]  # the line number and the cells
NO_ROWS = "The file has a header but no rows."


def tidy(cell: Cell) -> Cell:
    """The cell without what nobody can see: outer spaces and the way accents are stored."""
    if not isinstance(cell, str):
        return cell
    if cell.isascii():
        return cell.strip().strip("\0").strip()
    return unicodedata.normalize("NFC", cell.strip().strip("\0\ufeff\u200b").strip())


def as_text(value: object) -> str:
    """One spelling for a value, whether it came from a file or from Python."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def as_category(value: object) -> str:
    text = str(tidy(as_text(value)))
    return text.lower() if text.lower() in ("true", "false") else text


@dataclass(frozen=True)
class Cells:
    """A column as its distinct cells, so that each is parsed once. An empty cell is "".

    Where Arrow has parsed the ordinary cells, `parsed` holds their values by row. `distinct` then
    has only the odd cells and, at `stand_ins`, one ordinary cell for all that are written like it.
    """

    distinct: Sequence[Cell]
    index: np.ndarray  # into `distinct`, for each row
    parsed: np.ndarray | None = None
    stand_ins: frozenset[int] = frozenset()

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Cells":
        position = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        index = np.fromiter(map(position.__getitem__, cells), np.int32, len(cells))
        return cls([tidy(cell) for cell in position], index)

    def take(self, rows: np.ndarray | slice) -> "Cells":
        index = self.index[rows]
        present = np.bincount(index, minlength=len(self.distinct)) > 0
        numbers = np.maximum(np.cumsum(present) - 1, 0).astype(index.dtype)
        stand_ins = frozenset(int(numbers[at]) for at in self.stand_ins if present[at])
        parsed = self.parsed[rows] if stand_ins and self.parsed is not None else None
        return Cells(list(compress(self.distinct, present)), numbers[index], parsed, stand_ins)

    def blanked(self, marks: Sequence[str]) -> "Cells":
        if not marks:
            return self
        distinct = [
            "" if as_text(cell) in marks and at not in self.stand_ins else cell
            for at, cell in enumerate(self.distinct)
        ]
        return replace(self, distinct=distinct)

    def texts(self) -> np.ndarray:
        """Each row's cell as text."""
        return np.array([as_text(cell) for cell in self.distinct], dtype=object)[self.index]

    def where(self, flags: Iterable[bool]) -> np.ndarray:
        """For each row, the flag of its distinct cell."""
        by_cell = np.fromiter(flags, bool, len(self.distinct))
        if by_cell.all() or not by_cell.any():
            return np.full(len(self.index), by_cell.any())
        return by_cell[self.index]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """For each row, the value of its distinct cell, or else what Arrow parsed."""
        if self.parsed is None:
            return values[self.index]
        odd = self.where(at not in self.stand_ins for at in range(len(values)))
        result = self.parsed.astype(values.dtype, copy=False)
        result[odd] = values[self.index[odd]]  # in place: these rows of `parsed` mean nothing
        return result


@dataclass(frozen=True)
class Sheet:
    """The columns that were asked for, as cells, and what the file says about them."""

    columns: dict[str, Cells]
    lines: np.ndarray  # each row's line in the file
    separator: str | None = None
    typed: dict[str, Column] = field(default_factory=dict)  # by the file; not in `columns`
    unread: dict[str, Cells] = field(default_factory=dict)  # the first rows of other columns
    crowded: frozenset[str] = frozenset()  # unread since they have too many categories
    gaps: Sequence[int] = ()  # the lines of rows without data, such as separators alone
    blank_lines: Sequence[int] = ()  # which are no rows at all
    notes: Sequence[str] = ()  # warnings, kept here since a file may be read twice

    def take(self, rows: np.ndarray | slice) -> "Sheet":
        columns = {name: cells.take(rows) for name, cells in self.columns.items()}
        typed = {name: column[rows] for name, column in self.typed.items()}
        return replace(self, columns=columns, typed=typed, lines=self.lines[rows])

    def first(self, name: str, rows: np.ndarray) -> str:
        """The first of the flagged cells in a column, as a message shows it."""
        cells, row = self.columns[name], int(rows.argmax())
        return f"{as_text(cells.distinct[cells.index[row]])[:60]!r} on line {self.lines[row]}"


@dataclass(frozen=True)
class DataFile:
    """A file whose column names are known, and whose rows are still to be read."""

    names: Sequence[str]
    # Takes the columns to read, each with its type or None. One that is asked for as
    # "categorical" has every cell spelt out.
    read: Callable[[Mapping[str, str | None]], Sheet]
    top: Mapping[str, Cells] = field(default_factory=dict)  # the first rows of a text or sheet
    unnamed: frozenset[str] = frozenset()  # called column1 and so on for want of a name
    has_header: bool = True
    types: Mapping[str, str] = field(default_factory=dict)  # stated by the file; may be "text"
    date_orders: Mapping[str, str] = field(default_factory=dict)  # stated by the file

    @property
    def shown_names(self) -> list[str]:
        """Less the empty columns that trailing separators make."""
        return [
            name
            for name in self.names
            if name not in self.unnamed or any(cell != "" for cell in self.top[name].distinct)
        ]

    def find(self, name: str, purpose: str) -> str:
        return name if name in self.names else find_column(name, self.shown_names, purpose)


def unique_names(names: Sequence[str], refused: Collection[str] = ()) -> list[str]:
    """The names with repeats numbered, as pandas numbers them. Those in `refused` must be alone."""
    result, taken, renamed = [], set(names), []
    first_at: dict[str, int] = {}
    for at, name in enumerate(names, 1):
        if name and first_at.setdefault(name, at) != at:
            if fold(name) in map(fold, refused):
                raise InputError(
                    f"The header repeats the target {name!r} in columns {first_at[name]} and "
                    f"{at}; rename one."
                )
            name = next(new for copy in count(1) if (new := f"{name}.{copy}") not in taken)
            taken.add(name)
            renamed.append(f"column {at} as {name!r}")
        result.append(name)
    if renamed:
        warn(f"The header repeats names, so it is read with {listing(renamed)}.")
    return result


def listing(items: Sequence[str], most: int = 12) -> str:
    """A list for a message. A long one keeps its end, where the target often is."""
    if len(items) > most:
        items = [*items[: most - 4], f"... ({len(items) - most} more)", *items[-4:]]
    return ", ".join(items)


def fold(name: object) -> str:
    return str(tidy(name if type(name) is str else as_text(name))).casefold()


def find_column(name: str, names: Iterable[str], purpose: str) -> str:
    """The column of that name, in another letter case if that leaves no doubt."""
    known = list(names)
    if name in known:
        return name
    alike = [other for other in known if fold(other) == fold(name)]
    if len(alike) == 1:
        return alike[0]
    close = alike or get_close_matches(name, known, n=1)
    listed = listing([repr(other[:40]) for other in known], 20)
    hint = f"did you mean {close[0]!r}?" if close else f"the columns are {listed}."
    raise InputError(f"There is no column {name!r} {purpose}; {hint}")
