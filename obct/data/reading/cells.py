"""A file's columns before they have types."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, count
from typing import TypeAlias

import numpy as np

from obct.data import spelling
from obct.data.columns import Column
from obct.data.messages import find_column, listing, quoted, warn
from obct.data.spelling import as_text, fold
from obct.errors import InputError, TooLargeError

Cell: TypeAlias = str | float  # a float where the file itself says that it is a number
Row: TypeAlias = tuple[int, Sequence[Cell]]  # the line number and the cells
NO_ROWS = "The file has a header but no rows."
MAX_UNSTORED_CELLS = 2**27  # which a sparse file or sheet leaves out, but a table must hold


def tidy(cell: Cell) -> Cell:
    return spelling.tidy(cell) if isinstance(cell, str) else cell


@dataclass(frozen=True)
class Cells:
    """A column as its distinct cells, so that each is parsed once. An empty cell is "".

    Where Arrow has parsed the ordinary cells, `parsed` holds their values by row. `distinct` then
    has only the other cells and, at `stand_ins`, one ordinary cell for all those of its style.
    """

    distinct: Sequence[Cell]
    index: np.ndarray  # into `distinct`, for each row
    parsed: np.ndarray | None = None
    stand_ins: frozenset[int] = frozenset()
    abandoned: bool = (
        False  # for its many different words; the later rows all repeat its first cell
    )

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Cells":
        position = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        index = np.fromiter(map(position.__getitem__, cells), np.int32, len(cells))
        return cls([tidy(cell) for cell in position], index)

    @classmethod
    def sparse(cls, n_rows: int, rows: Sequence[int], cells: Sequence[Cell], zero: Cell) -> "Cells":
        """The column that has `cells` in `rows`, and `zero` in the others."""
        stored = cls.of([zero] * (len(rows) < n_rows) + list(cells))
        index = np.zeros(n_rows, np.min_scalar_type(len(stored.distinct)))
        index[rows] = stored.index[len(rows) < n_rows :]
        return cls(stored.distinct, index)

    def take(self, rows: np.ndarray | slice) -> "Cells":
        index = self.index[rows]
        present = np.bincount(index, minlength=len(self.distinct)) > 0
        numbers = np.maximum(np.cumsum(present) - 1, 0).astype(index.dtype)
        stand_ins = frozenset(int(numbers[at]) for at in self.stand_ins if present[at])
        parsed = self.parsed[rows] if stand_ins and self.parsed is not None else None
        distinct = list(compress(self.distinct, present))
        return Cells(distinct, numbers[index], parsed, stand_ins, self.abandoned)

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
        spelt = self.where(at not in self.stand_ins for at in range(len(values)))
        result = self.parsed.astype(values.dtype, copy=False)
        result[spelt] = values[self.index[spelt]]  # in place: these rows of `parsed` mean nothing
        return result


@dataclass(frozen=True)
class Sheet:
    """The columns that were asked for, as cells, and what the file says about them."""

    columns: dict[str, Cells]
    lines: np.ndarray  # each row's line in the file
    separator: str | None = None
    typed: dict[str, Column] = field(default_factory=dict)  # by the file; not in `columns`
    gaps: Sequence[int] = ()  # the lines of rows without data, such as separators alone
    blank_lines: Sequence[int] = ()  # which are no rows at all
    notes: Sequence[str] = ()  # warnings, kept here since a file may be read twice

    def take(self, rows: np.ndarray | slice) -> "Sheet":
        columns = {name: cells.take(rows) for name, cells in self.columns.items()}
        typed = {name: column[rows] for name, column in self.typed.items()}
        return replace(self, columns=columns, typed=typed, lines=self.lines[rows])

    def first(self, name: str, flags: Iterable[bool]) -> str:
        """The first row's cell among the flagged distinct ones, as a message shows it."""
        cells = self.columns[name]
        row = int(cells.where(flags).argmax())
        return f"{quoted(as_text(cells.distinct[cells.index[row]]))} on line {self.lines[row]}"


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
    is_sparse: bool = False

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


def check_density(n_rows: int, n_columns: int, n_stored: int) -> None:
    if n_rows * n_columns - n_stored > MAX_UNSTORED_CELLS:
        raise TooLargeError(
            f"The file is sparse, but its {n_rows:,} rows × {n_columns:,} columns must be held in "
            f"full, which is past the limit of {MAX_UNSTORED_CELLS:,} added cells; keep fewer "
            "rows or columns."
        )


def unique_names(names: Sequence[str], target: str | None) -> list[str]:
    """The names with repeats numbered, as pandas numbers them. The target must be alone."""
    result, taken, renamed = [], set(names), []
    first_at: dict[str, int] = {}
    for at, name in enumerate(names, 1):
        if name and first_at.setdefault(name, at) != at:
            if target and fold(name) == fold(target):
                raise InputError(
                    f"The header repeats the target {quoted(name)} in columns {first_at[name]} "
                    f"and {at}; rename one."
                )
            name = next(new for copy in count(1) if (new := f"{name}.{copy}") not in taken)
            taken.add(name)
            renamed.append(f"column {at} as {quoted(name)}")
        result.append(name)
    if renamed:
        warn(f"The header repeats names, so it is read with {listing(renamed)}.")
    return result
