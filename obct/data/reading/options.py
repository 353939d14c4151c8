"""The options that settle what a file leaves ambiguous."""

import codecs
from dataclasses import dataclass, replace

from obct.data.messages import option
from obct.data.reading.cells import Cells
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
        for name, allowed in (("decimal", (".", ",")), ("date_order", DATE_ORDERS)):
            if getattr(self, name) not in (None, *allowed):
                raise _invalid(name, " or ".join(map(repr, allowed)), getattr(self, name))
        for name in ("header_line", "skip_rows"):
            if (getattr(self, name) or 0) < 0:
                raise _invalid(name, "0 or more", getattr(self, name))
        try:
            "".encode(codecs.lookup(self.text_encoding or "utf-8").name)
        except (LookupError, ValueError):
            raise _invalid("text_encoding", "a name like cp1250", self.text_encoding) from None

    def marks(self, column: str) -> list[str]:
        """The marks for every column, and then the texts of those for this one."""
        parts = (mark.split("=", column.count("=") + 1) for mark in self.missing)
        own = [text.strip() for *name, text in parts if fold("=".join(name)) == fold(column)]
        return [*self.missing, *own]

    def unmarked(self, column: str, cells: Cells) -> Cells:
        """The cells with the marks made empty. A column's own -999 also stands for -999.0."""
        if not (texts := self.marks(column)):
            return cells
        numbers = {read_number(text).either for text in texts[len(self.missing) :]} - {None}
        distinct = list(cells.distinct)
        for at, cell in enumerate(distinct):
            is_mark = as_text(cell) in texts or (numbers and read_number(cell).either in numbers)
            distinct[at] = "" if is_mark and at not in cells.stand_ins else cell
        return replace(cells, distinct=distinct)


def _invalid(name: str, allowed: str, value: object) -> InputError:
    return InputError(f"The option {option(name)} must be {allowed}, not {value!r}.")
