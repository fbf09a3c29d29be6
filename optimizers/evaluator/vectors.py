"""Teaches numba the operations of `lanes`, as LLVM's portable vector instructions.

numba's own vectorizer gives up on loops with as many branches and look-ups as a bus trip has.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from optimizers.evaluator import lanes
from optimizers.evaluator.lanes import FAR, WIDE

_I1, _I16, _I32, _I64, _F64 = *map(ir.IntType, (1, 16, 32, 64)), ir.DoubleType()


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"{element}x{WIDE}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = {types.boolean: _I1, types.int32: _I32, types.float64: _F64}[kind.element]
        super().__init__(manager, kind, ir.VectorType(element, WIDE))


_VECTORS = Vector(types.boolean), Vector(types.int32), Vector(types.float64)
_SCALARS = types.boolean, types.int64, types.float64
_TRUTH, _WHOLE, _REAL = range(3)


def _rank(kind: Any) -> int:
    element = kind.element if isinstance(kind, Vector) else kind
    return _REAL if isinstance(element, types.Float) else int(isinstance(element, types.Integer))


def _is_wide(*kinds: Any) -> bool:
    return any(isinstance(k, Vector) or getattr(k, "dtype", None) == types.int32 for k in kinds)


def _kind(rank: int, *like: Any) -> Any:
    return (_VECTORS if _is_wide(*like) else _SCALARS)[rank]


def _common(*kinds: Any) -> Any:
    return _kind(max(map(_rank, kinds)), *kinds)


class _Call:
    """One call that is being compiled."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.kinds, self.result = signature.args, signature.return_type
        self.is_wide = _is_wide(*self.kinds)

    def argument(self, index: int, kind: Any = types.int64) -> Any:
        builder, value, given = self.builder, self.values[index], self.kinds[index]
        if isinstance(given, Vector):
            return value if given == kind else builder.sitofp(value, ir.VectorType(_F64, WIDE))
        value = self.context.cast(builder, value, given, _SCALARS[_rank(kind)])
        if not isinstance(kind, Vector):
            return value
        if _rank(kind) == _WHOLE:
            is_far = builder.icmp_signed(">", value, _I64(FAR))
            value = builder.trunc(builder.select(is_far, _I64(FAR), value), _I32)
        return self.spread(value)

    def spread(self, value: Any) -> Any:
        first = self.builder.insert_element(ir.VectorType(value.type, WIDE)(None), value, _I32(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_I32, WIDE)(None))

    def compare(self, symbol: str, kind: Any) -> tuple[Any, Any, Any]:
        one, other = self.argument(0, kind), self.argument(1, kind)
        method = self.builder.fcmp_ordered if _rank(kind) == _REAL else self.builder.icmp_signed
        return method(symbol, one, other), one, other

    def address(self, part: Any, index: Any, entry: Any, size: int, argument: int = 0) -> Any:
        """Of an entry of `size` bytes, in the part of an argument that begins at a cell."""
        builder, kind = self.builder, self.kinds[argument]
        array = self.context.make_array(kind)(self.context, builder, self.values[argument])
        offset = builder.mul(part, _I64(kind.dtype.bitwidth // 8))
        offset = builder.add(offset, builder.mul(index, _I64(size)))
        if self.context.enable_boundscheck and size:
            length = builder.mul(array.nitems, array.itemsize)
            for end in (offset, builder.add(offset, _I64(size - 1))):
                cgutils.do_boundscheck(self.context, builder, end, length, 0)
        start = builder.bitcast(array.data, ir.IntType(8).as_pointer())
        return builder.bitcast(builder.gep(start, [offset]), entry.as_pointer())

    def entry(self, part: Any, index: Any, rank: int) -> Any:
        size = (4 * rank * WIDE) if self.is_wide else 8
        kind = self.context.get_value_type(_kind(rank, self.kinds[0]))
        return self.address(part, index, kind, size)

    def mark(self) -> tuple[Any, Any]:
        """The word that holds an entry's bits, and for one day the bit within it."""
        builder, part, index = self.builder, self.argument(1), self.argument(2)
        if self.is_wide:
            return self.address(part, index, _I16, 2), None
        word = self.address(part, builder.ashr(index, _I64(6)), _I64, 8)
        return word, builder.shl(_I64(1), builder.and_(index, _I64(63)))

    def bits(self) -> Any:
        return self.builder.bitcast(self.values[0], _I16) if self.is_wide else self.values[0]

    def fold(self, combine: Callable[[Any, Any], Any]) -> Any:
        builder, value = self.builder, self.values[0]
        if not self.is_wide:
            return self.argument(0, self.result)
        while (half := value.type.count // 2) > 0:
            halves = (ir.VectorType(_I32, half)([*range(n, n + half)]) for n in (0, half))
            value = combine(*(builder.shuffle_vector(value, value, each) for each in halves))
        value = builder.extract_element(value, _I32(0))
        return self.context.cast(builder, value, self.kinds[0].element, self.result)


def _define(function: Any, typer: Callable[..., Any], build: Callable[[_Call], Any]) -> None:
    """`typer` gives the result's type from those of the arguments."""
    type_callable(function)(lambda context: typer)

    def lower(*parts: Any) -> Any:
        value = build(call := _Call(*parts))
        return call.context.get_dummy_value() if call.result == types.none else value

    if function.__module__ == lanes.__name__:
        lower_builtin(function, types.VarArg(types.Any))(lower)
    else:
        for kinds in (
            (Vector, Vector),
            (Vector, types.Number),
            (types.Number, Vector),
            (Vector, types.Boolean),
            (types.Boolean, Vector),
        ):
            lower_builtin(function, *kinds)(lower)


def _operator_type(rank: int | None) -> Callable[[Any, Any], Any]:
    def typer(one: Any, other: Any) -> Any:
        if isinstance(one, Vector) or isinstance(other, Vector):
            return _common(one, other) if rank is None else _VECTORS[rank]
        return None

    return typer


def _arithmetic(whole: str, real: str, call: _Call) -> Any:
    method = getattr(call.builder, real if _rank(call.result) == _REAL else whole)
    return method(call.argument(0, call.result), call.argument(1, call.result))


for _name, _whole, _real in (
    *(("add", "add", "fadd"), ("sub", "sub", "fsub"), ("mul", "mul", "fmul")),
    *(("truediv", "", "fdiv"), ("floordiv", "udiv", ""), ("and", "and_", ""), ("or", "or_", "")),
):
    for _function in (getattr(operator, f"__{prefix}{_name}__") for prefix in ("", "i")):
        _typer = _operator_type(None if _whole else _REAL)
        _define(_function, _typer, partial(_arithmetic, _whole, _real))


def _comparison(symbol: str, call: _Call) -> Any:
    return call.compare(symbol, _common(*call.kinds))[0]


for _name, _symbol in {
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "eq": "==",
    "ne": "!=",
}.items():
    _define(getattr(operator, _name), _operator_type(_TRUTH), partial(_comparison, _symbol))


def _is_marked(call: _Call) -> Any:
    builder, (word, bit) = call.builder, call.mark()
    if call.is_wide:
        return builder.bitcast(builder.load(word), ir.VectorType(_I1, WIDE))
    return builder.icmp_signed("!=", builder.and_(builder.load(word), bit), _I64(0))


def _set_mark(call: _Call) -> None:
    builder, (word, bit) = call.builder, call.mark()
    mask = call.argument(3, _kind(_TRUTH, call.kinds[0]))
    if call.is_wide:
        builder.store(builder.bitcast(mask, _I16), word)
    else:
        others = builder.and_(builder.load(word), builder.not_(bit))
        builder.store(builder.or_(others, builder.select(mask, bit, _I64(0))), word)


def _from_bits(call: _Call) -> Any:
    bits = call.builder.trunc(call.argument(1), _I16 if call.is_wide else _I1)
    return call.builder.bitcast(bits, call.context.get_value_type(call.result))


def _choose(symbol: str, call: _Call) -> Any:
    def combine(one: Any, other: Any) -> Any:
        return call.builder.select(call.builder.icmp_signed(symbol, one, other), one, other)

    return call.fold(combine)


def _in_lane(call: _Call) -> Any:
    if not call.is_wide:
        return call.argument(0, call.result)
    value = call.builder.extract_element(call.values[0], call.argument(1))
    return call.context.cast(call.builder, value, call.kinds[0].element, call.result)


def _look_up(is_own: bool, call: _Call) -> Any:
    builder = call.builder
    if not call.is_wide:
        return builder.load(call.address(_I64(0), call.argument(1), _F64, 8))
    found = ir.VectorType(_F64, WIDE)(None)
    for lane in range(WIDE):
        index = builder.zext(builder.extract_element(call.values[1], _I32(lane)), _I64)
        if is_own:
            index = builder.add(builder.mul(index, _I64(WIDE)), _I64(lane))
        address = call.address(_I64(0), index, _F64, 8)
        found = builder.insert_element(found, builder.load(address), _I32(lane))
    return found


def _copy(call: _Call) -> None:
    builder, start, stop, size = (
        call.builder,
        call.argument(2),
        call.argument(3),
        call.kinds[0].dtype.bitwidth // 8,
    )
    source, target = (call.address(start, _I64(0), _I16, 0, array) for array in range(2))
    with builder.if_then(builder.icmp_signed(">", stop, start), likely=True):
        for array in range(2 * bool(call.context.enable_boundscheck)):
            call.address(start, builder.sub(builder.sub(stop, start), _I64(1)), _I16, size, array)
        cgutils.raw_memmove(builder, target, source, builder.sub(stop, start), size)


def _load(call: _Call, part: Any, index: int, rank: int) -> Any:
    return call.builder.load(call.entry(part, call.argument(index), rank), align=4)


def _store(call: _Call, part: Any, index: int, rank: int) -> None:
    value = call.argument(index + 1, _kind(rank, call.kinds[0]))
    call.builder.store(value, call.entry(part, call.argument(index), rank), align=4)


_define(lanes.copy, lambda a, b, start, stop: types.none, _copy)
_define(lanes.width, lambda a: types.int64, lambda c: _I64(WIDE if c.is_wide else 1))
_define(lanes.fill, lambda a, v: _kind(_rank(v), a), lambda c: c.argument(1, c.result))
_define(lanes.get, lambda a, p, i: _kind(_WHOLE, a), lambda c: _load(c, c.argument(1), 2, _WHOLE))
_define(lanes.put, lambda a, p, i, v: types.none, lambda c: _store(c, c.argument(1), 2, _WHOLE))
_define(lanes.get_real, lambda a, i: _kind(_REAL, a), lambda c: _load(c, _I64(0), 1, _REAL))
_define(lanes.put_real, lambda a, i, v: types.none, lambda c: _store(c, _I64(0), 1, _REAL))
_define(lanes.is_marked, lambda a, p, i: _kind(_TRUTH, a), _is_marked)
_define(lanes.set_mark, lambda a, p, i, m: types.none, _set_mark)
_define(lanes.from_bits, lambda a, b: _kind(_TRUTH, a), _from_bits)
_define(lanes.to_bits, lambda m: types.int64, lambda c: c.builder.zext(c.bits(), _I64))
_define(
    lanes.where,
    lambda m, a, b: _common(m, a, b),
    lambda c: c.builder.select(c.values[0], c.argument(1, c.result), c.argument(2, c.result)),
)
_define(
    lanes.but_not,
    lambda a, b: _common(a, b),
    lambda c: c.builder.and_(c.argument(0, c.result), c.builder.not_(c.argument(1, c.result))),
)
_define(
    lanes.larger, lambda a, b: _common(a, b), lambda c: c.builder.select(*c.compare(">", c.result))
)
_define(
    lanes.smaller, lambda a, b: _common(a, b), lambda c: c.builder.select(*c.compare("<", c.result))
)
_define(
    lanes.whole,
    lambda a: _kind(_WHOLE, a),
    lambda c: c.builder.fptosi(c.values[0], c.context.get_value_type(c.result)),
)
_define(
    lanes.any_of,
    lambda m: types.boolean,
    lambda c: c.builder.icmp_signed("!=", b := c.bits(), b.type(0)),
)
_define(
    lanes.all_of,
    lambda m: types.boolean,
    lambda c: c.builder.icmp_signed("==", b := c.bits(), b.type(-1)),
)
_define(lanes.least, lambda a: types.int64, partial(_choose, "<"))
_define(lanes.most, lambda a: types.int64, partial(_choose, ">"))
_define(lanes.total, lambda a: types.float64, lambda c: c.fold(c.builder.fadd))
_define(lanes.in_lane, lambda a, lane: _SCALARS[_rank(a)], _in_lane)
_define(
    lanes.get_own,
    lambda t, i, like: _kind(_REAL, like),
    lambda c: c.builder.load(
        c.address(
            _I64(0), c.argument(1), c.context.get_value_type(c.result), 8 * WIDE if c.is_wide else 8
        ),
        align=8,
    ),
)
_define(lanes.look_up, lambda t, i: _kind(_REAL, i), partial(_look_up, False))
_define(lanes.look_up_own, lambda t, i: _kind(_REAL, i), partial(_look_up, True))
