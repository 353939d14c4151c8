"""Have Numba stop at LLVM's text, and join that into one module.

Numba would link, optimise and turn into machine code every kernel with all that it calls, which
takes longer than the rest together. Nothing that it compiles after `keep_as_text` can be run.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import cgutils, codegen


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


def keep_as_text() -> None:
    generator: Any = codegen.JITCPUCodegen
    generator._library_class, generator.set_env = _Text, lambda *_: None


def linked(library: _Text) -> Any:
    """One module with a kernel and all that it calls."""
    libraries = [library]
    for each in libraries:
        libraries += [called for called in dict.fromkeys(each.called) if called not in libraries]
    module, *others = (llvm.parse_assembly(text) for each in libraries for text in each.modules)
    for other in others:
        module.link_in(other)
    module.verify()
    return module
