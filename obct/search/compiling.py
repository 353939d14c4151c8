"""Compile the kernels once for each kind of CPU, and load the machine code without Numba.

Importing Numba and waking its cache takes most of a second, which a study would pay in every
job. The kernels need nothing from Numba's runtime, so their object file is kept instead.
"""

import ctypes
import hashlib
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import llvmlite
import llvmlite.binding as llvm

from obct.errors import SolverError
from obct.runtime.atomic import write_bytes
from obct.runtime.code_cache import code_folders

Kernels: TypeAlias = Callable[[int, int, int], object]  # search, request, entry

_SOURCES = Path(__file__).resolve().parent
_SYMBOL = "obct_search"
_CPU_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
_DIGEST_BYTES = 32
_loading = threading.Lock()


def warm_up() -> None:
    """Compile the search for this CPU, or load it if that has been done."""
    kernels()


def kernels() -> Kernels:
    with _loading:
        return _load()


@cache
def _load() -> Kernels:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code()))
    engine.finalize_object()
    # Numba's convention puts two places, for a result and an exception, before the arguments.
    arguments = (*[ctypes.c_void_p] * 3, ctypes.c_int64, ctypes.c_void_p)
    function: Any = ctypes.CFUNCTYPE(ctypes.c_int, *arguments)(engine.get_function_address(_SYMBOL))
    function.engine = engine  # which owns the code
    unused = (ctypes.c_void_p * 2)()
    return lambda search, request, entry: function(unused, unused, search, request, entry)


def machine_code() -> bytes:
    """From the first folder that has it, or else compiled into the first that can take it."""
    name = f"search-{fingerprint()}.bin"
    for folder in code_folders(_SOURCES, "search"):
        if code := _read(folder / name):
            return code
    for folder in code_folders(_SOURCES, "search"):
        with _locked(folder / f"{name}.lock") as writable:
            if writable:
                code = _read(folder / name)  # another job may have compiled it meanwhile
                if not code:
                    code = _compile()
                    _write(folder / name, code)
                return code
    return _compile()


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


@contextmanager
def _locked(path: Path) -> Iterator[bool]:
    """Wait for the lock, and say whether its folder can be written to."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = path.open("ab")
    except OSError:
        yield False
        return
    with lock:
        # Where there are no locks, jobs compile side by side and each writes a whole file.
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield True


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None


def _write(path: Path, code: bytes) -> None:
    with suppress(OSError):  # a full disk only costs the next job time
        write_bytes(path, hashlib.sha256(code).digest() + code)


def _compile() -> bytes:
    import numba

    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise SolverError("The search must be compiled once; unset NUMBA_DISABLE_JIT.")
    from obct.search.kernels.requests import serve

    compiled: Any = next(iter(serve.overloads.values()))
    module = llvm.parse_assembly(compiled.library.get_llvm_str())
    module.get_function(compiled.fndesc.llvm_func_name).name = _SYMBOL
    triple, cpu, features = compiled.library.codegen.magic_tuple()
    machine = llvm.Target.from_triple(triple).create_target_machine(
        cpu=cpu, features=features, opt=3, reloc="pic", codemodel="jitdefault", jit=True
    )
    return machine.emit_object(module)
