"""Counting bits with the CPU's own instructions, in any Numba function or in plain Python."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable


def _compiled_as(build: Callable[[Any, Any], Any]) -> Callable[[Any], Any]:
    def register(function: Any) -> Any:
        type_callable(function)(lambda _: lambda word: types.int64)

        @lower_builtin(function, types.Integer)
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return build(builder, context.cast(builder, values[0], signature.args[0], types.uint64))

        return function

    return register


@_compiled_as(lambda builder, word: builder.ctpop(word))
def popcount(word: Any) -> int:
    """The number of set bits in a 64-bit word."""
    return (int(word) % 2**64).bit_count()


@_compiled_as(lambda builder, word: builder.cttz(word, ir.IntType(1)(0)))
def lowest_bit(word: Any) -> int:
    """The index of the lowest set bit in a 64-bit word, or 64 if there is none."""
    return popcount((int(word) & -int(word)) - 1)
