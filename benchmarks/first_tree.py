"""Seconds to the first tree in a fresh environment with empty caches, for each way to install.

    python benchmarks/first_tree.py install FOLDER [--ways NAME ...]    # some minutes for each way
    python benchmarks/first_tree.py measure FOLDER

The first step installs the checkout's last commit, with its dependencies, under FOLDER. The second
times the first `obct fit` and the first use of the estimator, each from the start of Python to
its end. Nothing that either writes is kept for the other.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import hardware, heading, line
from sklearn.datasets import load_breast_cancer

ROOT = Path(__file__).resolve().parents[1]
WAYS = ("wheel", "git", "make")
ESTIMATOR = """
import obct, pandas
table = pandas.read_csv("table.csv")
model = obct.OptimalTreeClassifier(3).fit(table.drop(columns="target"), table.target)
assert model.result_.status == "optimal"
"""
COMMANDS = {
    "`obct fit`": ("obct", "fit", "table.csv", "--target", "target", "--depth", "3"),
    "Estimator": ("python", "-c", ESTIMATOR),
}


def call(*command, **options):
    subprocess.run(command, check=True, **options)


def install(way, folder):
    clone, python = folder / way, folder / way / ".venv/bin/python"
    call("git", "clone", "--quiet", ROOT, clone)
    if way == "make":
        call("make", "install", f"PYTHON={sys.executable}", cwd=clone)
        return
    call(sys.executable, "-m", "venv", clone / ".venv")
    pip, source = (python, "-m", "pip", "--quiet"), f"git+{clone.as_uri()}"
    if way == "wheel":
        call(*pip, "wheel", "--no-deps", "--wheel-dir", clone / "dist", source)
        [source] = clone.glob("dist/*.whl")
    call(*pip, "install", source)


def first_use(scripts, command):
    """Its seconds, and whether it said that it was compiling."""
    with tempfile.TemporaryDirectory() as home:
        load_breast_cancer(as_frame=True).frame.to_csv(Path(home, "table.csv"), index=False)
        variables = {"PATH": f"{scripts}{os.pathsep}{os.defpath}", "HOME": home, "TMPDIR": home}
        variables["PYTHONDONTWRITEBYTECODE"] = "1"
        began = time.perf_counter()
        ended = subprocess.run(command, cwd=home, env=variables, capture_output=True, check=True)
        return time.perf_counter() - began, b"Compiling" in ended.stderr


def measure(folder, ways):
    print(hardware())
    heading("Installed by", *(f"{name}, s" for name in COMMANDS), "Compiled")
    for way in ways:
        uses = [first_use(folder / way / ".venv/bin", command) for command in COMMANDS.values()]
        line(way, *(seconds for seconds, _ in uses), any(compiled for _, compiled in uses))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("step", choices=("install", "measure"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ways", nargs="+", default=WAYS, choices=WAYS)
    options = parser.parse_args()
    if options.step == "measure":
        measure(options.folder.resolve(), options.ways)
    else:
        for chosen in options.ways:
            install(chosen, options.folder.resolve())
