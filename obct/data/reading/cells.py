"""A file's columns before they have types."""

import datetime
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import TypeAlias

import numpy as np

from obct.errors import InputError

Cell: TypeAlias = str | float  # a float where the file itself says that it is a number
Row: TypeAlias = tuple[int, Sequence[Cell]]  # the line number and the cells


class DataWarning(UserWarning):
    """The data was read, but may not mean what its owner thinks."""


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)


def tidy(cell: Cell) -> Cell:
    """The cell without what nobody can see: outer spaces and the way accents are stored."""
    if not isinstance(cell, str):
        return cell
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
    """A column as its distinct cells, so that each is parsed once. An empty cell is ""."""

    distinct: Sequence[Cell]
    index: np.ndarray  # into `distinct`, for each row

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Cells":
        position = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        index = np.fromiter(map(position.__getitem__, cells), np.intp, len(cells))
        return cls([tidy(cell) for cell in position], index)

    def take(self, rows: np.ndarray) -> "Cells":
        kept, index = np.unique(self.index[rows], return_inverse=True)
        return Cells([self.distinct[number] for number in kept.tolist()], index)

    def blanked(self, marks: Sequence[str]) -> "Cells":
        if not marks:
            return self
        return Cells(["" if as_text(cell) in marks else cell for cell in self.distinct], self.index)

    def texts(self) -> np.ndarray:
        """Each row's cell as text."""
        return np.array([as_text(cell) for cell in self.distinct], dtype=object)[self.index]

    def where(self, flags: Iterable[bool]) -> np.ndarray:
        """For each row, the flag of its distinct cell."""
        return np.fromiter(flags, bool, len(self.distinct))[self.index]


@dataclass(frozen=True)
class Sheet:
    """Named columns of cells, and what the file says about reading them."""

    columns: dict[str, Cells]
    lines: np.ndarray  # each row's line in the file
    separator: str | None = None
    text_columns: frozenset[str] = field(default_factory=frozenset)  # typed as text in the file

    def take(self, rows: np.ndarray) -> "Sheet":
        columns = {name: cells.take(rows) for name, cells in self.columns.items()}
        return Sheet(columns, self.lines[rows], self.separator, self.text_columns)

    def first(self, name: str, rows: np.ndarray) -> str:
        """The first of the flagged cells in a column, as a message shows it."""
        cells, row = self.columns[name], int(rows.argmax())
        return f"{as_text(cells.distinct[cells.index[row]])[:60]!r} on line {self.lines[row]}"


def fold(name: object) -> str:
    return as_text(tidy(as_text(name))).casefold()


def find_column(name: str, names: Iterable[str], purpose: str) -> str:
    """The column of that name, in another letter case if that leaves no doubt."""
    known = list(names)
    if name in known:
        return name
    alike = [other for other in known if fold(other) == fold(name)]
    if len(alike) == 1:
        return alike[0]
    close = alike or get_close_matches(name, known, n=1)
    listed = ", ".join(repr(other[:40]) for other in known[:12]) + ", ..." * (len(known) > 12)
    hint = f"did you mean {close[0]!r}?" if close else f"the columns are {listed}."
    raise InputError(f"There is no column {name!r} {purpose}; {hint}")
