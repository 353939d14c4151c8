"""How a kernel is declared, how it calls itself, and what it can ask of the CPU."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils

intrinsic: Any = extending.intrinsic  # its stubs count the typing context as an argument
WORD = ir.IntType(64)
HAS_PEXT = "has_pext"  # a constant that `compiler` defines for each CPU
_OPTIONS: dict[str, Any] = {
    "_nrt": False,  # no runtime, and so no arrays or other objects
    "error_model": "numpy",
    "boundscheck": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Any) -> Any:
    """Compile a function that only other kernels call, once for each choice of plain types."""
    dispatcher = njit(**_OPTIONS)(function)
    resolve = dispatcher.get_call_template
    # Numba would compile another copy for each literal argument.
    dispatcher.get_call_template = lambda arguments, keywords: resolve(
        tuple(map(types.unliteral, arguments)), keywords
    )
    return dispatcher


@intrinsic
def own_address(typing: Any) -> Any:
    """The address of the enclosing kernel."""
    return types.int64(), lambda context, builder, *_: builder.ptrtoint(builder.function, WORD)


@intrinsic
def recurse(typing: Any, address: Any, *arguments: Any) -> Any:
    """Call the kernel at `address`, which returns nothing and takes arguments of these types.

    Numba's own recursion goes through a pointer that only its runtime fills in.
    """
    kinds = tuple(map(types.unliteral, arguments))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = context.call_conv.get_function_type(types.void, kinds)
        callee = builder.inttoptr(values[0], kind.as_pointer())
        result, error = (cgutils.alloca_once(builder, place.pointee) for place in kind.args[:2])
        code = builder.call(callee, [result, error, *cgutils.unpack_tuple(builder, values[1])])
        with builder.if_then(builder.icmp_signed(">", code, code.type(0)), likely=False):
            builder.store(builder.load(error), builder.function.args[1])
            builder.ret(code)

    return types.void(types.int64, types.StarArgTuple.from_types(kinds)), generate


@intrinsic
def opaque(typing: Any, mask: Any) -> Any:
    """The same number, hidden from LLVM, which would turn its use into an unpredictable branch."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.asm(ir.FunctionType(WORD, [WORD]), "", "=r,0", values, False)

    return types.int64(types.int64), generate


@intrinsic
def _has_pext(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(ir.GlobalVariable(builder.module, ir.IntType(1), HAS_PEXT))

    return types.boolean(), generate


@intrinsic
def _pext(typing: Any, word: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(WORD, [WORD, WORD])
        pext = builder.module.declare_intrinsic("llvm.x86.bmi.pext.64", (), kind)
        return builder.call(pext, values)

    return types.uint64(types.uint64, types.uint64), generate


@kernel
def extract_bits(word: np.uint64, mask: np.uint64) -> np.uint64:
    """The bits of `word` that `mask` selects, moved together at the low end."""
    if _has_pext():
        return _pext(word, mask)
    packed, place = np.uint64(0), np.uint64(1)
    while mask:
        rest = mask & (mask - np.uint64(1))
        packed |= place * np.uint64(word & (mask ^ rest) != 0)
        place += place
        mask = rest
    return packed
