"""The examples in the manual's pages, and what each is said to print.

Every `python` block runs. An `sh` block runs if it calls `python -` or a command for tables, or if
its output is shown. The output is the `text` block directly below, in which `...` stands for
anything. `<!-- not run: reason -->` on the line above a block exempts it.
"""

import re
import textwrap
from typing import NamedTuple

_BLOCK = re.compile(
    r"(?P<exempt><!-- not run: [^\n]+ -->\s*?\n)?^(?P<indent> *)```(?P<language>\w*)\n"
    r"(?P<body>.*?)^(?P=indent)```$",
    re.DOTALL | re.MULTILINE,
)
_ON_A_TABLE = re.compile(
    r"^(obct (fit|predict|score|export|verify|columns|alternatives)|python -) ", re.MULTILINE
)
_SECONDS = re.compile(r"\bin [\d.]+ s\b")


class Example(NamedTuple):
    line: int
    language: str
    code: str
    output: str  # empty if the page shows none


def examples(page):
    """The blocks of a page that are to run."""
    text = page.read_text()
    blocks = list(_BLOCK.finditer(text))
    found = []
    for block, below in zip(blocks, [*blocks[1:], None], strict=False):
        code, language = textwrap.dedent(block["body"]), block["language"]
        shown = (
            below and below["language"] == "text" and text[block.end() : below.start()].isspace()
        )
        runs = language == "python" or (language == "sh" and (shown or _ON_A_TABLE.search(code)))
        if runs and not block["exempt"]:
            line = text.count("\n", 0, block.start("body"))
            found.append(
                Example(line, language, code, textwrap.dedent(below["body"]) if shown else "")
            )
    return found


def matches(shown, printed):
    """Whether the output is as shown, apart from times and from spaces at the ends of lines."""
    shown, printed = (
        _SECONDS.sub("in a while", "\n".join(map(str.rstrip, text.strip("\n").splitlines())))
        for text in (shown, printed)
    )
    pattern = ".*?".join(map(re.escape, shown.split("...")))
    return re.fullmatch(pattern, printed, re.DOTALL) is not None
