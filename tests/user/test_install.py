"""obct installed as users install it, and used outside the checkout.

To stay quick and offline, each fresh environment borrows the dependencies of this one.
"""

import json
import os
import shutil
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from obct.cli.init import WORKFLOW
from obct.native import targets

ROOT = Path(__file__).parents[2]
SOURCES = (
    "obct",
    "obct_slurm",
    "pyproject.toml",
    "hatch_build.py",
    "LICENSE",
    "README.md",
    *WORKFLOW,
)
BUILT = ("__pycache__", "prebuilt")
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")
PREBUILT = next((target.name for target in targets.usable()), None)


def with_targets(names):
    return os.environ | {"OBCT_TARGETS": names}


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a git repository, so that uncommitted changes are tested too."""
    folder = tmp_path_factory.mktemp("repository")
    for source in (ROOT / name for name in SOURCES):
        if source.is_dir():
            shutil.copytree(source, folder / source.name, ignore=lambda *_: BUILT)
        else:
            shutil.copy(source, folder)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    call(*git, "init")
    call(*git, "add", ".")
    call(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "Snapshot")
    return folder


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, repository, tmp_path_factory):
    """Run Python from a fresh environment that holds obct.

    To be quick, the wheel gets the search for this machine only, and for git its build fails.
    """
    folder = tmp_path_factory.mktemp(request.param)
    source = f"git+{repository.as_uri()}"
    if request.param == "wheel":  # by way of the source distribution
        build = sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, repository
        call(*build, env=with_targets(PREBUILT or "host"))
        [source] = folder.glob("*.whl")
    venv.create(folder / "env", symlinks=True)
    scripts, [packages] = folder / "env/bin", folder.glob("env/lib/*/site-packages")
    # The .pth files of a folder added like this are not read, so the checkout stays out of sight.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    install = scripts / "python", *PIP[1:], "install", *OFFLINE, "--ignore-installed", source
    call(*install, env=with_targets("no-such-cpu"))
    variables = {**os.environ, "PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}"}
    variables["OBCT_CACHE"] = str(folder / "cache")
    variables.pop("PYTHONPATH", None)

    def run(command, cwd):
        return call(*command.split(), cwd=cwd, env=variables)

    assert run("python -c print(__import__('obct').__file__)", folder).startswith(str(packages))
    run.source, run.folder = request.param, folder
    return run


def test_fit_and_predict(installed, loans, tmp_path):
    loans = loans[:16]
    loans.to_csv(tmp_path / "loans.csv", index=False)
    # Not `search`, which the install from git would compile.
    fit = "obct fit loans.csv --target approved --depth 2 --method flowoct --solver scip"
    assert json.loads(installed(f"{fit} --quiet --json --out m.json", tmp_path))["gap"] == 0
    assert installed("obct predict m.json loans.csv", tmp_path).split()[1:] == list(loans.approved)


def test_a_first_tree_compiles_nothing_unless_the_build_failed(installed, loans, tmp_path):
    prebuilt = list(installed.folder.glob("env/lib/*/site-packages/obct/search/prebuilt/*"))
    if installed.source == "git" or not PREBUILT:
        assert prebuilt == []
        return
    assert [path.name.startswith(PREBUILT) for path in prebuilt] == [True]
    loans.to_csv(tmp_path / "loans.csv", index=False)
    (tmp_path / "first.py").write_text(
        "import sys, obct.cli\n"
        "obct.cli.main('fit loans.csv --target approved --depth 3'.split())\n"
        "model = obct.OptimalTreeClassifier(2).fit([[0], [1], [2]], [0, 1, 0])\n"
        "assert model.result_.train_errors == 0 and 'numba' not in sys.modules\n"
    )
    assert "Compiling" not in installed("python first.py", tmp_path)


def test_init_writes_a_workflow_that_runs(installed, tmp_path):
    installed("obct init study", tmp_path)
    study, snakemake = tmp_path / "study", "python -m snakemake"
    assert "results/quick/report.html" in installed(f"{snakemake} --dry-run", study)
    assert "runtime=" in installed(f"{snakemake} --dry-run --profile slurm", study)

    small = {"datasets": ["balance_scale_sample"], "seeds": [1], "depths": [1]}
    small |= {"methods": ["flowoct"], "solver": "scip", "optimum_time_limit": None}
    (study / "small.yaml").write_text(json.dumps(small))
    installed(f"{snakemake} --cores 1 --configfile small.yaml", study)
    assert list(pd.read_parquet(study / "results/quick/runs.parquet").status) == ["optimal"]
    assert (study / "results/quick/report.html").exists()


def test_init_keeps_the_users_files(run):
    run("init study")
    Path("study/config/config.yaml").write_text("mine")
    Path("study/Snakefile").unlink()
    status, out, err = run("init study")
    assert (status, Path("study/config/config.yaml").read_text()) == (0, "mine")
    assert Path("study/Snakefile").read_text() == (ROOT / "Snakefile").read_text()
    assert "Wrote 1 of" in out
    assert "Kept your study/config/config.yaml" in err


def test_an_editable_install_copies_no_workflow(repository, tmp_path):
    build = f"import hatchling.build as backend; backend.build_editable({str(tmp_path)!r})"
    call(sys.executable, "-c", build, cwd=repository, env=with_targets("host"))
    [wheel] = tmp_path.glob("*.whl")
    assert not [name for name in zipfile.ZipFile(wheel).namelist() if "_workflow" in name]
