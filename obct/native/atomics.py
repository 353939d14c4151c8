"""Changing an atomic number in one step. Each function returns the number that was there."""

from typing import Any

from numba import types

from obct.native.kernel import WORD, intrinsic
from obct.native.pointers import place_of


def _operation(n_operands: int, build: Any) -> Any:
    """An intrinsic of a pointer and its operands."""

    @intrinsic
    def operate(typing: Any, pointer: Any, *operands: Any) -> Any:
        if not pointer.item.atomic:
            raise TypeError(f"An atomic operation needs an atomic number, not a {pointer}.")

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            place = place_of(context, builder, pointer, values[0], WORD(0))
            given = [
                context.cast(builder, value, types.int64, pointer.number)
                for value in (builder.extract_value(values[1], i) for i in range(n_operands))
            ]
            return context.cast(builder, build(builder, place, *given), pointer.number, types.int64)

        kinds = types.StarArgTuple.from_types([types.int64] * n_operands)
        return types.int64(pointer, kinds), generate

    return operate


def _update(name: str) -> Any:
    return _operation(1, lambda builder, *given: builder.atomic_rmw(name, *given, "acq_rel"))


def _compare_and_swap(builder: Any, place: Any, old: Any, new: Any) -> Any:
    return builder.extract_value(builder.cmpxchg(place, old, new, "acq_rel", "acquire"), 0)


atomic_add, atomic_max, atomic_swap = map(_update, ("add", "max", "xchg"))
atomic_replace = _operation(2, _compare_and_swap)  # stores its second operand if it finds the first
