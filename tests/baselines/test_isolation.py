"""Containment, with functions that really crash, hog and hang."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from types import SimpleNamespace

import psutil
import pytest

from obct.baselines import isolation
from obct.baselines.isolation import run_isolated
from obct.errors import InputError
from obct.problem import Settings
from obct.result import Outcome
from obct.tree import Leaf

ANSWER = Outcome(status="heuristic", tree=Leaf(1))
PREAMBLE = """
import os, resource, time
from obct.baselines.isolation import run_isolated
from obct.problem import Settings
from obct.result import Outcome
"""


def hang(reporter):
    with reporter.solving():
        ctypes.PyDLL(None).sleep(60)  # in C, holding the interpreter's lock


def hog(reporter):
    held = b"x" * 2**27
    time.sleep(60)  # until it is noticed
    return Outcome(status="heuristic", nodes=len(held))


def script(folder, body):
    path = folder / "unguarded.py"
    path.write_text(PREAMBLE + body)
    return [sys.executable, path]


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("work", "status", "message"),
    [
        (lambda _: ctypes.string_at(0), "error", "Segmentation fault"),
        (lambda _: os.abort(), "error", "Abort"),
        (lambda _: os._exit(3), "error", "code 3"),
        (lambda _: sys.exit(4), "error", "SystemExit: 4"),
        (lambda _: 1 / 0, "error", "ZeroDivisionError"),
        (lambda _: bytearray(2**60), "out_of_memory", "MemoryError"),
        (lambda _: os.kill(os.getpid(), signal.SIGKILL), "out_of_memory", "Killed"),
        (hog, "out_of_memory", "more than 40 MB"),
        (hang, "time_limit", "overran its limit of 0.1 s"),
    ],
)
def test_a_failure_is_an_outcome(work, status, message, monkeypatch):
    monkeypatch.setattr(isolation, "GRACE_SECONDS", 0.1)
    before = set(psutil.Process().children())
    outcome = run_isolated(work, Settings(time_limit=0.1, memory_limit_mb=40))
    assert (outcome.status, outcome.tree) == (status, None)
    assert message in outcome.message
    assert set(psutil.Process().children()) <= before


def test_neither_building_nor_the_callers_memory_counts(monkeypatch):
    clock = SimpleNamespace(now=0, limited_from=None)
    clock.monotonic = lambda: clock.now

    def deadline(seconds):
        clock.limited_from = clock.now
        return nullcontext()

    def work(reporter):
        clock.now += 100
        with reporter.solving():
            clock.now += 3
        time.sleep(0.3)  # so that its memory is looked at
        return Outcome(status="heuristic", nodes=clock.limited_from)

    monkeypatch.setattr(isolation, "time", clock)
    monkeypatch.setattr(isolation.child, "deadline", deadline)
    held = b"x" * 2**26
    outcome = run_isolated(work, Settings(time_limit=5, memory_limit_mb=len(held) / 2**21))
    assert (outcome.build_seconds, outcome.nodes, outcome.solve_seconds) == (100, 100, 3)


def test_chatter_goes_to_the_log(tmp_path, capfd):
    def work(reporter):
        print("from Python")
        ctypes.CDLL(None).printf(b"from C")
        os.write(2, b"a warning")
        return ANSWER

    log = tmp_path / "solve.log"
    log.write_text("earlier\n")
    run_isolated(work, Settings())
    run_isolated(work, Settings(log_path=log))
    assert capfd.readouterr() == ("", "")
    assert all(
        text in log.read_text() for text in ("earlier", "from Python", "from C", "a warning")
    )


def test_a_log_that_cannot_be_written(tmp_path):
    with pytest.raises(InputError, match="Cannot write the log"):
        run_isolated(lambda _: ANSWER, Settings(log_path=tmp_path / "missing" / "solve.log"))


def test_threads_get_their_own_answers():
    def ask(label):
        return run_isolated(lambda _: Outcome(status="heuristic", tree=Leaf(label)), Settings())

    with ThreadPoolExecutor(3) as pool:
        assert [outcome.tree.label for outcome in pool.map(ask, range(9))] == list(range(9))


def test_a_script_without_a_main_guard_and_its_joblib_workers(tmp_path):
    body = """
def work(reporter):
    return Outcome(status="heuristic", nodes=len(b"x" * 200 * 2**20))
print("once")
run_isolated(work, Settings())
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss > 200 * 2**10)
from joblib import Parallel, delayed
light = lambda reporter: Outcome(status="heuristic")
for backend in ("loky", "multiprocessing"):
    def status():
        return run_isolated(light, Settings()).status
    print(*Parallel(2, backend=backend)([delayed(status)()]))
"""
    done = subprocess.run(script(tmp_path, body), capture_output=True, text=True, timeout=60)
    assert done.stdout.split() == ["once", "True", "heuristic", "heuristic"], done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_child_dies_with_its_parent(number, tmp_path):
    body = """
def work(reporter):
    reporter.progress(os.getpid())
    time.sleep(60)
run_isolated(work, Settings(on_progress=lambda pid: print(pid, flush=True)))
"""
    with subprocess.Popen(script(tmp_path, body), stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.send_signal(number)
        assert parent.wait(20) == -number
    give_up = time.monotonic() + 20
    while is_running(child) and time.monotonic() < give_up:
        time.sleep(0.02)
    assert not is_running(child)
