"""The cache of machine code. A stand-in compiler keeps these tests quick."""

import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from obct.search import bits, compiling


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """A fresh install, cache and temporary folder. The list grows with each compile."""
    sources = tmp_path / "install"
    shutil.copytree(compiling._SOURCES, sources, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "tmp").mkdir()
    done = []

    def compile_slowly(checked):
        time.sleep(0.05)
        done.append(b"code")
        return b"code"

    monkeypatch.setattr(compiling, "_SOURCES", sources)
    monkeypatch.setattr(compiling, "_compile", compile_slowly)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("OBCT_CACHE", str(tmp_path / "cache"))
    return done


def stored_in(folder):
    return [path.relative_to(folder).parts[0] for path in folder.rglob("*.bin")]


def test_jobs_that_start_together_compile_once(compiles):
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: compiling.machine_code(), range(8))) == {b"code"}
    assert len(compiles) == 1


@pytest.mark.parametrize(
    ("blocked", "used"),
    [
        ([], "install"),
        (["install/__pycache__"], "cache"),
        (["install/__pycache__", "cache"], "tmp"),
    ],
)
def test_folders_that_cannot_be_written_are_passed_over(compiles, tmp_path, blocked, used):
    for name in blocked:
        (tmp_path / name).touch()  # unlike permissions, a file in the way stops root too
    assert compiling.machine_code() == compiling.machine_code() == b"code"
    assert (len(compiles), stored_in(tmp_path)) == (1, [used])


def test_a_temporary_folder_open_to_others_is_not_used(compiles, tmp_path):
    for name in ("install/__pycache__", "cache"):
        (tmp_path / name).touch()
    compiling.machine_code()
    next((tmp_path / "tmp").iterdir()).chmod(0o777)
    assert compiling.machine_code() == b"code"
    assert len(compiles) == 2


def test_a_damaged_file_is_replaced(compiles, tmp_path):
    compiling.machine_code()
    (stored,) = tmp_path.rglob("*.bin")
    stored.write_bytes(stored.read_bytes()[:-1])
    assert compiling.machine_code() == compiling.machine_code() == b"code"
    assert len(compiles) == 2


def test_every_kernel_file_and_the_cpu_are_part_of_the_key(compiles, tmp_path, monkeypatch):
    install = tmp_path / "install"
    paths = [install / "bits.py", install / "state.py", *install.glob("kernels/*.py")]
    keys = {compiling.fingerprint()}
    for path in paths:
        path.write_text(path.read_text() + "\n")
        keys.add(compiling.fingerprint())
    monkeypatch.setattr(compiling.llvm, "get_host_cpu_name", lambda: "another")
    keys.add(compiling.fingerprint())
    assert len(keys) == len(paths) + 2


def test_a_later_process_solves_without_numba():
    compiling.warm_up()
    script = (
        "import obct, sys;"
        "result = obct.solve(obct.Problem([[0], [1]], [0, 1], 1), 'search');"
        "print(result.train_errors, 'numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "0 False\n"


def test_bit_operations_with_and_without_the_cpus_help():
    @numba.njit
    def operations(word, mask):
        return bits.popcount(word), bits.lowest_bit(word), bits.extract_bits(word, mask)

    members = np.random.default_rng(0).random((20, 2, 64)) < 0.5
    for (word, mask), packed in zip(members, bits.pack_rows(members)[..., 0], strict=True):
        extracted = sum(1 << int(place) for place in np.flatnonzero(word[mask]))
        assert operations(*packed) == (word.sum(), word.argmax(), extracted)
        assert bits._extract_bit_by_bit(*packed) == extracted
