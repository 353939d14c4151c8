"""Integer vectors for Numba. LLVM maps them to whatever registers the CPU has.

Arithmetic, `larger` and `smaller` work lane by lane, and spread a number to all lanes. `>>`
brings in zeros. A set of lanes is an integer with one bit for each.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from obct.native.kernel import WORD, intrinsic
from obct.native.pointers import place_of

Vector = Any


class Lanes(types.Type):
    def __init__(self, bits: int, count: int) -> None:
        self.bits, self.count = bits, count
        self.vector = ir.VectorType(ir.IntType(bits), count)
        super().__init__(f"v{count}i{bits}")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _first_lanes(*given: Any) -> Any:
    return next((kind for kind in given if isinstance(kind, Lanes)), None)


def _vectors(context: Any, builder: Any, values: Any, kinds: Any) -> list[Any]:
    """The values, with each number spread to a vector like the first vector among them."""
    lanes, index = _first_lanes(*kinds), ir.IntType(32)

    def spread(value: Any, given: Any) -> Any:
        if isinstance(given, Lanes):
            return value
        number = context.cast(builder, value, given, types.Integer.from_bitwidth(lanes.bits))
        first = builder.insert_element(lanes.vector(None), number, index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, lanes.count)(None))

    return list(map(spread, values, kinds))


def _lane_wise(function: Any, build: Callable[..., Any]) -> None:
    """Define `function` on vectors and numbers, as `build(builder, *vectors)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *_vectors(context, builder, values, signature.args))

    type_callable(function)(lambda _: lambda first, second: _first_lanes(first, second))
    for kinds in ((Lanes, Lanes), (Lanes, types.Integer), (types.Integer, Lanes)):
        lower_builtin(function, *kinds)(generate)


def larger(first: Any, second: Any) -> Any:
    return max(first, second)


def smaller(first: Any, second: Any) -> Any:
    return min(first, second)


for _function, _build in {
    operator.add: ir.IRBuilder.add,
    operator.iadd: ir.IRBuilder.add,
    operator.sub: ir.IRBuilder.sub,
    operator.mul: ir.IRBuilder.mul,
    operator.and_: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
    operator.xor: ir.IRBuilder.xor,
    operator.lshift: ir.IRBuilder.shl,
    operator.rshift: ir.IRBuilder.lshr,
    larger: lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b),
    smaller: lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b),
}.items():
    _lane_wise(_function, _build)


def _loader(count: int) -> Any:
    @intrinsic
    def load(typing: Any, pointer: Any, index: Any) -> Any:
        lanes = Lanes(pointer.number.bitwidth, count)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            place = place_of(context, builder, pointer, values[0], values[1], lanes.vector)
            return builder.load(place, align=1)

        return lanes(pointer, types.int64), generate

    return load


def _zeros(count: int) -> Any:
    @intrinsic
    def zeros(typing: Any, pointer: Any) -> Any:
        lanes = Lanes(pointer.number.bitwidth, count)
        return lanes(pointer), lambda *_: lanes.vector(None)

    return zeros


load16, load32, load64 = map(_loader, (16, 32, 64))
zeros16, zeros32, zeros64 = map(_zeros, (16, 32, 64))  # with lanes as wide as a model's items


@intrinsic
def store(typing: Any, pointer: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = place_of(context, builder, pointer, values[0], values[1], lanes.vector)
        builder.store(values[2], place, align=1)

    fits = lanes.bits == pointer.number.bitwidth
    return (types.void(pointer, types.int64, lanes), generate) if fits else None


@intrinsic
def widened(typing: Any, lanes: Any, model: Any) -> Any:
    """The same numbers, in lanes as wide as those of `model`, if they fit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        resize = builder.sext if model.bits >= lanes.bits else builder.trunc
        return resize(values[0], model.vector)

    return model(lanes, model), generate


@intrinsic
def above(typing: Any, first: Any, second: Any) -> Any:
    """The lanes in which `first` is the larger."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.icmp_signed(">", *_vectors(context, builder, values, signature.args))
        return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), WORD)

    return types.int64(first, second), generate


@intrinsic
def where(typing: Any, bits: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes whose bit is set, and `otherwise` in the rest."""
    lanes = _first_lanes(chosen, otherwise)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.trunc(values[0], ir.IntType(lanes.count))
        flags = builder.bitcast(packed, ir.VectorType(ir.IntType(1), lanes.count))
        return builder.select(flags, *_vectors(context, builder, values[1:], signature.args[1:]))

    return lanes(types.int64, chosen, otherwise), generate


def _call(builder: Any, name: str, returned: Any, vector: Any) -> Any:
    kind = ir.FunctionType(returned, [vector.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])


@intrinsic
def popcounts(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, f"llvm.ctpop.{lanes.name}", lanes.vector, values[0])

    return lanes(lanes), generate


def _reducer(operation: str) -> Any:
    @intrinsic
    def reduce(typing: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            name = f"llvm.vector.reduce.{operation}.{lanes.name}"
            return builder.sext(_call(builder, name, lanes.vector.element, values[0]), WORD)

        return types.int64(lanes), generate

    return reduce


largest, total_of = _reducer("smax"), _reducer("add")


@intrinsic
def last_lane(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sext(builder.extract_element(values[0], WORD(lanes.count - 1)), WORD)

    return types.int64(lanes), generate
