"""The manual as a site."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
_ASSET = re.compile(
    r"""<(?:link|script|img|iframe)\b[^>]*\b(?:href|src)=["']([^"']+)|url\(["']?([^)"']+)"""
)

pytest.importorskip("mkdocs")


def build(root, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def test_it_builds_and_loads_nothing_from_another_host(tmp_path):
    done = build(ROOT, tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "config/index.html").exists()
    assets = [
        "".join(found)
        for path in [*tmp_path.rglob("*.html"), *tmp_path.rglob("*.css")]
        for found in _ASSET.findall(path.read_text(encoding="utf-8"))
    ]
    assert any(asset.endswith("manual.css") for asset in assets)
    assert [asset for asset in assets if re.match(r"(https?:)?//", asset)] == []


def test_a_broken_link_or_a_forgotten_page_fails_it(tmp_path):
    shutil.copytree(ROOT / "docs/site", tmp_path / "docs/site")
    settings = (ROOT / "mkdocs.yml").read_text().partition("\nnav:")[0]
    (tmp_path / "mkdocs.yml").write_text(f"{settings}\nnav: [README.md]")
    (tmp_path / "config").mkdir()
    (tmp_path / "CONTRIBUTING.md").write_text("# Forgotten")
    (tmp_path / "README.md").write_text("[a](config/gone.yaml) [b](CONTRIBUTING.md#gone)")
    done = build(tmp_path, tmp_path / "site")
    assert done.returncode != 0
    for words in ("config/gone.yaml", "#gone", 'not included in the "nav"'):
        assert words in done.stderr
