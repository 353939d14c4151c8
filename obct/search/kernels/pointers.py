"""Lets Numba use the structures of `state` through plain pointers.

Arrays would bring reference counts and a dozen arguments each to every call, and would tie the
compiled code to Numba's runtime. In checked mode a pointer also carries the two ends of its
array, and any access outside them raises IndexError.
"""

import ctypes
import operator
import os
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.core.typing.templates import infer_global as typed_by
from numba.extending import lower_builtin, models, register_model

from obct.search.bits import intrinsic
from obct.search.state import Span

Pointer = Any  # to numbers; indexed like an array

CHECKED = os.environ.get("OBCT_CHECKED") == "1"
WORD = ir.IntType(64)
_RAW = ir.IntType(8).as_pointer()
_BOUNDED = ir.LiteralStructType([_RAW, WORD, WORD])
_NUMBERS = {
    ctypes.c_uint8: types.uint8,
    ctypes.c_int8: types.int8,
    ctypes.c_int16: types.int16,
    ctypes.c_uint16: types.uint16,
    ctypes.c_int32: types.int32,
    ctypes.c_int64: types.int64,
    ctypes.c_uint64: types.uint64,
    ctypes.c_double: types.float64,
}
_CHANGED_BY_OTHER_THREADS = {"lower", "best", "pause", "stop"}


class PointerType(types.Type):
    """The address of a ctypes number or structure."""

    def __init__(self, target: Any) -> None:
        self.target, self.item_bytes = target, ctypes.sizeof(target)
        self.number = _NUMBERS.get(target)
        super().__init__(f"to_{target.__name__}")


@register_model(PointerType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PointerType) -> None:
        super().__init__(manager, kind, _BOUNDED if CHECKED else _RAW)


def _raw(builder: Any, pointer: Any) -> Any:
    return builder.extract_value(pointer, 0) if CHECKED else pointer


def _spanning(builder: Any, raw: Any, n_bytes: Any) -> Any:
    if not CHECKED:
        return raw
    start = builder.ptrtoint(raw, WORD)
    return cgutils.pack_struct(builder, [raw, start, builder.add(start, n_bytes)])


def _moved(builder: Any, kind: PointerType, pointer: Any, index: Any) -> Any:
    raw = builder.gep(_raw(builder, pointer), [builder.mul(index, WORD(kind.item_bytes))])
    return builder.insert_value(pointer, raw, 0) if CHECKED else raw


def _check(context: Any, builder: Any, kind: PointerType, pointer: Any, count: int) -> None:
    if not CHECKED:
        return
    raw, start, end = cgutils.unpack_tuple(builder, pointer, 3)
    first = builder.ptrtoint(raw, WORD)
    last = builder.add(first, WORD(count * kind.item_bytes))
    outside = builder.icmp_signed("<", first, start), builder.icmp_signed(">", last, end)
    with builder.if_then(builder.or_(*outside), likely=False):
        message = f"{context.fndesc.qualname} left an array of {kind.target.__name__}"
        context.call_conv.return_user_exc(builder, IndexError, (message,))


def place_of(
    context: Any, builder: Any, kind: PointerType, pointer: Any, index: Any, stored: Any = None
) -> Any:
    """The LLVM pointer to an item, or to a vector of type `stored` that starts with it."""
    pointer = _moved(builder, kind, pointer, index)
    _check(context, builder, kind, pointer, stored.count if stored else 1)
    stored = stored or context.get_value_type(kind.number)
    return builder.bitcast(_raw(builder, pointer), stored.as_pointer())


def _read_as(number: Any) -> Any:
    """Narrow integers are widened, so that no kernel is compiled once for each width."""
    return number if number.bitwidth == 64 else types.int64


def _is_item(pointer: Any, index: Any) -> bool:
    return isinstance(pointer, PointerType) and isinstance(index, types.Integer)


@typed_by(operator.getitem)
class _ReadItem(AbstractTemplate):
    def generic(self, given: Any, _: Any) -> Any:
        return _read_as(given[0].number)(given[0], types.int64) if _is_item(*given) else None


@typed_by(operator.setitem)
class _WriteItem(AbstractTemplate):
    def generic(self, given: Any, _: Any) -> Any:
        return types.void(given[0], types.int64, given[2]) if _is_item(*given[:2]) else None


@lower_builtin(operator.getitem, PointerType, types.Integer)
def _read_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    value = builder.load(place_of(context, builder, kind, *values), align=1)
    return context.cast(builder, value, kind.number, signature.return_type)


@lower_builtin(operator.setitem, PointerType, types.Integer, types.Any)
def _write_item(context: Any, builder: Any, signature: Any, values: Any) -> None:
    kind, _, given = signature.args
    value = context.cast(builder, values[2], given, kind.number)
    builder.store(value, place_of(context, builder, kind, *values[:2]))


def _field(builder: Any, owner: PointerType, pointer: Any, name: str) -> tuple[Any, Any]:
    """A field's ctypes type and its address."""
    offset = WORD(getattr(owner.target, name).offset)
    return dict(owner.target._fields_)[name], builder.gep(_raw(builder, pointer), [offset])


def _span_words(builder: Any, raw: Any) -> tuple[Any, Any]:
    return (
        builder.bitcast(raw, _RAW.as_pointer()),
        builder.bitcast(builder.gep(raw, [WORD(Span.n_bytes.offset)]), WORD.as_pointer()),
    )


@infer_getattr
class _Fields(AttributeTemplate):
    key = PointerType

    def generic_resolve(self, owner: PointerType, name: str) -> Any:  # type: ignore[override]
        field = dict(owner.target._fields_)[name]
        if field in _NUMBERS:
            return _read_as(_NUMBERS[field])
        if issubclass(field, ctypes.Array):
            return PointerType(field._type_)
        return PointerType(field.target if issubclass(field, Span) else field)


@lower_getattr_generic(PointerType)
def _read_field(context: Any, builder: Any, owner: PointerType, pointer: Any, name: str) -> Any:
    field, raw = _field(builder, owner, pointer, name)
    if issubclass(field, Span):
        return _spanning(builder, *map(builder.load, _span_words(builder, raw)))
    if field not in _NUMBERS:
        return _spanning(builder, raw, WORD(ctypes.sizeof(field)))
    number = _NUMBERS[field]
    place = builder.bitcast(raw, context.get_value_type(number).as_pointer())
    if name in _CHANGED_BY_OTHER_THREADS:
        return builder.load_atomic(place, "acquire", 8)
    return context.cast(builder, builder.load(place), number, _read_as(number))


@lower_setattr_generic(PointerType)
def _write_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    (owner, given), value = signature.args, values[1]
    field, raw = _field(builder, owner, values[0], name)
    if issubclass(field, Span):
        address, n_bytes = _span_words(builder, raw)
        builder.store(_raw(builder, value), address)
        if CHECKED:
            start = builder.ptrtoint(_raw(builder, value), WORD)
            builder.store(builder.sub(builder.extract_value(value, 2), start), n_bytes)
        return
    value = context.cast(builder, value, given, _NUMBERS[field])
    place = builder.bitcast(raw, value.type.as_pointer())
    if name in _CHANGED_BY_OTHER_THREADS:
        builder.store_atomic(value, place, "release", 8)
    else:
        builder.store(value, place)


@intrinsic(prefer_literal=True)
def field_of(typing: Any, structure: Any, name: Any) -> Any:
    """A pointer to the named number, for the functions of `atomics`."""
    if not isinstance(name, types.StringLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        field, raw = _field(builder, structure, values[0], name.literal_value)
        return _spanning(builder, raw, WORD(ctypes.sizeof(field)))

    field = dict(structure.target._fields_)[name.literal_value]
    return PointerType(field)(structure, name), generate


@intrinsic
def at(typing: Any, pointer: Any, index: Any) -> Any:
    """The pointer moved on by `index` items."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        moved = _moved(builder, pointer, *values)
        if pointer.number is None:  # a structure is checked here, and not at each use of a field
            _check(context, builder, pointer, moved, 1)
        return moved

    return pointer(pointer, types.int64), generate


@intrinsic
def address_of(typing: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(_raw(builder, values[0]), WORD)

    return types.int64(pointer), generate


@intrinsic
def item_bytes(typing: Any, pointer: Any) -> Any:
    """A constant, so that a branch on it costs nothing."""
    return types.int64(pointer), lambda *_: WORD(pointer.item_bytes)


@intrinsic
def array_at(typing: Any, model: Any, address: Any, count: Any) -> Any:
    """`count` items like those at `model`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        n_bytes = builder.mul(values[2], WORD(model.item_bytes))
        return _spanning(builder, builder.inttoptr(values[1], _RAW), n_bytes)

    return model(model, types.int64, types.int64), generate


@intrinsic
def allocate(typing: Any, arena: Any, model: Any, count: Any) -> Any:
    """Zeroed room for `count` items like those at `model`, in whole cache lines."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        base, used = (_read_field(context, builder, arena, values[0], n) for n in ("base", "used"))
        n_bytes = builder.mul(values[2], WORD(model.item_bytes))
        after = builder.and_(builder.add(builder.add(used, n_bytes), WORD(63)), WORD(-64))
        _write_field(context, builder, types.void(arena, types.int64), (values[0], after), "used")
        return _spanning(builder, builder.inttoptr(builder.add(base, used), _RAW), n_bytes)

    return model(arena, model, types.int64), generate


@intrinsic
def read_like(typing: Any, model: Any, pointer: Any) -> Any:
    """The memory at `pointer`, as items like those at `model`."""
    return model(model, pointer), lambda context, builder, _, values: values[1]


def _reader_as(target: Any) -> Any:
    @intrinsic
    def reinterpret(typing: Any, pointer: Any) -> Any:
        return PointerType(target)(pointer), lambda context, builder, _, values: values[0]

    return reinterpret


as_int8, as_int16, as_int32, as_floats = map(
    _reader_as, (ctypes.c_int8, ctypes.c_int16, ctypes.c_int32, ctypes.c_double)
)
as_uint16 = _reader_as(ctypes.c_uint16)


def pointer_at(structure: Any) -> Any:
    """An intrinsic that reads an address as that of one such structure."""

    @intrinsic
    def convert(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            raw = builder.inttoptr(values[0], _RAW)
            return _spanning(builder, raw, WORD(ctypes.sizeof(structure)))

        return PointerType(structure)(types.int64), generate

    return convert
