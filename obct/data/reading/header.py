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
        first, last = rows[position + 1][0], rows[position + skipped][0]
        lines = f"Line {first} is" if skipped == 1 else f"Lines {first} to {last} are"
        warn(
            f"{lines} left out as part of the header; to confirm that, set "
            f"{option('skip_rows', str(skipped))}, or set it to 0 to read every row."
        )
    last = rows[min(position + skipped, len(rows) - 1)][0]
    if last == top[-1][0]:
        raise InputError(NO_ROWS)
    names = unique_names(names, wanted.target)
    return _layout(names, header, next(number for number, _ in top if number > last))


def _count_subheaders(table: list[Sequence[Cell]]) -> int:
    """How many of the rows under the header hold questions, units or dashes, and not data."""
    if table and len(table[0]) > 2 and not any(str(tidy(cell)).strip("-") for cell in table[0]):
        return 1
    for count in range(min(_MOST_SUBHEADERS, len(table) - 1), 0, -1):
        rows, rest = table[:count], table[count : count + HEADER_WITHIN]
        if str(rows[-1][0]).startswith('{"ImportId"'):  # the last header line of Qualtrics
            return count
        if all(_is_subheader([row, *rest]) for row in rows):
            return count
    return 0


def _is_subheader(table: list[Sequence[Cell]]) -> bool:
    """Whether the first row is all words, and most stand out from the cells under them."""
    filled = [(at, tidy(cell)) for at, cell in enumerate(table[0]) if not is_missing(tidy(cell))]
    if not all(_is_word(cell) for _, cell in filled):
        return False
    below, strange, recurring = _below(table, 0), 0, 0
    for at, cell in filled:
        values = [each for each in below[at] if not is_missing(each)]
        few_values = 10 <= below[at].total() >= 4 * len(values)
        if cell in below[at]:
            recurring += 1
        elif values and (few_values or not any(map(_is_word, values))):
            strange += 1
    return strange > max(1, 2 * recurring)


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
        for position, (line, _) in enumerate(rows):
            if line == header_line:
                return position
        raise InputError(f"Line {header_line} is empty, so it cannot be {option('header_line')}.")
    table = [cells for _, cells in rows]
    widths = [filled_width(cells) for cells in table[:HEADER_WITHIN]]
    usual = _usual(widths)
    found = [mentions(cells, wanted.names) for cells in table[:HEADER_WITHIN]]
    position = max(range(len(widths)), key=lambda at: (found[at], widths[at] >= usual))
    if found[position] > 1 or (found[position] and not _is_data(table, position, wanted.names)):
        if sum(width >= usual > 2 for width in widths[:position]) > 1:
            line = rows[position][0]
            warn(f"Line {line} is taken as the header; set {option('header_line')} if not.")
        return position

    if len(table[0]) > 1 and _has_row_names(table[0], table[1:]):
        return 0
    position = next(at for at, width in enumerate(widths) if width >= usual)
    if wanted.headerless:
        return position if _has_names(table, position) else None
    return None if _is_data(table, position, ()) else position


def _usual(widths: list[int]) -> int:
    return max(Counter(widths).items(), key=lambda item: item[::-1])[0]


def _title_rows(rows: list[Row]) -> int:
    """How many of the first rows are too narrow to be data."""
    table = [cells for _, cells in rows[:HEADER_WITHIN]]
    width, filled = _usual([len(cells) for cells in table]), _usual(list(map(filled_width, table)))
    for at, cells in enumerate(table):
        alone = filled_width(cells) == 1 and filled > 2 and _is_word(cells[0])
        if len(cells) >= min(width, filled) and not (alone and _below(table, at)[0][cells[0]] == 0):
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


def _below(table: list[Sequence[Cell]], position: int) -> list[Counter[Cell]]:
    """The cells under each cell of a row, less the row's copies."""
    row = table[position]
    rows = [cells for cells in table[position + 1 : position + HEADER_WITHIN] if cells != row]
    return [Counter(tidy(cells[at]) for cells in rows if at < len(cells)) for at in range(len(row))]


def _has_names(table: list[Sequence[Cell]], position: int) -> bool:
    """Whether the row has a word above a column of numbers or dates."""
    for cell, column in zip(table[position], _below(table, position), strict=True):
        if _is_word(cell) and tidy(cell) not in column:
            filled = [each for each in column if not is_missing(each)]
            if filled and not any(map(_is_word, filled)):
                return True
    return False


def _is_data(table: list[Sequence[Cell]], position: int, wanted: Collection[str]) -> bool:
    """Whether a row looks like those below it. Numbers can be names too, as years often are."""
    if _has_names(table, position):
        return False
    row = [tidy(cell) for cell in table[position]]
    numbers = sorted(each.point or 0 for each in map(read_number, row) if each.is_number)
    counting = len(numbers) > 1 and all(b == a + 1 for a, b in pairwise(numbers))
    like = unlike = recurring = 0
    for cell, column in zip(row, _below(table, position), strict=True):
        is_word, is_wanted = _is_word(cell), mentions([cell], wanted)
        recurring += cell in column and (is_word or is_wanted)
        if not is_word:
            like += cell != "" and not counting
        elif cell in column:
            like += 1
        elif is_wanted:
            return False
        else:  # among ids, a new word says nothing
            unlike += 2 * len(column) <= column.total() or len(table) < 10
    return like > 2 * unlike and (recurring > 0 or not wanted)
