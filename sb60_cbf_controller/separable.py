"""Solve a QP whose cost has no cross terms and whose rows have no slack, as a jog's.

Each joint then takes clip(wish − Σ λ · row / weight), and a row's multiplier λ is the root of a
function that falls in straight pieces. The rows take turns until all of them are content.
"""

import math

from sb60_cbf_controller.problem import row_excess
from sb60_cbf_controller.records import Problem, Scratch
from sb60_core.algebra import clip, copy_into
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array

_TOLERANCE = 1e-12  # m/s
_MOST_TURNS = 6


@kernel
def solve_separable(problem: Problem, scratch: Scratch) -> bool:
    """True if `problem.solution` then meets every optimality condition."""
    unclipped, multipliers, command = scratch.unclipped, scratch.multipliers, problem.solution[:DOF]
    copy_into(unclipped, problem.wish)
    for turn in range(_MOST_TURNS):
        for index in range(problem.row_count):
            _push(problem, index, -multipliers[index] if turn else 0.0, unclipped)
            multipliers[index] = _multiplier(problem, index, unclipped, command)
            _push(problem, index, multipliers[index], unclipped)
        for joint in range(DOF):
            command[joint] = clip(unclipped[joint], problem.lower[joint], problem.upper[joint])
        is_optimal = True
        for index in range(problem.row_count):
            excess = row_excess(problem, index, command)
            is_optimal &= (abs(excess) if multipliers[index] else excess) <= _TOLERANCE
        if is_optimal:
            return True
    return False


@kernel
def _push(problem: Problem, index: int, multiplier: float, unclipped: Array) -> None:
    for joint in range(DOF):
        unclipped[joint] -= multiplier * _response(problem, index, joint)


@kernel
def _multiplier(problem: Problem, index: int, unclipped: Array, trial: Array) -> float:
    """The least that makes the row hold. It lies between two at which a joint meets a bound."""
    low, high, at_high = 0.0, math.inf, 0.0
    at_low = _excess(problem, index, low, unclipped, trial)
    for corner in range(2 * DOF if at_low > _TOLERANCE / 2 else 0):
        joint = corner // 2
        bound = problem.upper[joint] if corner % 2 else problem.lower[joint]
        multiplier = (unclipped[joint] - bound) / _response(problem, index, joint)
        if low < multiplier < high:
            excess = _excess(problem, index, multiplier, unclipped, trial)
            if excess > _TOLERANCE / 2:
                low, at_low = multiplier, excess
            else:
                high, at_high = multiplier, excess
    return low + (high - low) * min(at_low / (at_low - at_high), 1.0) if high < math.inf else low


@kernel
def _excess(
    problem: Problem, index: int, multiplier: float, unclipped: Array, trial: Array
) -> float:
    for joint in range(DOF):
        pushed = unclipped[joint] - multiplier * _response(problem, index, joint)
        trial[joint] = clip(pushed, problem.lower[joint], problem.upper[joint])
    return row_excess(problem, index, trial)


@kernel
def _response(problem: Problem, index: int, joint: int) -> float:
    return problem.rows[index, joint] / problem.hessian[joint, joint]
