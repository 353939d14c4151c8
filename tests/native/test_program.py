"""Which machine code a program gets, and where it is kept. A stand-in compiler keeps this quick."""

import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from obct.errors import InputError
from obct.native import program as programs
from obct.native import targets
from obct.native.program import Program
from obct.runtime.code_cache import announce_compiling

POPCOUNT, AVX512, AVX2, AARCH64 = targets.PORTABLE


@pytest.fixture
def program(tmp_path, monkeypatch):
    """In a fresh install, cache and temporary folder. `compiled` grows with each target."""
    for name in ("install", "tmp"):
        (tmp_path / name).mkdir()
    (tmp_path / "install/kernels.py").touch()
    program = Program("unused", tmp_path / "install", ["*.py"])
    program.compiled = []

    def compile_slowly(wanted, checked=False):
        time.sleep(0.02)
        program.compiled += wanted
        return [target.name.encode() for target in wanted]

    program.compile = compile_slowly
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("OBCT_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("OBCT_TARGETS", raising=False)
    return program


def pretend(monkeypatch, architecture, features):
    monkeypatch.setattr(targets, "host", lambda: targets.Target("host", architecture, "", features))


@pytest.mark.parametrize(
    ("architecture", "features", "chosen"),
    [
        ("x86_64", (*POPCOUNT.features, "gfni"), b"avx512-popcount"),
        ("x86_64", (*AVX512.features, "-avx512vpopcntdq"), b"avx512"),
        ("x86_64", (*AVX2.features, "avx512f"), b"avx2"),
        ("x86_64", tuple(set(AVX2.features) - {"bmi2"}), b"host"),
        ("aarch64", (), b"aarch64"),
        ("powerpc64le", (), b"host"),
    ],
)
def test_the_cpus_features_choose_the_code(program, monkeypatch, architecture, features, chosen):
    program.prebuild(targets.PORTABLE)
    pretend(monkeypatch, architecture, features)
    assert program.machine_code() == chosen
    assert program.machine_code(checked=True) == b"host"


def test_prebuilt_code_serves_any_llvmlite_but_no_edited_source(program, monkeypatch):
    pretend(monkeypatch, "aarch64", ())
    [before] = program.prebuild([AARCH64])
    monkeypatch.setattr(programs.llvmlite, "__version__", "another")
    assert (program.prebuild([AARCH64]), program.compiled) == ([before], [AARCH64])
    assert program.machine_code() == b"aarch64"
    (program.folder / "kernels.py").write_text("edited")
    assert program.machine_code() == b"host"
    assert program.prebuild([AARCH64]) == list(before.parent.iterdir()) != [before]


def test_the_user_can_limit_the_targets(program, monkeypatch):
    program.prebuild(targets.PORTABLE)
    pretend(monkeypatch, "x86_64", POPCOUNT.features)
    for names, chosen in [("aarch64,avx2", b"avx2"), ("host", b"host")]:
        monkeypatch.setenv("OBCT_TARGETS", names)
        assert program.machine_code() == chosen
    monkeypatch.setenv("OBCT_TARGETS", "avx3")
    with pytest.raises(InputError, match="OBCT_TARGETS 'avx3'"):
        program.machine_code()


def test_damaged_files_are_passed_over_and_replaced(program, tmp_path, monkeypatch):
    pretend(monkeypatch, "aarch64", ())
    program.prebuild([AARCH64])
    for length in (-1, 0):
        for stored in tmp_path.rglob("*.bin"):
            stored.write_bytes(stored.read_bytes()[:length])
        assert program.machine_code() == program.machine_code() == b"host"
    assert len(program.compiled) == 3


def test_only_compiling_is_announced(program, monkeypatch, caplog):
    pretend(monkeypatch, "aarch64", ())
    announce_compiling.cache_clear()
    program.prebuild([AARCH64])
    program.machine_code()
    assert not caplog.text
    program.machine_code(checked=True)
    assert "Compiling" in caplog.text


def test_jobs_that_start_together_compile_once(program):
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: program.machine_code(), range(8))) == {b"host"}
    assert len(program.compiled) == 1


@pytest.mark.parametrize(
    ("blocked", "used"),
    [
        ([], "install"),
        (["install/__pycache__"], "cache"),
        (["install/__pycache__", "cache"], "tmp"),
    ],
)
def test_folders_that_cannot_be_written_are_passed_over(program, tmp_path, blocked, used):
    for name in blocked:
        (tmp_path / name).touch()  # unlike permissions, a file in the way stops root too
    assert program.machine_code() == program.machine_code() == b"host"
    assert len(program.compiled) == 1
    assert [path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.bin")] == [used]


def test_a_temporary_folder_open_to_others_is_not_used(program, tmp_path):
    for name in ("install/__pycache__", "cache"):
        (tmp_path / name).touch()
    program.machine_code()
    next((tmp_path / "tmp").iterdir()).chmod(0o777)
    assert program.machine_code() == b"host"
    assert len(program.compiled) == 2


def test_the_toolchain_the_cpu_and_llvmlite_are_part_of_the_key(program, tmp_path, monkeypatch):
    toolchain = shutil.copytree(programs.TOOLCHAIN, tmp_path / "native")
    monkeypatch.setattr(programs, "TOOLCHAIN", toolchain)
    program.machine_code()
    (toolchain / "lanes.py").write_text("edited")
    program.machine_code()
    monkeypatch.setenv("NUMBA_CPU_NAME", "another")
    program.machine_code()
    monkeypatch.setattr(programs.llvmlite, "__version__", "another")
    program.machine_code()
    assert len(program.compiled) == 4
