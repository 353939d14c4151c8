"""Lets a kernel use a `Structure` and its arrays through plain pointers.

NumPy arrays would bring reference counts and a dozen arguments each to every call, and would tie
the compiled code to Numba's runtime. In checked kernels a pointer also carries the two ends of its
array, and any access outside them raises IndexError.

Where a function takes a `model`, that is a pointer, or the name of a kind such as `Int32`.
"""

import ctypes
import operator
import os
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_constant, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.core.typing.templates import infer_global as typed_by
from numba.extending import lower_builtin, models, register_model, typeof_impl

from obct.native.kernel import WORD, intrinsic, kernel
from obct.native.memory import Arena
from obct.native.structures import Number, Span, StructureClass, ctype_of

Pointer = Any  # to numbers; indexed like an array

CHECKED = os.environ.get("OBCT_CHECKED") == "1"
_RAW = ir.IntType(8).as_pointer()
_BOUNDED = ir.LiteralStructType([_RAW, WORD, WORD])


class PointerType(types.Type):
    """The address of a `Number` or a `Structure`."""

    def __init__(self, item: Any) -> None:
        self.item, self.item_bytes = item, ctypes.sizeof(ctype_of(item))
        self.number = from_dtype(item.dtype) if isinstance(item, Number) else None
        name = item.__name__ if self.number is None else f"{'atomic_' * item.atomic}{self.number}"
        super().__init__(f"pointer_to_{name}")

    @property
    def read_as(self) -> Any:
        """Narrow integers are widened, so that no kernel is compiled once for each width."""
        return self.number if self.item_bytes == 8 else types.int64


@register_model(PointerType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PointerType) -> None:
        super().__init__(manager, kind, _BOUNDED if CHECKED else _RAW)


# In a kernel, the name of a kind is a null pointer to it.
for _class in (Number, StructureClass):
    typeof_impl.register(_class)(lambda kind, _: PointerType(kind))
lower_constant(PointerType)(lambda context, builder, kind, _: context.get_constant_null(kind))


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
        message = f"{context.fndesc.qualname} left an array, with a {kind}"
        context.call_conv.return_user_exc(builder, IndexError, (message,))


def place_of(
    context: Any, builder: Any, kind: PointerType, pointer: Any, index: Any, stored: Any = None
) -> Any:
    """The LLVM pointer to an item, or to a vector of type `stored` that starts with it."""
    pointer = _moved(builder, kind, pointer, index)
    _check(context, builder, kind, pointer, stored.count if stored else 1)
    stored = stored or context.get_value_type(kind.number)
    return builder.bitcast(_raw(builder, pointer), stored.as_pointer())


def _load(context: Any, builder: Any, kind: PointerType, raw: Any) -> Any:
    place = builder.bitcast(raw, context.get_value_type(kind.number).as_pointer())
    if kind.item.atomic:
        value = builder.load_atomic(place, "acquire", kind.item_bytes)
    else:
        value = builder.load(place)
    return context.cast(builder, value, kind.number, kind.read_as)


def _store(context: Any, builder: Any, kind: PointerType, raw: Any, value: Any, given: Any) -> None:
    value = context.cast(builder, value, given, kind.number)
    place = builder.bitcast(raw, value.type.as_pointer())
    if kind.item.atomic:
        builder.store_atomic(value, place, "release", kind.item_bytes)
    else:
        builder.store(value, place)


def _is_item(pointer: Any, index: Any) -> bool:
    return isinstance(pointer, PointerType) and isinstance(index, types.Integer)


@typed_by(operator.getitem)
class _ReadItem(AbstractTemplate):
    def generic(self, given: Any, _: Any) -> Any:
        return given[0].read_as(given[0], types.int64) if _is_item(*given) else None


@typed_by(operator.setitem)
class _WriteItem(AbstractTemplate):
    def generic(self, given: Any, _: Any) -> Any:
        return types.void(given[0], types.int64, given[2]) if _is_item(*given[:2]) else None


@lower_builtin(operator.getitem, PointerType, types.Integer)
def _read_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    return _load(context, builder, kind, place_of(context, builder, kind, *values))


@lower_builtin(operator.setitem, PointerType, types.Integer, types.Any)
def _write_item(context: Any, builder: Any, signature: Any, values: Any) -> None:
    kind, _, given = signature.args
    _store(context, builder, kind, place_of(context, builder, kind, *values[:2]), values[2], given)


def _field(builder: Any, owner: PointerType, pointer: Any, name: str) -> tuple[Any, Any]:
    """A field's kind and its address."""
    offset = WORD(getattr(owner.item, name).offset)
    return owner.item._kinds_[name], builder.gep(_raw(builder, pointer), [offset])


def _span_words(builder: Any, raw: Any) -> tuple[Any, Any]:
    return (
        builder.bitcast(raw, _RAW.as_pointer()),
        builder.bitcast(builder.gep(raw, [WORD(Span.n_bytes.offset)]), WORD.as_pointer()),
    )


@infer_getattr
class _Fields(AttributeTemplate):
    key = PointerType

    def generic_resolve(self, owner: PointerType, name: str) -> Any:  # type: ignore[override]
        field = owner.item._kinds_[name]
        if isinstance(field, Number):
            return PointerType(field).read_as
        return PointerType(field if isinstance(field, StructureClass) else field.item)


@lower_getattr_generic(PointerType)
def _read_field(context: Any, builder: Any, owner: PointerType, pointer: Any, name: str) -> Any:
    field, raw = _field(builder, owner, pointer, name)
    if isinstance(field, Number):
        return _load(context, builder, PointerType(field), raw)
    if issubclass(field, Span):
        return _spanning(builder, *map(builder.load, _span_words(builder, raw)))
    return _spanning(builder, raw, WORD(ctypes.sizeof(field)))


@lower_setattr_generic(PointerType)
def _write_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    (owner, given), value = signature.args, values[1]
    field, raw = _field(builder, owner, values[0], name)
    if isinstance(field, Number):
        _store(context, builder, PointerType(field), raw, value, given)
        return
    address, n_bytes = _span_words(builder, raw)
    builder.store(_raw(builder, value), address)
    if CHECKED:
        start = builder.ptrtoint(_raw(builder, value), WORD)
        builder.store(builder.sub(builder.extract_value(value, 2), start), n_bytes)


@intrinsic(prefer_literal=True)
def field_of(typing: Any, structure: Any, name: Any) -> Any:
    """A pointer to the named number, for the functions of `atomics`."""
    if not isinstance(name, types.StringLiteral):
        return None
    kind = PointerType(structure.item._kinds_[name.literal_value])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        raw = _field(builder, structure, values[0], name.literal_value)[1]
        return _spanning(builder, raw, WORD(kind.item_bytes))

    return kind(structure, name), generate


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
def item_bytes(typing: Any, model: Any) -> Any:
    """A constant, so that a branch on it costs nothing."""
    return types.int64(model), lambda *_: WORD(model.item_bytes)


@intrinsic
def array_at(typing: Any, model: Any, address: Any, count: Any) -> Any:
    """`count` items like `model`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        n_bytes = builder.mul(values[2], WORD(model.item_bytes))
        return _spanning(builder, builder.inttoptr(values[1], _RAW), n_bytes)

    return model(model, types.int64, types.int64), generate


@intrinsic
def read_like(typing: Any, model: Any, pointer: Any) -> Any:
    """The memory at `pointer`, as items like `model`. Only for what Python never reads or fills."""
    return model(model, pointer), lambda context, builder, _, values: values[1]


@kernel
def allocate(arena: Arena, model: Pointer, count: int) -> Pointer:
    """Zeroed room for `count` items like `model`, in whole cache lines."""
    address = arena.base + arena.used
    arena.used += (count * item_bytes(model) + 63) & -64
    return array_at(model, address, count)
