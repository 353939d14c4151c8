"""The files in envs/, as far as they can be tried without conda and its channels."""

import os
import sys
import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from workspace import PARTS, ROOT, Workspace

# Stands in for conda. Its environment borrows the installed packages, and lacks obct.
CONDA = """#!{python}
import json, pathlib, sys, venv, yaml

if sys.argv[1] == "--version":
    print("conda 25.1.0")
elif sys.argv[1] == "env":
    file, prefix = (pathlib.Path(sys.argv[sys.argv.index(o) + 1]) for o in ("--file", "--prefix"))
    pins = yaml.safe_load(file.read_text())["dependencies"][-1]["pip"]
    assert all("==" in pin for pin in pins), "only the YAML is copied, so it can name no other file"
    venv.create(prefix, symlinks=True)
    [packages] = prefix.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text({borrowed!r})
elif sys.argv[1] != "clean":
    settings = dict(channel_priority="strict")
    print(json.dumps(dict(conda_prefix={prefix!r}, platform="linux-64", get=settings)))
"""


def pins(*names):
    texts = (ROOT.joinpath("envs", f"{name}.txt").read_text() for name in names)
    return [line for text in texts for line in text.splitlines() if not line.startswith("#")]


def versions(*names):
    return {canonicalize_name(n): v for n, v in (pin.split("==") for pin in pins(*names))}


def test_the_conda_file_repeats_the_pins():
    environment = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())
    listed = environment["dependencies"][-1]["pip"]
    assert listed == pins("requirements", "baselines"), "run `make conda-file`"


def test_the_pins_are_within_the_declared_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for declared, pinned in [
        (project["dependencies"], versions("requirements")),
        (extras["baselines"], versions("baselines")),
        (extras["dev"], versions("development")),
    ]:
        for needed in map(Requirement, declared):
            assert pinned[canonicalize_name(needed.name)] in needed.specifier, needed


def test_a_study_runs_in_the_conda_environment(tmp_path):
    tools = tmp_path / "conda/bin"
    tools.mkdir(parents=True)
    borrowed = "\n".join(filter(lambda path: path.endswith("site-packages"), sys.path))
    script = CONDA.format(python=sys.executable, borrowed=borrowed, prefix=str(tools.parent))
    (tools / "conda").write_text(script)
    (tools / "conda").chmod(0o755)
    (tools / "activate").write_text('export PATH="$1/bin:$PATH"\n')
    # A folder from `obct init`: the package is not in it.
    parts = [part for part in PARTS if part != "obct"]
    space = Workspace(tmp_path / "study", parts=parts, methods=["flowoct"])
    space.environment["PATH"] = f"{tools}:{os.environ['PATH']}"
    assert "Activating conda environment" in space.collect("--sdm", "conda")
    assert space.runs().status.tolist() == ["optimal"]
