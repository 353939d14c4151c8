"""A set of kernels as machine code: built with the package or on first use, and run without Numba.

Importing Numba and waking its cache takes most of a second, which a study would pay in every job.
Kernels need nothing from Numba's runtime, so their object file is kept instead.
"""

import ctypes
import hashlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import llvmlite
import llvmlite.binding as llvm

from obct.errors import SolverError
from obct.native import targets
from obct.native.targets import Target
from obct.runtime.code_cache import cached_code, read_code, write_code

Call: TypeAlias = Callable[[ctypes.Structure, int], None]  # takes a structure and a task's number

SYMBOL = "obct_entry"
TOOLCHAIN = Path(__file__).resolve().parent
_loading = threading.Lock()


@dataclass
class Program:
    entry: str  # "module:name" of the kernel that Python calls, with an address and a number
    folder: Path  # of the package, whose name the program goes by
    sources: Sequence[str]  # patterns for the files in that folder that the code depends on
    _loaded: dict[bool, Call] = field(default_factory=dict)

    def load(self) -> Call:
        """With OBCT_CHECKED=1, the slower kernels that check every access to memory."""
        checked = os.environ.get("OBCT_CHECKED") == "1"
        with _loading:
            if checked not in self._loaded:
                self._loaded[checked] = _link(self.machine_code(checked))
            return self._loaded[checked]

    def machine_code(self, checked: bool = False) -> bytes:
        """The fastest prebuilt code that runs here, or else code for this very CPU."""
        for target in [] if checked else targets.usable():
            if code := read_code(self._prebuilt(target)):
                return code
        host, kind = targets.host(), self.folder.name
        key = self._digest(checked, host, llvmlite.__version__, llvm.get_process_triple())
        name = f"{kind}-{key}.bin"
        return cached_code(self.folder, kind, name, lambda: self.compile([host], checked)[0])

    def prebuild(self, wanted: Sequence[Target]) -> list[Path]:
        """Leave code for these targets, and no other, in the package's folder `prebuilt`."""
        paths = [self._prebuilt(target) for target in wanted]
        for outdated in set(self.folder.glob("prebuilt/*.bin")) - set(paths):
            outdated.unlink()
        if missing := [target for target in wanted if not read_code(self._prebuilt(target))]:
            for target, code in zip(missing, self.compile(missing), strict=True):
                write_code(self._prebuilt(target), code)
        return paths

    def compile(self, wanted: Sequence[Target], checked: bool = False) -> list[bytes]:
        """In a process of its own, so that Numba's settings and memory do not reach this one."""
        variables = os.environ | {
            "NUMBA_DISABLE_JIT": "0",
            "OBCT_CHECKED": str(int(checked)),
            "PYTHONPATH": os.pathsep.join(filter(None, [str(TOOLCHAIN.parents[1]), *sys.path])),
        }
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-P", "-m", "obct.native.compiler"]
            command += [self.entry, folder, json.dumps(wanted)]
            ended = subprocess.run(command, env=variables, capture_output=True, check=False)
            if ended.returncode:
                reason = ended.stderr.decode(errors="replace") or f"Exit code {ended.returncode}."
                raise SolverError(f"obct.{self.folder.name} could not be compiled.\n{reason}")
            return [Path(folder, target.name).read_bytes() for target in wanted]

    def _prebuilt(self, target: Target) -> Path:
        """The name leaves out the compiler's version, since any llvmlite loads an object file."""
        return self.folder / "prebuilt" / f"{target.name}-{sys.platform}-{self._digest()}.bin"

    def _digest(self, *settings: object) -> str:
        digest = hashlib.sha256(repr(settings).encode())
        for folder, pattern in [(TOOLCHAIN, "*.py"), *((self.folder, p) for p in self.sources)]:
            for path in sorted(folder.glob(pattern)):
                digest.update(path.read_bytes())
        return digest.hexdigest()[:24]


class _Raised(ctypes.Structure):
    """How compiled code hands over an exception."""

    _fields_ = (("pickled", ctypes.c_void_p), ("n_bytes", ctypes.c_int32))


def _link(code: bytes) -> Call:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    # Numba's convention puts two places, for a result and an exception, before the arguments.
    arguments = (ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
    function: Any = ctypes.CFUNCTYPE(ctypes.c_int, *arguments)(engine.get_function_address(SYMBOL))
    function.engine = engine  # which owns the code

    def call(structure: ctypes.Structure, task: int) -> None:
        result, raised = ctypes.c_void_p(), ctypes.POINTER(_Raised)()
        address = ctypes.addressof(structure)
        if function(ctypes.byref(result), ctypes.byref(raised), address, task) > 0:
            kind, details, _ = pickle.loads(ctypes.string_at(raised[0].pickled, raised[0].n_bytes))
            raise kind(*details or ())

    return call
