"""Pack the QP for a solver, and judge a command against it.

The paper's rows each get a slack variable. The braking rows get none.
"""

import math

from sb60_cbf_controller.records import PAPER, Problem, Workspace
from sb60_core.algebra import clip, copy_into, solve_positive
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.records import Integers


@kernel
def row_excess(problem: Problem, index: int, command: Array) -> float:
    """By how much `command` breaks a row, in m/s."""
    total = -problem.bounds[index]
    for joint in range(DOF):
        total += problem.rows[index, joint] * command[joint]
    return total


@kernel
def solve_free(hessian: Array, held: Integers, factor: Array, rhs: Array) -> None:
    """Solve `hessian` · x = `rhs` in place. Where `held` is not zero, `rhs` is x already."""
    for i in range(DOF):
        for j in range(DOF):
            fixed = held[i] or held[j]
            factor[i, j] = (1.0 if i == j else 0.0) if fixed else hessian[i, j]
            if held[j] and not held[i]:
                rhs[i] -= hessian[i, j] * rhs[j]
    solve_positive(factor, rhs)


@kernel
def allows(problem: Problem, command: Array) -> bool:
    """Whether lower ≤ command ≤ upper and rows · command ≤ bounds."""
    for joint in range(DOF):
        if not problem.lower[joint] - 1e-12 <= command[joint] <= problem.upper[joint] + 1e-12:
            return False
    for index in range(problem.row_count):  # noqa: SIM110 (Numba has no generators)
        if row_excess(problem, index, command) > 0:
            return False
    return True


@kernel
def keep_feasible(work: Workspace) -> None:
    """Ask no more of the braking rows than one command can give: to brake, and to steer out."""
    problem, stop, steered = work.problem, work.scratch.feasible_stop, work.scratch.steered_stop
    for joint in range(DOF):
        stop[joint] = clip(work.stop[joint], problem.lower[joint], problem.upper[joint])
        steered[joint] = 0.0
    for index in range(problem.row_count):
        excess = max(row_excess(problem, index, stop), 0.0)
        for joint in range(DOF):
            steered[joint] -= excess * problem.rows[index, joint]
    for joint in range(DOF):
        edge = problem.upper[joint] if steered[joint] > 0 else problem.lower[joint]
        # Short of the limits, so that the solver is left more than a single point.
        steered[joint] = stop[joint] + (0.8 if steered[joint] else 0.0) * (edge - stop[joint])
    for index in range(problem.row_count):
        if row_excess(problem, index, steered) > max(row_excess(problem, index, stop), 0.0):
            copy_into(steered, stop)
    for index in range(problem.row_count):
        problem.bounds[index] += max(row_excess(problem, index, steered), 0.0)


@kernel
def pack(work: Workspace) -> None:
    """Minimise ½ zᵀHz + fᵀz for z = (u, slack). The first bounds are on u, the rest on the rows."""
    problem, rows = work.problem, work.problem.row_count
    size = problem.variable_count = DOF + (rows if work.barrier == PAPER else 0)
    for i in range(size):
        problem.packed_linear[i] = 0.0
        for j in range(size):
            entry = problem.hessian[i, j] if max(i, j) < DOF else (1.0 if i == j else 0.0)
            problem.packed_hessian[i * size + j] = entry
            if max(i, j) < DOF:
                problem.packed_linear[i] -= entry * problem.wish[j]
    for joint in range(DOF):
        problem.packed_lower[joint] = problem.lower[joint]
        problem.packed_upper[joint] = problem.upper[joint]
    for index in range(rows):
        for j in range(size):
            problem.packed_rows[index * size + j] = problem.rows[index, j] if j < DOF else 0.0
        if work.barrier == PAPER:
            problem.packed_rows[index * size + DOF + index] = -work.slack_scale
        problem.packed_lower[DOF + index] = -math.inf
        problem.packed_upper[DOF + index] = problem.bounds[index]


@kernel
def residual(problem: Problem) -> float:
    """By how much the solver's answer breaks the packed problem; infinite if it is not finite."""
    size, worst = problem.variable_count, 0.0
    for index in range(DOF + problem.row_count):
        value = problem.solution[index] if index < DOF else 0.0
        for j in range(size if index >= DOF else 0):
            value += problem.packed_rows[(index - DOF) * size + j] * problem.solution[j]
        if not math.isfinite(value):
            return math.inf
        worst = max(worst, value - problem.packed_upper[index], problem.packed_lower[index] - value)
    return worst
