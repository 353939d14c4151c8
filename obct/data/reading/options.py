"""The options that settle what a file leaves ambiguous."""

import codecs
import shlex
from dataclasses import dataclass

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
    missing: tuple[str, ...] = ()  # further texts that mean "no value", in every column
    date_order: str | None = None  # "dmy", "mdy" or "ymd", for dates such as 01/02/03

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
        if self.text_encoding is not None:
            try:
                "".encode(codecs.lookup(self.text_encoding).name)
            except LookupError:
                raise _invalid(
                    "text_encoding", "a name like utf-8 or cp1250", self.text_encoding
                ) from None


def option(name: str, *values: str) -> str:
    """An option as a message names it, for readers of a config and of a command line alike."""
    flag = "--" + name.replace("_", "-")
    return f"{name} ({' '.join(flag_with(flag, value) for value in values) or flag})"


def flag_with(flag: str, value: str) -> str:
    return f"{flag}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def declare(column: str, kind: str) -> str:
    return f"declare it {kind} in {option('types', f'{column}={kind}')}"


def _invalid(name: str, allowed: str, value: object) -> InputError:
    return InputError(f"The option {option(name)} must be {allowed}, not {value!r}.")
