"""Compile the kernels, and write their object file to the path that is given."""

import gc
import sys
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from obct.search.kernels.linking import keep_as_text, linked
from obct.search.kernels.pointers import CHECKED


def object_file(symbol: str) -> bytes:
    gc.disable()  # nearly all that Numba makes stays in use
    keep_as_text()
    from obct.search.kernels.requests import serve

    compiled: Any = next(iter(serve.overloads.values()))
    module = linked(compiled.library)
    module.get_function(compiled.fndesc.llvm_func_name).name = symbol
    for value in [*module.functions, *module.global_variables]:
        if value.name != symbol and not value.is_declaration:
            value.linkage = "internal"
    triple, cpu, features = compiled.library.codegen.magic_tuple()
    level = 1 if CHECKED else 3
    machine = llvm.Target.from_triple(triple).create_target_machine(
        cpu=cpu, features=features, opt=level, reloc="pic", codemodel="jitdefault", jit=True
    )
    tuning = llvm.create_pipeline_tuning_options(speed_level=level)
    tuning.loop_vectorization = not CHECKED
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(object_file(sys.argv[1]))
