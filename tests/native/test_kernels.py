"""Each part of the toolchain, in a small program."""

import importlib
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from obct.errors import SolverError
from obct.native import bits, program, targets
from obct.native.program import Program

HERE = Path(__file__).parent
SMALL = Program("small_kernels:serve", HERE, ["small_kernels.py"])


@pytest.fixture(scope="module")
def small():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(HERE)
        yield importlib.import_module("small_kernels")


@pytest.fixture(scope="module")
def objects(small):
    """Code for each portable target, and for a CPU of this kind with no special instructions."""
    wanted = [*targets.PORTABLE, targets.host()._replace(name="plain", cpu="generic", features=())]
    return dict(zip((target.name for target in wanted), SMALL.compile(wanted), strict=True))


@pytest.fixture(params=["plain", *(target.name for target in targets.usable())])
def call(request, objects):
    return program._link(objects[request.param])


def test_each_target_gets_code_for_its_architecture(objects):
    if not objects["plain"].startswith(b"\x7fELF"):
        pytest.skip("Object files have another format here.")
    for target in targets.PORTABLE:
        assert objects[target.name][18] == {"x86_64": 62, "aarch64": 183}[target.architecture]
    assert len({objects[target.name] for target in targets.PORTABLE}) == len(targets.PORTABLE)


def test_a_kernel_reads_an_array_by_its_declared_type(small, call):
    halves, answers = np.array([0, 2**15 - 1, 2**15, 2**16 - 1], np.uint16), np.zeros(4, np.int64)
    call(small.Job(n=4, halves=halves, answers=answers), small.COPY)
    assert answers.tolist() == halves.tolist()


def test_bit_operations_compiled_and_not(small, call):
    for word, mask in np.random.default_rng(0).random((20, 2, 64)) < 0.5:
        packed = np.packbits([word, mask], axis=1, bitorder="little").view(np.int64).ravel()
        extracted = sum(1 << int(place) for place in np.flatnonzero(word[mask]))
        answers = np.r_[packed, 0]
        call(small.Job(answers=answers), small.BITS)
        assert answers.tolist() == [word.sum(), word.argmax(), extracted]
        assert [bits.popcount(packed[0]), bits.lowest_bit(packed[0])] == answers.tolist()[:2]


def test_vectors_work_lane_by_lane(small, call):
    first, second = np.random.default_rng(0).integers(-1000, 1000, (2, 16), np.int32)
    numbers, answers = np.r_[first, second], np.zeros(1, np.int64)
    call(small.Job(numbers=numbers, answers=answers), small.LANES)
    counts = np.bitwise_count(first.view(np.uint32))
    assert numbers[:16].tolist() == np.where(first > second, counts, second - 1).tolist()
    assert answers[0] == max(*first, *second)


def test_threads_lose_no_atomic_addition(small, call):
    job = small.Job(plain=500_000)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(call, [job] * 4, [small.COUNT] * 4))
    assert job.counter == 2_000_000


def test_a_kernel_can_call_itself(small, call):
    answers = np.zeros(6, np.int64)
    call(small.Job(n=5, answers=answers), small.RECURSE)
    assert answers.tolist() == list(range(6))


def test_checked_kernels_name_the_one_that_leaves_its_array(small, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # which must not reach the compiler
    call = program._link(SMALL.compile([targets.host()], checked=True)[0])
    job = small.Job(n=2, answers=np.zeros(3, np.int64))
    call(job, small.RECURSE)
    job.n = 3
    with pytest.raises(IndexError, match="_fill_down left an array"):
        call(job, small.RECURSE)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("add_to_a_plain_field", "needs an atomic number"),
        ("point_to_another_type", "Cannot cast pointer_to_uint16 to pointer_to_int32"),
    ],
)
def test_a_kernel_that_breaks_a_declaration_does_not_compile(small, name, reason):
    with pytest.raises(SolverError, match=reason):
        replace(SMALL, entry=f"small_kernels:{name}").compile([targets.host()])


def test_numbas_internals_are_used_nowhere_else():
    internal = re.compile(
        r"numba\.(core|cpython|np|extending)\b|llvmlite(\.| import )ir\b|numba import .*extending"
    )
    paths = set(program.TOOLCHAIN.parent.rglob("*.py"))
    users = {path.parent for path in paths if internal.search(path.read_text(encoding="utf-8"))}
    assert users == {program.TOOLCHAIN}
