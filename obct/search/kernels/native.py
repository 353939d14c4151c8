"""How a kernel is compiled, and how it calls back into the recursion."""

from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils

from obct.search.bits import intrinsic
from obct.search.kernels.pointers import WORD

OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "boundscheck": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Any) -> Any:
    """Compile a function that only other kernels call, once for each choice of plain types."""
    dispatcher = njit(**OPTIONS)(function)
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
        convention = context.call_conv
        kind = convention.get_function_type(types.void, kinds)
        callee = builder.inttoptr(values[0], kind.as_pointer())
        result, error = (cgutils.alloca_once(builder, place.pointee) for place in kind.args[:2])
        given = cgutils.unpack_tuple(builder, values[1])
        code = builder.call(callee, [result, error, *given])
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
