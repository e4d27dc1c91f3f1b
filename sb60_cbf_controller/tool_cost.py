"""The terms of the QP's cost that come from the tool's Jacobian in the scratch record."""

from sb60_cbf_controller.records import Workspace
from sb60_core.algebra import Vector
from sb60_core.compiled import kernel
from sb60_core.joints import DOF


@kernel
def pull(work: Workspace, joint: int, linear: Vector, angular: Vector) -> float:
    """One element of Jᵀ (linear, angular)."""
    jacobian, total = work.scratch.jacobian, 0.0
    for i in range(3):
        total += jacobian[i, joint] * linear[i] + jacobian[3 + i, joint] * angular[i]
    return total


@kernel
def start_hessian(work: Workspace, linear: float, angular: float, diagonal: float) -> None:
    """Jᵀ W J + diagonal · I."""
    jacobian, hessian = work.scratch.jacobian, work.problem.hessian
    for i in range(DOF):
        moves = linear * jacobian[0, i], linear * jacobian[1, i], linear * jacobian[2, i]
        turns = angular * jacobian[3, i], angular * jacobian[4, i], angular * jacobian[5, i]
        for j in range(DOF):
            hessian[i, j] = pull(work, j, moves, turns)
        hessian[i, i] += diagonal
