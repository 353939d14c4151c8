"""Compile the kernels once for each kind of CPU, and load the machine code without Numba.

Importing Numba and waking its cache takes most of a second, which a study would pay in every
job. The kernels need nothing from Numba's runtime, so their object file is kept instead.
"""

import ctypes
import hashlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import llvmlite
import llvmlite.binding as llvm

from obct.errors import SolverError
from obct.runtime.code_cache import cached_code

Kernels: TypeAlias = Callable[[int, int], None]  # a worker's address, and its task

_SOURCES = Path(__file__).resolve().parent
_SYMBOL = "obct_search"
_CPU_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
_loading = threading.Lock()


class _Raised(ctypes.Structure):
    """How compiled code hands over an exception."""

    _fields_ = (("pickled", ctypes.c_void_p), ("n_bytes", ctypes.c_int32))


def warm_up() -> None:
    """Compile the search for this CPU, or load it if that has been done."""
    kernels()


def kernels() -> Kernels:
    """With OBCT_CHECKED=1, the slower kernels that check every access to memory."""
    with _loading:
        return _load(os.environ.get("OBCT_CHECKED") == "1")


@cache
def _load(checked: bool) -> Kernels:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code(checked)))
    engine.finalize_object()
    # Numba's convention puts two places, for a result and an exception, before the arguments.
    arguments = (ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
    function: Any = ctypes.CFUNCTYPE(ctypes.c_int, *arguments)(engine.get_function_address(_SYMBOL))
    function.engine = engine  # which owns the code

    def serve(worker: int, task: int) -> None:
        result, raised = ctypes.c_void_p(), ctypes.POINTER(_Raised)()
        if function(ctypes.byref(result), ctypes.byref(raised), worker, task) > 0:
            kind, details, _ = pickle.loads(ctypes.string_at(raised[0].pickled, raised[0].n_bytes))
            raise kind(*details or ())

    return serve


def machine_code(checked: bool = False) -> bytes:
    name = f"search-{'checked-' * checked}{fingerprint()}.bin"
    return cached_code(_SOURCES, "search", name, lambda: _compile(checked))


def fingerprint() -> str:
    """Changes with the kernels' source, the compiler and the CPU."""
    digest = hashlib.sha256()
    shared = [_SOURCES / name for name in ("bits.py", "compiling.py", "state.py")]
    for path in [*shared, *sorted((_SOURCES / "kernels").glob("*.py"))]:
        digest.update(path.read_bytes())
    target = [llvmlite.__version__, llvm.get_process_triple(), llvm.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        target.append(llvm.get_host_cpu_features().flatten())
    digest.update(repr([*target, *map(os.environ.get, _CPU_SETTINGS)]).encode())
    return digest.hexdigest()[:24]


def _compile(checked: bool) -> bytes:
    """In a process of its own, so that Numba's settings and memory do not reach the caller's."""
    settings = {
        "NUMBA_DISABLE_JIT": "0",
        "OBCT_CHECKED": str(int(checked)),
        "PYTHONPATH": os.pathsep.join(filter(None, [*sys.path, str(_SOURCES.parents[1])])),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "kernels.o"
        command = [sys.executable, "-P", "-m", "obct.search.kernels", _SYMBOL, str(path)]
        ended = subprocess.run(command, env=os.environ | settings, capture_output=True, check=False)
        if ended.returncode:
            reason = ended.stderr.decode(errors="replace") or f"Exit code {ended.returncode}."
            raise SolverError(f"The search could not be compiled.\n{reason}")
        return path.read_bytes()
