"""Changes to one integer that other threads may be reading or changing too."""

from typing import Any

from numba import types

from obct.search.bits import intrinsic
from obct.search.kernels.pointers import WORD, place_of


def _operation(n_operands: int, build: Any) -> Any:
    """An intrinsic of a pointer and its operands, which returns the number that was there."""

    @intrinsic
    def operate(typing: Any, pointer: Any, *operands: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            place = place_of(context, builder, pointer, values[0], WORD(0))
            given = [
                context.cast(builder, builder.extract_value(values[1], i), kind, pointer.number)
                for i, kind in enumerate(kinds)
            ]
            before = build(builder, place, *given)
            return context.cast(builder, before, pointer.number, types.int64)

        kinds = [types.int64] * n_operands
        return types.int64(pointer, types.StarArgTuple.from_types(kinds)), generate

    return operate


def _update(name: str) -> Any:
    return _operation(1, lambda b, place, value: b.atomic_rmw(name, place, value, "acq_rel"))


atomic_add, atomic_max, atomic_swap = map(_update, ("add", "max", "xchg"))
atomic_read = _operation(
    0, lambda b, place: b.load_atomic(place, "acquire", place.type.pointee.width // 8)
)
# Stores its second operand if it finds the first.
atomic_replace = _operation(
    2,
    lambda b, place, old, new: b.extract_value(b.cmpxchg(place, old, new, "acq_rel", "acquire"), 0),
)
