"""Short vectors for kernels, with arithmetic lane by lane.

They are LLVM's generic vectors, so they compile to whatever instructions the processor has.
Numba's own vectoriser gives up on gathers and on bit masks, which the hot loops live on.
Indices are flat, into a C-contiguous array, and are not checked. Integers are unsigned.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

type Vector = Any

_I32 = ir.IntType(32)
_SCALARS = types.Number, types.Boolean


class _Lanes(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"Lanes({dtype}, {width})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


def _shuffle(builder: Any, first: Any, second: Any, order: Any) -> Any:
    picks = list(order)
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(_I32, len(picks)), picks)
    )


def _concatenate(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        order = range(2 * parts[0].type.count)
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffle(builder, first, second, order) for first, second in pairs]
    return parts[0]


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    if isinstance(kind, _Lanes):
        return value
    scalar = context.cast(builder, value, kind, lanes.dtype)
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    first = builder.insert_element(empty, scalar, _I32(0))
    return _shuffle(builder, first, empty, [0] * lanes.width)


def _common(first: Any, second: Any) -> _Lanes | None:
    """The vector type of an operation on two vectors, or on a vector and a number."""
    for lanes, other in ((first, second), (second, first)):
        if isinstance(lanes, _Lanes) and (other == lanes or isinstance(other, _SCALARS)):
            return lanes
    return None


def _register(operation: Any, on_integers: str, on_floats: str = "") -> None:
    compares = not on_integers.isidentifier()

    def typer(first: Any, second: Any) -> Any:
        lanes = _common(first, second)
        return _Lanes(types.boolean, lanes.width) if lanes and compares else lanes

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _common(*signature.args)
        assert lanes is not None
        pairs = zip(values, signature.args, strict=True)
        first, second = (_as_lanes(context, builder, *pair, lanes) for pair in pairs)
        floating = isinstance(lanes.dtype, types.Float)
        if compares:
            compare = builder.fcmp_ordered if floating else builder.icmp_unsigned
            return compare(on_integers, first, second)
        if floating:
            return getattr(builder, on_floats)(first, second, flags=["contract"])
        return getattr(builder, on_integers)(first, second)

    type_callable(operation)(lambda context: typer)
    mixed = [pair for kind in _SCALARS for pair in ((_Lanes, kind), (kind, _Lanes))]
    for kinds in ((_Lanes, _Lanes), *mixed):
        lower_builtin(operation, *kinds)(lower)


for _row in (
    (operator.add, "add", "fadd"),
    (operator.iadd, "add", "fadd"),
    (operator.sub, "sub", "fsub"),
    (operator.mul, "mul", "fmul"),
    (operator.imul, "mul", "fmul"),
    (operator.truediv, "udiv", "fdiv"),
    (operator.and_, "and_"),
    (operator.or_, "or_"),
    (operator.xor, "xor"),
    (operator.lshift, "shl"),
    (operator.rshift, "lshr"),
    (operator.eq, "=="),
    (operator.le, "<="),
    (operator.gt, ">"),
):
    _register(*_row)


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """For intrinsics: a pointer to the element at a flat index."""
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _load(context: Any, builder: Any, kind: Any, array: Any, index: Any, width: int) -> Any:
    vector = context.get_value_type(_Lanes(kind.dtype, width))
    pointer = builder.bitcast(address(context, builder, kind, array, index), vector.as_pointer())
    return builder.load(pointer, align=1)


def _store(context: Any, builder: Any, kind: Any, array: Any, index: Any, value: Any) -> None:
    pointer = address(context, builder, kind, array, index)
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=1)


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, index: Any, width: Any) -> Any:
    """`array[index : index + width]`; the width must be a constant."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _load(context, builder, array, values[0], values[1], width.literal_value)

    return _Lanes(array.dtype, width.literal_value)(array, types.intp, width), build


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write the bytes of `vector` into `array` from `index` on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _store(context, builder, array, *values)

    return types.void(array, types.intp, vector), build


@intrinsic(prefer_literal=True)
def gather(typing: Any, records: Any, picks: Any, start: Any, fields: Any, width: Any) -> Any:
    """The records `picks[start : start + width]`, as a tuple of one vector per field."""
    n_fields, n_lanes = fields.literal_value, width.literal_value
    result = types.UniTuple(_Lanes(records.dtype, n_lanes), n_fields)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = values[2].type
        parts = []
        for lane in range(n_lanes):
            place = builder.add(values[2], word(lane))
            pick = builder.load(address(context, builder, picks, values[1], place))
            index = builder.mul(builder.zext(pick, word), word(n_fields))
            parts.append(_load(context, builder, records, values[0], index, n_fields))
        whole = _concatenate(builder, parts)
        orders = (range(field, n_fields * n_lanes, n_fields) for field in range(n_fields))
        columns = [_shuffle(builder, whole, whole, order) for order in orders]
        return context.make_tuple(builder, result, columns)

    return result(records, picks, types.intp, fields, width), build


@intrinsic(prefer_literal=True)
def load_records(typing: Any, records: Any, first: Any, fields: Any, width: Any) -> Any:
    """`width` consecutive records, from record `first` on, as a tuple of one vector per field."""
    n_fields, size = fields.literal_value, fields.literal_value * width.literal_value
    result = types.UniTuple(_Lanes(records.dtype, width.literal_value), n_fields)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index = builder.mul(values[1], values[1].type(n_fields))
        whole = _load(context, builder, records, values[0], index, size)
        orders = (range(field, size, n_fields) for field in range(n_fields))
        columns = [_shuffle(builder, whole, whole, order) for order in orders]
        return context.make_tuple(builder, result, columns)

    return result(records, types.intp, fields, width), build


@intrinsic
def store_records(typing: Any, records: Any, first: Any, columns: Any) -> Any:
    """Write a tuple of one vector per field as consecutive records, from record `first` on."""
    n_fields, n_lanes = columns.count, columns.dtype.width

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        whole = _concatenate(
            builder, [builder.extract_value(values[2], f) for f in range(n_fields)]
        )
        order = (f * n_lanes + lane for lane in range(n_lanes) for f in range(n_fields))
        index = builder.mul(values[1], values[1].type(n_fields))
        _store(context, builder, records, values[0], index, _shuffle(builder, whole, whole, order))

    return types.void(records, types.intp, columns), build


@intrinsic
def filled(typing: Any, like: Any, number: Any) -> Any:
    """A vector of the type of `like` with `number` in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[1], number, like)

    return like(like, number), build


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    lanes: Any = _common(chosen, other)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _as_lanes(context, builder, values[1], chosen, lanes)
        second = _as_lanes(context, builder, values[2], other, lanes)
        return builder.select(values[0], first, second)

    return lanes(mask, chosen, other), build


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """A comparison's result as an integer: bit j is lane j."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.width)), ir.IntType(64))

    return types.int64(mask), build


@intrinsic
def view(typing: Any, vector: Any, kind: Any) -> Any:
    """The same bits as another NumPy type of the same size."""
    result = _Lanes(kind.dtype, vector.width)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(vector, kind), build


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return vector.dtype(vector, types.intp), build


@intrinsic
def with_lane(typing: Any, vector: Any, index: Any, number: Any) -> Any:
    """A copy of `vector` with one lane replaced."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_element(values[0], values[2], values[1])

    return vector(vector, types.intp, vector.dtype), build


@intrinsic
def reverse(typing: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[0], reversed(range(vector.width)))

    return vector(vector), build


def shuffler(*order: int) -> Any:
    """A function that lines up the lanes of two vectors, and picks those in `order`."""

    @intrinsic
    def shuffle(typing: Any, first: Any, second: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _shuffle(builder, values[0], values[1], order)

        return _Lanes(first.dtype, len(order))(first, second), build

    return shuffle
