"""Solve the QP with the constraints that bound the last tick, which seldom change.

Held as equalities they give a command in closed form. It counts only if it meets every optimality
condition of the whole QP, so it is the command that a solver would find.
"""

from sb60_cbf_controller.problem import row_excess, solve_free
from sb60_cbf_controller.records import PAPER, Problem, Workspace
from sb60_core.algebra import solve_positive, substitute
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array

_TOLERANCE = 1e-10  # m/s or rad/s


@kernel
def note_active_set(problem: Problem, command: Array) -> None:
    active = problem.active
    for joint in range(DOF):
        at_upper = command[joint] >= problem.upper[joint] - _TOLERANCE
        at_lower = command[joint] <= problem.lower[joint] + _TOLERANCE
        active.sides[joint] = 1 if at_upper else -1 if at_lower else 0
    active.count = 0
    for index in range(problem.row_count):
        if row_excess(problem, index, command) >= -_TOLERANCE and active.count < DOF:
            active.rows[active.count] = index
            active.count += 1


@kernel
def reuse_active_set(work: Workspace) -> bool:
    """True if the noted constraints give the optimum, which is then in `problem.solution`."""
    problem, active = work.problem, work.problem.active
    if active.count and active.rows[active.count - 1] >= problem.row_count:
        return False
    # A row with slack gives way in proportion to its multiplier.
    softness = work.slack_scale**2 if work.barrier == PAPER else 0.0
    command = problem.solution[:DOF]
    _solve_on_bounds(problem, work.scratch.factor, command)
    _pull_onto_rows(problem, work.scratch.factor, softness, command)
    return _is_optimal(problem, softness, command)


@kernel
def _solve_on_bounds(problem: Problem, factor: Array, command: Array) -> None:
    sides = problem.active.sides
    for i in range(DOF):
        bound = problem.upper[i] if sides[i] > 0 else problem.lower[i]
        command[i] = bound - problem.wish[i] if sides[i] else 0.0
    solve_free(problem.hessian, sides, factor, command)
    for i in range(DOF):
        command[i] += problem.wish[i]


@kernel
def _pull_onto_rows(problem: Problem, factor: Array, softness: float, command: Array) -> None:
    """Find the rows' multipliers from the Schur complement, and move the free joints by them."""
    active = problem.active
    for k in range(active.count):
        for joint in range(DOF):
            free = active.sides[joint] == 0
            active.responses[k, joint] = problem.rows[active.rows[k], joint] if free else 0.0
        substitute(factor, active.responses[k])
        active.multipliers[k] = row_excess(problem, active.rows[k], command)
        for other in range(k + 1):
            total = softness if other == k else 0.0
            for joint in range(DOF):
                total += problem.rows[active.rows[other], joint] * active.responses[k, joint]
            active.schur[k, other] = total
    solve_positive(active.schur, active.multipliers[: active.count])
    for k in range(active.count):
        for joint in range(DOF):
            command[joint] -= active.multipliers[k] * active.responses[k, joint]


@kernel
def _is_optimal(problem: Problem, softness: float, command: Array) -> bool:
    """The KKT conditions, written so that the NaN of dependent rows fails them."""
    active, k = problem.active, 0
    for index in range(problem.row_count):
        excess = row_excess(problem, index, command)
        if k < active.count and active.rows[k] == index:
            if not active.multipliers[k] >= 0:
                return False
            excess = abs(excess - softness * active.multipliers[k])
            k += 1
        if not excess <= _TOLERANCE:
            return False
    for i in range(DOF):
        if not problem.lower[i] - _TOLERANCE <= command[i] <= problem.upper[i] + _TOLERANCE:
            return False
        if active.sides[i] != 0 and problem.lower[i] < problem.upper[i]:
            slope = 0.0
            for j in range(DOF):
                slope += problem.hessian[i, j] * (command[j] - problem.wish[j])
            for k in range(active.count):
                slope += active.multipliers[k] * problem.rows[active.rows[k], i]
            if slope * active.sides[i] > 0:
                return False
    return True
