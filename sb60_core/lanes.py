"""Eight values, such as one for each joint, which a kernel computes with in vector registers.

Numba takes a loop over eight joints one by one. Lanes have +, −, ×, /, abs and the functions here,
and mix with floats. Outside a kernel they are plain arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array

Lanes = Any  # they stand in for floats too, as in the vectors of `algebra`


def lanes(values: Array) -> Lanes:
    """A copy of eight floats that lie side by side."""
    return values.copy()


@kernel
def lane_rows(matrix: Array) -> Any:
    """Eight vectors, from a matrix with a column for each."""
    return lanes(matrix[0]), lanes(matrix[1]), lanes(matrix[2])


def put(target: Array, values: Lanes) -> None:
    target[:] = values


def picked(values: Any, indices: Lanes) -> Lanes:
    """From an array of floats, or of records that are one float. `indices` are whole numbers."""
    return values.view(float)[indices.astype(int)]


def rounded(values: Lanes) -> Lanes:
    return np.rint(values)


def shifted(values: Lanes, places: int) -> Lanes:
    """Each joint gets the value of the one 1, 2 or 4 `places` before it, or else zero."""
    return np.concatenate([np.zeros(places), values[:-places]])


def at_least(a: Lanes, b: Lanes | float) -> Lanes:
    """1 where it is so, else 0."""
    return (a >= b).astype(float)


def lesser(a: Lanes, b: Lanes | float) -> Lanes:
    return np.where(b < a, b, a)[()]


def greater(a: Lanes, b: Lanes | float) -> Lanes:
    return np.where(b > a, b, a)[()]


def root(values: Lanes) -> Lanes:
    return np.sqrt(values)


def below(a: Lanes, b: Lanes) -> int:
    """A bit for each lane in which it is so."""
    return int(np.packbits(a < b, bitorder="little")[0])


def least(values: Lanes) -> float:
    return float(values.min())


def summed(values: Lanes) -> float:
    return float(values.sum())


class _Type(types.Type):
    pass


_LANES, _VECTOR = _Type("lanes"), ir.VectorType(ir.DoubleType(), DOF)
_INDICES = ir.VectorType(ir.IntType(32), DOF)


@register_model(_Type)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _define(function: Any, result: Any, *kinds: Any) -> Callable[[Callable], None]:
    """Teach Numba `function`. Its code is made from a builder, and its arguments as vectors."""

    def register(build: Callable) -> None:
        def typer(a: Any, b: Any = None) -> Any:
            given = [kind for kind in (a, b) if kind is not None]
            fits = len(given) == len(kinds) and all(map(_fits, given, kinds))
            return result(*given) if fits else None

        def lower(context: Any, builder: Any, form: Any, values: Any) -> Any:
            if any(kind is not types.Float for kind in kinds):
                parts = zip(form.args, values, strict=True)
                values = [_as_vector(context, builder, *part) for part in parts]
            made = build(builder, *values)
            return context.get_dummy_value() if result == types.none else made

        type_callable(function)(lambda _: typer if len(kinds) == 2 else lambda a: typer(a))
        lower_builtin(function, *kinds)(lower)

    return register


def _fits(given: Any, kind: Any) -> bool:
    if kind is types.Array:
        return isinstance(given, kind) and (given.ndim, given.layout) == (1, "C")
    return isinstance(given, kind)


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """An array gives the address of a vector, and a float one with itself in every lane."""
    if isinstance(kind, types.Array):
        data = context.make_array(kind)(context, builder, value).data
        return builder.bitcast(data, _VECTOR.as_pointer())
    if not isinstance(kind, types.Float):
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES([0] * DOF))


def _llvm(name: str) -> Callable:
    def build(builder: Any, values: Any) -> Any:
        form, full_name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{DOF}f64"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, form, full_name), [values]
        )

    return build


def _shifted(builder: Any, values: Any, places: Any) -> Any:
    result = zeros = _VECTOR(None)
    for apart in (1, 2, 4):
        sources = _INDICES([DOF + lane - apart for lane in range(DOF)])
        is_meant = builder.icmp_signed("==", places, places.type(apart))
        result = builder.select(is_meant, builder.shuffle_vector(zeros, values, sources), result)
    return result


def _picked(builder: Any, at: Any, indices: Any) -> Any:
    floats, result = builder.bitcast(at, ir.DoubleType().as_pointer()), _VECTOR(None)
    indices = builder.fptosi(indices, _INDICES)
    for lane in map(ir.IntType(32), range(DOF)):
        value = builder.load(builder.gep(floats, [builder.extract_element(indices, lane)]))
        result = builder.insert_element(result, value, lane)
    return result


def _at_least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">=", a, b), _VECTOR([1.0] * DOF), _VECTOR(None))


def _pick(order: str) -> Callable:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(order, b, a), b, a)


def _below(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(DOF))
    return builder.zext(bits, cgutils.intp_t)


def _fold(join: Callable) -> Callable:
    def build(builder: Any, values: Any) -> Any:
        for apart in (4, 2, 1):
            partners = _INDICES([lane ^ apart for lane in range(DOF)])
            values = join(builder, values, builder.shuffle_vector(values, values, partners))
        return builder.extract_element(values, ir.IntType(32)(0))

    return build


_define(lanes, _LANES, types.Array)(lambda builder, at: builder.load(at, align=8))
_define(put, types.none, types.Array, _Type)(lambda builder, at, v: builder.store(v, at, align=8))
_define(picked, _LANES, types.Array, _Type)(_picked)
_define(rounded, _LANES, _Type)(_llvm("rint"))
_define(root, _LANES, _Type)(_llvm("sqrt"))
_define(shifted, _LANES, _Type, types.Integer)(_shifted)
_define(abs, _LANES, _Type)(_llvm("fabs"))
_define(summed, types.float64, _Type)(_fold(ir.IRBuilder.fadd))
_define(least, types.float64, _Type)(_fold(_pick("<")))
_define(lesser, types.float64, types.Float, types.Float)(_pick("<"))
_define(greater, types.float64, types.Float, types.Float)(_pick(">"))
for _function, _result, _build in (
    (operator.add, _LANES, ir.IRBuilder.fadd),
    (operator.sub, _LANES, ir.IRBuilder.fsub),
    (operator.mul, _LANES, ir.IRBuilder.fmul),
    (operator.truediv, _LANES, ir.IRBuilder.fdiv),
    (at_least, _LANES, _at_least),
    (lesser, _LANES, _pick("<")),
    (greater, _LANES, _pick(">")),
    (below, types.intp, _below),
):
    for _kinds in ((_Type, _Type), (_Type, types.Float), (types.Float, _Type)):
        _define(_function, _result, *_kinds)(_build)
