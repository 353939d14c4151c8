"""A table as LaTeX that fits the page."""

import re
import textwrap
from collections.abc import Sequence

from obct.report.content import Cell, ReportTable, one_line

# In points: the text of the standard article class, and about the width of a character.
_PAGE, _PADDING, _CHARACTER, _SMALL_CHARACTER = 345, 6, 4.3, 3.3
_HEADING_CHARACTERS, _LINE_CHARACTERS = 9, 20
_SPECIAL = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        # In braces, or the line break before them would read them as its argument.
        **{character: f"{{{character}}}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r'\texttt{"}',
        "±": r"$\pm$",
        "×": r"$\times$",
        "−": "$-$",
        "–": r"\textendash{}",
        "≥": r"$\geq$",
        "≤": r"$\leq$",
        "∞": r"$\infty$",
        "·": r"$\cdot$",
        "†": r"\dag{}",
    }
)
_LIGATURE = re.compile(r"([-',])(?=\1)")  # two hyphens would become a dash


def to_latex(table: ReportTable) -> str:
    parts = _prose(table) if table.prose else _figures(table)
    return "\n".join(
        [
            "% Needs the packages booktabs and longtable.",
            rf"\begingroup\footnotesize\setlength{{\tabcolsep}}{{{_PADDING // 2}pt}}",
            *parts,
            rf"\noindent {_escaped(table.footnote)}\par",
            "\\endgroup\n",
        ]
    )


def _escaped(text: str) -> str:
    return _LIGATURE.sub(r"\1{}", one_line(text).translate(_SPECIAL))


def _marked_up(cell: Cell, texts: Sequence[str], notes: Sequence[str]) -> list[str]:
    style = r"\textbf{%s}" if cell.style == "best" else "%s"
    small = (rf"{{\tiny {_escaped(note)}}}" for note in notes if note)
    return [*(style % _escaped(text) for text in texts), *small]


def _longtable(caption: str, alignment: str, rows: Sequence[Sequence[str]]) -> str:
    heading, *body = (" & ".join(row) + r" \tabularnewline" for row in rows)
    return "\n".join(
        [
            rf"\begin{{longtable}}{{{alignment}}}",
            rf"{caption} \\",
            *(r"\toprule", heading, r"\midrule", r"\endhead", *body, r"\bottomrule"),
            r"\end{longtable}",
        ]
    )


def _prose(table: ReportTable) -> list[str]:
    """Columns of paragraphs, each as wide as its longest word and a share of what is left."""
    rows = [[Cell(name) for name in table.columns], *table.rows]
    texts = [[f"{cell.text} {cell.note}" for cell in column] for column in zip(*rows, strict=True)]
    words = [max(map(len, " ".join(column).split()), default=1) for column in texts]
    least = [_CHARACTER * min(word, _LINE_CHARACTERS) for word in words]
    longest = [max(map(len, column)) for column in texts]
    room = _PAGE - _PADDING * len(texts)
    spare = max(room - sum(least), 0) / sum(longest)
    widths = [width + spare * length for width, length in zip(least, longest, strict=True)]
    scale = room / _PAGE / sum(widths)
    alignment = "".join(rf"p{{{0.99 * scale * width:.3f}\linewidth}}" for width in widths)
    cells = [
        [" ".join([r"\raggedright", *_marked_up(cell, [cell.text], [cell.note])]) for cell in row]
        for row in rows
    ]
    return [_longtable(rf"\caption{{{_escaped(table.title)}}}", alignment, cells)]


def _figures(table: ReportTable) -> list[str]:
    """As many parts as the columns need, each starting with those that identify the row."""
    sides = ["l" if index < table.labels else "r" for index in range(len(table.columns))]
    rows = [
        [_stacked(cell, side, characters) for cell, side in zip(row, sides, strict=True)]
        for row, characters in [
            ([Cell(name) for name in table.columns], _HEADING_CHARACTERS),
            *((row, _LINE_CHARACTERS) for row in table.rows),
        ]
    ]
    widths = [_PADDING + max(width for _, width in column) for column in zip(*rows, strict=True)]
    keys = list(range(max(table.keys, table.labels)))
    parts = [keys.copy()]
    for index in range(len(keys), len(widths)):
        if parts[-1] != keys and sum(widths[i] for i in [*parts[-1], index]) > _PAGE:
            parts.append(keys.copy())
        parts[-1].append(index)

    title = _escaped(table.title)
    first, *others = (
        _longtable(
            rf"\caption[]{{{title} (continued)}}" if number else rf"\caption{{{title}}}",
            "".join(sides[index] for index in part),
            [[row[index][0] for index in part] for row in rows],
        )
        for number, part in enumerate(parts)
    )
    return [first, *(f"\\addtocounter{{table}}{{-1}}\n{part}" for part in others)]


def _stacked(cell: Cell, side: str, characters: int) -> tuple[str, float]:
    """The cell on short lines with its notes below, and its width."""
    text = one_line(cell.text)
    longest_word = min(max(map(len, text.split()), default=0), _LINE_CHARACTERS)
    texts = textwrap.wrap(text, max(characters, longest_word), break_on_hyphens=False) or [""]
    notes = [line for note in cell.note.split("; ") for line in textwrap.wrap(note, characters)]
    width = max([_CHARACTER * max(map(len, texts)), *(_SMALL_CHARACTER * len(n) for n in notes)])
    first, *others = _marked_up(cell, texts, notes)
    if not others:
        return first, width
    lines = r" \\ ".join([first, *others])
    return rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}{lines}\end{{tabular}}", width
