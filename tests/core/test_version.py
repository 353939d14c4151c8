import tomllib
from pathlib import Path

import yaml
from packaging.version import Version

import obct

ROOT = Path(__file__).parents[2]
LAST_RELEASED = Version("0.1.0")  # raise this with the first change after a release


def test_the_version_is_above_the_last_released_one():
    assert Version(obct.__version__) > LAST_RELEASED


def test_every_file_states_the_same_version():
    stated = {
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"],
        yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"],
        (ROOT / "CHANGELOG.md").read_text().split("\n## ")[1].split()[0],
    }
    assert stated == {obct.__version__}
