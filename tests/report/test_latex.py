import os
import re
import shutil
import subprocess

import pytest

from obct.methods import METHODS
from obct.report.build import build_sections
from obct.report.content import Cell, ReportTable
from obct.report.latex import to_latex
from obct.report.study import StudyRuns


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        ("[a]_b & 5%", r"{[}a{]}\_b \& 5\%"),
        ("\\input{x} $y$", r"\textbackslash{}input\{x\} \$y\$"),
        ("a\n\n<i>|*", r"a \textless{}i\textgreater{}\textbar{}{*}"),
        ("a---b ''", "a-{}-{}-b '{}'"),
    ],
)
@pytest.mark.parametrize("prose", [False, True])
def test_text_stays_text(text, escaped, prose):
    table = ReportTable("name", "Title", "Rule", ["Name"], [[Cell(text)]], prose=prose)
    assert rf"{escaped} \tabularnewline" in to_latex(table)


def test_a_wide_table_goes_on_with_its_keys_and_loses_no_cell():
    columns = ["Dataset", "Depth", *(f"method{index}" for index in range(30))]
    row = [Cell("monk1"), Cell("depth2"), *(Cell(f"value{index}") for index in range(30))]
    _, *parts = to_latex(ReportTable("name", "Title", "Rule", columns, [row], keys=2)).split(
        r"\toprule"
    )
    assert len(parts) > 1
    assert all("monk1 & depth2 & value" in part for part in parts)
    for part in parts:
        assert re.findall(r"method(\d+)", part) == re.findall(r"value(\d+)", part)
    assert re.findall(r"value(\d+)", "".join(parts)) == [str(index) for index in range(30)]


def test_every_table_compiles_and_fits_the_page(synthetic, tmp_path):
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("OBCT_REQUIRE_ALL") else pytest.skip)("needs pdflatex")
    odd = '=1+1 <b>$\\x{$ "a" #~^'
    study = StudyRuns(synthetic(["monk3", "breast_cancer", odd], list(METHODS), [2, 5], [1, 2]))
    blocks = [block for section in build_sections(study) for block in section.blocks]
    tables = "".join(to_latex(block) for block in blocks if isinstance(block, ReportTable))
    assert tables.isascii()
    (tmp_path / "all.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}"
        rf"\begin{{document}}{tables}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert re.findall(r"Overfull \\hbox.*\n.*", done.stdout) == []
