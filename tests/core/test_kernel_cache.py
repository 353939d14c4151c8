"""Plain Numba code is compiled once, says so, and survives whatever happens to its cache."""

import importlib.util
import shutil
import sys

import numba
import pytest

from obct.runtime import compiling

SOURCE = """
from obct.runtime.compiling import kernel

@kernel
def double(value):
    return 2 * value

@kernel
def quadruple(value):
    return double(double(value))
"""


@pytest.fixture
def first_call(tmp_path, monkeypatch, caplog):
    """Imports the kernels afresh, as a new process would, and returns the notices of a call."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    path = tmp_path / "doubling" / "loops.py"
    path.parent.mkdir()
    path.write_text(SOURCE)

    def call():
        compiling.announce_compiling.cache_clear()
        caplog.clear()
        module = importlib.util.module_from_spec(importlib.util.spec_from_file_location("m", path))
        monkeypatch.setitem(sys.modules, "m", module)
        module.__spec__.loader.exec_module(module)
        assert module.quadruple(3) == 12
        return caplog.messages

    return call


def test_compiling_is_announced_once_and_loading_is_not(first_call):
    (notice,) = first_call()
    assert notice.startswith("Compiling obct.doubling for its first use")
    assert first_call() == []


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc", "checksum"])
def test_a_damaged_file_costs_one_more_compile(first_call, tmp_path, pattern):
    first_call()
    for damage in (
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:20] + bytes(len(data) - 21) + data[-1:],
    ):
        for path in (tmp_path / "cache").rglob(pattern):
            path.write_bytes(damage(path.read_bytes()))
        assert len(first_call()) == 1
        assert first_call() == []


def test_code_that_cannot_be_saved_still_runs(first_call, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.replace", full_disk)
    assert len(first_call()) == 1
    assert not list((tmp_path / "cache").rglob("*.nbc"))


def test_a_deleted_cache_is_made_again(first_call, tmp_path):
    first_call()
    shutil.rmtree(tmp_path / "cache")
    assert len(first_call()) == 1
    assert first_call() == []


def test_compiled_code_goes_to_the_first_writable_place(monkeypatch, tmp_path):
    blocked = tmp_path / "a file"
    blocked.touch()
    monkeypatch.setattr(compiling, "_places", lambda _: [blocked, tmp_path])
    assert compiling._code_folder.__wrapped__(tmp_path).parent == tmp_path
    monkeypatch.setattr(compiling, "_code_folder", lambda _: None)
    assert compiling.kernel(lambda value: value + 1)(1) == 2
