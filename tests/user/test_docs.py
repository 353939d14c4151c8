"""The manual's examples run as written and print what it shows, and its lists are complete."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from examples import examples, matches

import obct
from obct.cli import build_parser

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("config/*.md")])


def run_page(page, capfd):
    """Each example of the page that does not print what is shown, with what it does print."""
    names, wrong = {"__name__": "__main__"}, []
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for line, language, code, shown in examples(page):
        if language == "python":
            exec(compile("\n" * line + code, page, "exec"), names)
            printed = capfd.readouterr().out
        else:
            done = subprocess.run(
                ["bash", "-ec", code],
                env={**os.environ, "PATH": path, "PYTHONUNBUFFERED": "1"},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT if "obct: " in shown else subprocess.PIPE,
                text=True,
            )
            assert done.returncode == 0, f"{page.name}:{line}\n{done.stdout}{done.stderr}"
            # A slow machine shows progress.
            printed = re.sub(r"(?m)^\d+ s: .*Ctrl-C stops\n", "", done.stdout)
        if not matches(shown, printed):
            wrong.append(f"{page.name}:{line} prints\n{printed}\nbut the page shows\n{shown}")
    return wrong


@pytest.mark.parametrize(
    "page", list(filter(examples, PAGES)), ids=lambda page: str(page.relative_to(ROOT))
)
def test_examples_print_what_is_shown(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    if wrong := run_page(page, capfd):
        pytest.fail("\n".join(wrong), pytrace=False)


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        ("```python\nprint(6)\n```\n\n```text\n6\n```", 0),
        ("```python\nprint(7)\n```\n\n```text\n6\n```", 1),
        ("```python\nprint(6)\n```\n\nSee:\n\n```text\n6\n```", 1),
        ("<!-- not run: slow -->\n```python\nprint(6)\n```", 0),
        ("```sh\necho a b c in 9.5 s\n```\n\n```text\na ... in 0.00 s\n```", 0),
        ("- Item\n\n    ```sh\n    echo a; echo b\n    ```\n\n    ```text\n    a\n    ```", 1),
    ],
)
def test_a_wrong_output_is_noticed(text, faults, tmp_path, capfd):
    (tmp_path / "page.md").write_text(text)
    assert len(run_page(tmp_path / "page.md", capfd)) == faults


def test_every_public_name_is_in_the_reference():
    page, model = (ROOT / "docs/python.md").read_text(), obct.OptimalTreeClassifier()
    methods = [name for name in vars(type(model)) if not name.startswith(("_", "set_"))]
    fields = [name for kind in (obct.Problem, obct.Settings, obct.Result) for name in _fields(kind)]
    names = [*obct.__all__, *model.get_params(), *methods, *fields]
    assert [name for name in names if not re.search(rf"`(obct\.)?{name}\b", page)] == []


def _fields(kind):
    return kind.__dataclass_fields__


@pytest.mark.parametrize("command", ["fit", "predict", "score", "export", "init"])
def test_every_flag_is_in_the_reference(command, capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args([command, "--help"])
    flags = set(re.findall(r"(?m)^  (--[a-z-]+)", capsys.readouterr().out))
    page = (ROOT / "docs/command-line.md").read_text()
    assert f"## obct {command}\n" in page
    assert {flag for flag in flags if not re.search(f"`{flag}[ `]", page)} == set()
