"""Eight values, such as one for each joint, which a kernel computes with in vector registers.

Numba takes a loop over eight joints one by one. Lanes have +, −, ×, /, abs and the functions here,
and mix with floats. Outside a kernel they are plain arrays.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types

from sb60_core import lane_code as code
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array

WIDTH = DOF
Lanes = Any  # they stand in for floats too, as in the vectors of `algebra`


def lanes(values: Array) -> Lanes:
    """A copy of eight numbers."""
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


code.define(lanes, code.LANES, types.Array)(lambda builder, row: row.load(builder))
code.define(put, types.none, types.Array, code.Type)(lambda builder, row, v: row.store(builder, v))
code.define(picked, code.LANES, types.Array, code.Type)(
    lambda builder, row, at: row.pick(builder, at)
)
code.define(rounded, code.LANES, code.Type)(code.llvm("rint"))
code.define(root, code.LANES, code.Type)(code.llvm("sqrt"))
code.define(shifted, code.LANES, code.Type, types.Integer)(code.shifted)
code.define(abs, code.LANES, code.Type)(code.llvm("fabs"))
code.define(summed, types.float64, code.Type)(code.fold(ir.IRBuilder.fadd))
code.define(least, types.float64, code.Type)(code.fold(code.pick("<")))
code.define(lesser, types.float64, types.Number, types.Number)(code.pick("<"))
code.define(greater, types.float64, types.Number, types.Number)(code.pick(">"))
for _function, _result, _build in (
    (operator.add, code.LANES, ir.IRBuilder.fadd),
    (operator.sub, code.LANES, ir.IRBuilder.fsub),
    (operator.mul, code.LANES, ir.IRBuilder.fmul),
    (operator.truediv, code.LANES, ir.IRBuilder.fdiv),
    (at_least, code.LANES, code.at_least),
    (lesser, code.LANES, code.pick("<")),
    (greater, code.LANES, code.pick(">")),
    (below, types.intp, code.below),
):
    for _kinds in ((code.Type, code.Type), (code.Type, types.Number), (types.Number, code.Type)):
        code.define(_function, _result, *_kinds)(_build)
