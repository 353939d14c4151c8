"""The options that settle what a file leaves ambiguous."""

import codecs
from dataclasses import dataclass

from obct.data.messages import option
from obct.data.reading.cells import Cell, Cells
from obct.data.reading.numbers import read_number
from obct.data.spelling import as_text, fold
from obct.errors import InputError

TYPES = ("numeric", "categorical", "date", "time", "duration")
DATE_ORDERS = ("mdy", "dmy", "ymd")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class FileOptions:
    """How to read a file. What is left at None is worked out from the file itself."""

    separator: str | None = None  # one character, "tab" or "space"
    decimal: str | None = None  # "." or ","
    text_encoding: str | None = None
    header_line: int | None = None  # from 1; 0 for none, which names them column1, column2, ...
    sheet: str | None = None
    missing: tuple[str, ...] = ()  # further texts that mean "no value": TEXT, or COLUMN=TEXT
    date_order: str | None = None  # "dmy", "mdy" or "ymd", for dates such as 01/02/03
    skip_rows: int | None = None  # under the header
    strict: bool = False  # whether an assumption is an error, and not a warning

    def __post_init__(self) -> None:
        marks = [self.missing] if isinstance(self.missing, str) else self.missing
        object.__setattr__(self, "missing", tuple(str(mark).strip() for mark in marks))
        if self.separator is not None:
            separator = _SEPARATOR_NAMES.get(self.separator, self.separator)
            if len(separator) != 1 or separator in '"\r\n':
                raise _invalid("separator", "one character, tab or space", self.separator)
            object.__setattr__(self, "separator", separator)
        if self.decimal not in (None, ".", ","):
            raise _invalid("decimal", "'.' or ','", self.decimal)
        if self.date_order not in (None, *DATE_ORDERS):
            raise _invalid("date_order", "dmy, mdy or ymd", self.date_order)
        if self.header_line is not None and self.header_line < 0:
            raise _invalid("header_line", "a line number, or 0 for none", self.header_line)
        if self.skip_rows is not None and self.skip_rows < 0:
            raise _invalid("skip_rows", "a number of rows", self.skip_rows)
        if self.text_encoding is not None:
            try:
                "".encode(codecs.lookup(self.text_encoding).name)
            except (LookupError, ValueError):
                raise _invalid(
                    "text_encoding", "a name like utf-8 or cp1250", self.text_encoding
                ) from None

    def own_marks(self, column: str) -> list[str]:
        """The texts that mean no value in this column alone."""
        return [
            mark[at + 1 :].strip()
            for mark in self.missing
            for at in range(1, len(mark))
            if mark[at] == "=" and fold(mark[:at]) == fold(column)
        ]

    def marks(self, column: str) -> list[str]:
        return [*self.missing, *self.own_marks(column)]

    def unmarked(self, column: str, cells: Cells) -> Cells:
        """The cells with the marks made empty. A column's own -999 also stands for -999.0."""
        texts, own = set(self.marks(column)), map(read_number, self.own_marks(column))
        numbers = {each.either for each in own if each.is_number}

        def is_mark(cell: Cell) -> bool:
            return as_text(cell) in texts or bool(numbers and read_number(cell).either in numbers)

        return cells.blanked(is_mark) if texts else cells


def _invalid(name: str, allowed: str, value: object) -> InputError:
    return InputError(f"The option {option(name)} must be {allowed}, not {value!r}.")
