import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from obct import OptimalTreeClassifier
from obct.export.picture import _laid_out

NAME, LABELS = '<b>"$x$"&lt;\\N', ["<script/>", "a\x1b[2J\nb"]
SHOWN = {f"{NAME} <= 0.5", "<script/>", "a\\x1b[2J\\nb"}


@pytest.fixture
def odd():
    return OptimalTreeClassifier(1).fit(pd.DataFrame({NAME: [0, 1]}), LABELS).model_


def texts_of(svg):
    return {each.text for each in ElementTree.fromstring(svg).findall(".//{*}text")}


def test_users_text_stays_text_in_svg(odd, tmp_path):
    odd.export(tmp_path / "tree.svg")
    assert texts_of((tmp_path / "tree.svg").read_bytes()) >= SHOWN


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_users_text_stays_text_in_graphviz(odd):
    drawn = subprocess.run(["dot", "-Tsvg"], input=odd.to_graphviz().encode(), capture_output=True)
    assert texts_of(drawn.stdout) >= SHOWN


def test_rules_have_one_line_for_each_leaf(odd):
    assert odd.to_rules().split("\n") == [
        f"IF {NAME} <= 0.5 THEN class = <script/>  (1 of 1 right)",
        f"IF {NAME} > 0.5 THEN class = a\\x1b[2J\\nb  (1 of 1 right)",
    ]


def test_rules_keep_only_the_tightest_bounds():
    model = OptimalTreeClassifier(2).fit([[1], [3], [5], [7]], list("abcd")).model_
    assert [rule.partition(" THEN")[0] for rule in model.to_rules().split("\n")] == [
        "IF x0 <= 2",
        "IF x0 <= 4 AND x0 > 2",
        "IF x0 > 4 AND x0 <= 6",
        "IF x0 > 6",
    ]


def test_the_command_writes_every_format(odd, run, tmp_path):
    odd.save("model.json")
    assert run("export model.json t.txt t.dot t.PNG t.pdf")[0] == 0
    assert (tmp_path / "t.txt").read_text() == odd.to_rules() + "\n"
    assert (tmp_path / "t.dot").read_text() == odd.to_graphviz()
    assert (tmp_path / "t.pdf").read_bytes().startswith(b"%PDF")
    assert imread(tmp_path / "t.PNG").min() < 0.3
    assert run("export model.json")[1] == odd.to_text() + "\n"


@pytest.mark.parametrize("down", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_boxes_never_overlap(seed, down):
    random = np.random.default_rng(seed)
    X = pd.DataFrame({"long name " * size: random.random(60) for size in (1, 3, 12)})
    model = OptimalTreeClassifier(5, method="cart").fit(X, random.integers(0, 3, 60)).model_
    boxes = _laid_out(model.outline(), down)
    assert len(boxes) > 10
    for one, other in combinations(boxes, 2):
        assert (abs(one.centre - other.centre) > (one.size + other.size) / 2).any()


def test_a_notebook_shows_the_picture_and_print_the_text(odd):
    assert texts_of(odd._repr_svg_()) >= SHOWN
    assert '<svg style="max-width: 100%' in odd._repr_svg_()
    assert str(odd) == repr(odd) == odd.to_text()
