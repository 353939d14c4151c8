"""Turns a program's kernels into an object file for each target. `Program` runs this as a script.

Numba would link, optimise and turn into machine code every kernel with all that it calls, which
takes longer than the rest together. So it is stopped at LLVM's text, which is the same for every
CPU. Nothing that Numba compiles in this process can be run.
"""

import gc
import json
import pkgutil
import sys
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import cgutils, codegen

from obct.native.kernel import HAS_PEXT
from obct.native.pointers import CHECKED
from obct.native.program import SYMBOL
from obct.native.targets import Target


class _Text(codegen.JITCodeLibrary):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.modules: list[str] = []
        self.called: list[_Text] = []

    def add_ir_module(self, ir_module: Any) -> None:
        self.modules.append(cgutils.normalize_ir_text(str(ir_module)))

    def add_linking_library(self, library: Any) -> None:
        self.called.append(library)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


def _linked_module(entry: str) -> Any:
    """One module with the kernel that Python calls, and all that it calls."""
    generator: Any = codegen.JITCPUCodegen
    generator._library_class, generator.set_env = _Text, lambda *_: None
    compiled = pkgutil.resolve_name(entry).get_compile_result(types.void(types.int64, types.int64))
    libraries = [compiled.library]
    for each in libraries:
        libraries += [called for called in dict.fromkeys(each.called) if called not in libraries]
    module, *others = (llvm.parse_assembly(text) for each in libraries for text in each.modules)
    for other in others:
        module.link_in(other)
    module.verify()
    module.get_function(compiled.fndesc.llvm_func_name).name = SYMBOL
    return module


def _object_file(module: Any, target: Target) -> bytes:
    triple = f"{target.architecture}-{llvm.get_process_triple().partition('-')[2]}"
    features = ",".join(name if name[0] == "-" else f"+{name}" for name in target.features)
    level = 1 if CHECKED else 3
    machine = llvm.Target.from_triple(triple).create_target_machine(
        cpu=target.cpu, features=features, opt=level, reloc="pic", codemodel="jitdefault", jit=True
    )
    module.triple, module.data_layout = triple, str(machine.target_data)
    has_pext = int("bmi2" in target.features)
    module.link_in(llvm.parse_assembly(f"@{HAS_PEXT} = constant i1 {has_pext}"))
    for value in [*module.functions, *module.global_variables]:
        if value.name != SYMBOL and not value.is_declaration:
            value.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=level)
    tuning.loop_vectorization = not CHECKED
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


def main(entry: str, folder: str, targets: str) -> None:
    gc.disable()  # nearly all that Numba makes stays in use
    module = _linked_module(entry)
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    for target in (Target(*fields) for fields in json.loads(targets)):
        Path(folder, target.name).write_bytes(_object_file(module.clone(), target))


if __name__ == "__main__":
    main(*sys.argv[1:])
