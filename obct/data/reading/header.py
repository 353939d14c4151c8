"""Find the header among a file's first rows, or notice that there is none."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

from obct.data.messages import option, warn
from obct.data.reading.cells import NO_ROWS, Cell, Row, tidy, unique_names
from obct.data.reading.numbers import is_missing, read_number
from obct.data.reading.options import FileOptions
from obct.data.reading.times import read_time
from obct.data.spelling import as_text, fold
from obct.errors import InputError
from obct.runtime.plurals import counted

HEADER_WITHIN = 100  # rows from the top
_MOST_SUBHEADERS = 3


@dataclass(frozen=True)
class Wanted:
    """What the caller knows of the header."""

    names: Collection[str]  # each as `fold` gives it
    target: str | None = None  # which must not be repeated
    headerless: bool = False  # whether a file that has none of the names probably has no header


@dataclass(frozen=True)
class Layout:
    names: list[str]
    unnamed: frozenset[str]
    header: Sequence[Cell] | None  # as written
    first_line: int  # after the header, or after the title if there is none
    named_width: int  # cells that every row must have


def mentions(cells: Sequence[Cell], wanted: Collection[str]) -> int:
    return sum(name in wanted for name in set(map(fold, cells)))


def filled_width(cells: Sequence[Cell]) -> int:
    return next((at for at in range(len(cells), 0, -1) if tidy(cells[at - 1]) != ""), 0)


def find_layout(top: list[Row], wanted: Wanted, options: FileOptions) -> Layout:
    """The layout of a table that starts with the rows `top`."""
    rows = [row for row in top if filled_width(row[1])]
    if not rows:
        raise InputError("The file is empty.")
    position = _header_position(rows, wanted, options.header_line)
    if position is None:
        title = _title_rows(rows) if options.skip_rows is None else options.skip_rows
        if title >= len(rows):
            raise InputError(NO_ROWS)
        if title and options.skip_rows is None:
            warn(f"Line {rows[0][0]} is skipped as a title; set {option('skip_rows', '0')} if not.")
        width = max(filled_width(cells) for _, cells in rows[title:])
        return _layout([""] * width, None, rows[title - 1][0] + 1 if title else 1)

    header, below = rows[position][1], [cells for _, cells in rows[position + 1 :]]
    names = [as_text(tidy(cell)) for cell in header]
    if _has_row_names(header, below):
        names.insert(0, "")
    skipped = options.skip_rows
    if skipped is None and (skipped := _count_subheaders(below)):
        left_out = f"Left out {counted(skipped, 'row')} from line {rows[position + 1][0]}"
        flag = option("skip_rows", str(skipped))
        warn(f"{left_out} as part of the header; to confirm that set {flag}, or else 0.")
    last = rows[min(position + (skipped or 0), len(rows) - 1)][0]
    if last == top[-1][0]:
        raise InputError(NO_ROWS)
    names = unique_names(names, wanted.target)
    return _layout(names, header, next(number for number, _ in top if number > last))


def _count_subheaders(table: list[Sequence[Cell]]) -> int:
    """How many of the rows under the header hold questions, units or dashes, and not data."""
    if table and len(table[0]) > 2 and not any(str(tidy(cell)).strip("-") for cell in table[0]):
        return 1
    for count in range(min(_MOST_SUBHEADERS, len(table) - 1), 0, -1):
        if any(read_number(tidy(cell)).is_number for row in table[:count] for cell in row):
            continue
        if any(row in table[count:] for row in table[:count]):  # only data comes again
            continue
        found = (_contrast(row, table[count:]) for row in table[:count])
        stand_out = (each["heading"] + each["new"] > max(1, 2 * each["like"]) for each in found)
        if str(table[count - 1][0]).startswith('{"ImportId"') or all(stand_out):  # from Qualtrics
            return count
    return 0


def _layout(names: list[str], header: Sequence[Cell] | None, first_line: int) -> Layout:
    given, complete = set(names), []
    for number, name in enumerate(names, 1):
        spare = f"column{number}"
        while spare in given:
            spare += "_"
        complete.append(name or spare)
    named_width = filled_width(names) or len(names)
    return Layout(complete, frozenset(complete) - given, header, first_line, named_width)


def _header_position(rows: list[Row], wanted: Wanted, header_line: int | None) -> int | None:
    if header_line == 0:
        return None
    if header_line is not None:
        if header_line not in (lines := [line for line, _ in rows]):
            raise InputError(f"Line {header_line} is empty; correct {option('header_line')}.")
        return lines.index(header_line)
    table = [cells for _, cells in rows]
    widths = [filled_width(cells) for cells in table[:HEADER_WITHIN]]
    usual = _usual(widths)
    found = [mentions(cells, wanted.names) for cells in table[:HEADER_WITHIN]]
    position = max(range(len(widths)), key=lambda at: (found[at], widths[at] >= usual))
    is_data = _is_data(table[position], table[position + 1 :], wanted.names)
    if found[position] > 1 or (found[position] and not is_data):
        if sum(width >= usual > 2 for width in widths[:position]) > 1:
            line = rows[position][0]
            warn(f"Line {line} is taken as the header; set {option('header_line')} if not.")
        return position

    if len(table[0]) > 1 and _has_row_names(table[0], table[1:]):
        return 0
    position = next(at for at, width in enumerate(widths) if width >= usual)
    row, *below = table[position:]
    if wanted.headerless:
        return position if _contrast(row, below)["heading"] else None
    return None if _is_data(row, below, ()) else position


def _usual(widths: list[int]) -> int:
    return max(Counter(widths).items(), key=lambda item: item[::-1])[0]


def _title_rows(rows: list[Row]) -> int:
    """How many of the first rows are too narrow to be data, or hold a lone word."""
    table = [cells for _, cells in rows[:HEADER_WITHIN]]
    width, filled = _usual(list(map(len, table))), _usual(list(map(filled_width, table)))
    for at, cells in enumerate(table):
        is_alone = filled_width(cells) == 1 < filled - 1 and _is_word(cells[0])
        is_title = is_alone and not _contrast(cells, table)["like"]
        if len(cells) >= min(width, filled) and not is_title:
            return at
    return 0


def _has_row_names(header: Sequence[Cell], below: list[Sequence[Cell]]) -> bool:
    """Whether each row starts with a name that has no heading, as R's write.table writes it."""
    return (
        len(below) > 2
        and all(len(cells) == len(header) + 1 for cells in below)
        and any(tidy(cells[-1]) != "" for cells in below)
        and len({cells[0] for cells in below}) == len(below)
    )


def _is_word(cell: Cell) -> bool:
    return read_number(tidy(cell)).is_text and read_time(tidy(cell)) is None


def _contrast(row: Sequence[Cell], table: list[Sequence[Cell]]) -> Counter[str]:
    """How many of a row's filled cells are of each kind, compared with their columns."""
    others, kinds = [cells for cells in table[:HEADER_WITHIN] if cells != row], Counter[str]()
    for at, cell in enumerate(map(tidy, row)):
        column = {tidy(cells[at]) for cells in others if at < len(cells)}
        values = [each for each in column if not is_missing(each)]
        if not _is_word(cell) or cell in column:
            kinds["like"] += not is_missing(cell)
        elif values and not any(map(_is_word, values)):
            kinds["heading"] += 1  # a word above numbers or dates
        else:  # among many different words, as of ids, a new one says nothing
            kinds["new" if 10 <= len(others) >= 4 * len(values) > 0 else "word"] += 1
    return kinds


def _is_data(row: Sequence[Cell], below: list[Sequence[Cell]], wanted: Collection[str]) -> bool:
    """Whether a row looks like those below it. Numbers can be names too, as years often are."""
    found, cells = _contrast(row, below), list(map(tidy, row))
    numbers = sorted(each.point or 0 for each in map(read_number, cells) if each.is_number)
    counting = len(numbers) > 1 and all(b == a + 1 for a, b in pairwise(numbers))
    if counting and mentions(row, wanted):  # as pandas names an array's columns
        return False
    others = [each for each in below if each != row]
    for at, cell in enumerate(cells):  # a wanted name that its column lacks is surely a name
        if fold(cell) in wanted and not any(
            cell in map(tidy, each[at : at + 1]) for each in others
        ):
            return False
    unlike = found["new"] + found["word"] * (len(below) < 9)
    return not found["heading"] and found["like"] - len(numbers) * counting > 2 * unlike
