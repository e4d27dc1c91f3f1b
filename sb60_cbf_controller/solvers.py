"""QP back ends. Each reads the packed problem from its record and leaves the solution there."""

from dataclasses import dataclass
from typing import Any

import daqp
import numpy as np

from sb60_cbf_controller.records import Problem
from sb60_core.joints import DOF, Array

_NARROWEST = 1e-12  # unit of a variable whose bounds meet


@dataclass(frozen=True, slots=True)
class Packed:
    """Views of the packed problem at one size; see `problem.pack`."""

    hessian: Array
    linear: Array
    rows: Array
    lower: Array
    upper: Array
    solution: Array

    @classmethod
    def of(cls, problem: Problem) -> "Packed":
        size, rows = problem.variable_count, problem.row_count
        return cls(
            problem.packed_hessian[: size * size].reshape(size, size),
            problem.packed_linear[:size],
            problem.packed_rows[: rows * size].reshape(rows, size),
            problem.packed_lower[: DOF + rows],
            problem.packed_upper[: DOF + rows],
            problem.solution[:size],
        )


class Daqp:
    """A dual active-set method for problems of one size."""

    def __init__(self, packed: Packed) -> None:
        self._solution = packed.solution
        sense = np.zeros(len(packed.lower), np.int32)
        self._data = packed.hessian, packed.linear, packed.rows, packed.upper, packed.lower, sense

    def solve(self) -> bool:
        self._solution[:], _, flag, _ = daqp.solve(*self._data, primal_tol=1e-9)
        return flag > 0


class Osqp:
    """ADMM for problems of one size, so its sparsity pattern never changes.

    Its tolerances are absolute and a tick's bounds are narrow, so it gets the problem in units of
    those bounds.
    """

    def __init__(self, packed: Packed) -> None:
        import osqp  # slow to import, and not the default
        from scipy import sparse

        self._packed = packed
        size, count = len(packed.linear), len(packed.lower)
        self._constraints = np.eye(count, size)
        self._triangle = np.tril_indices(size)
        self._solver: Any = osqp.OSQP()
        self._solver.setup(
            sparse.csc_matrix(np.triu(1 + np.eye(size))),
            np.zeros(size),
            sparse.csc_matrix(np.ones((count, size))),
            -np.ones(count),
            np.ones(count),
            eps_abs=1e-5,
            eps_rel=1e-7,
            eps_prim_inf=1e-12,
            max_iter=4000,
            adaptive_rho_interval=25,
            check_dualgap=False,
            warm_starting=False,
            verbose=False,
        )

    def solve(self) -> bool:
        packed = self._packed
        packed.lower[:DOF], packed.upper[:DOF] = _pinned_bounds(packed)
        centre = (packed.upper[:DOF] + packed.lower[:DOF]) / 2
        units = np.maximum(packed.upper[:DOF] - centre, _NARROWEST)
        if len(packed.linear) > DOF:
            least, most = _slack_range(packed, centre, units)
            centre = np.append(centre, least)
            units = np.append(units, np.maximum(most - least, _NARROWEST))
        hessian = packed.hessian * units * units[:, None]
        linear = (packed.hessian @ centre + packed.linear) * units
        cost_unit = max(abs(linear[:DOF]).max(), hessian[:DOF, :DOF].max())
        self._constraints[DOF:] = packed.rows
        rows, at_centre = self._constraints * units, self._constraints @ centre
        lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-12)
        self._solver.update(
            Px=hessian[self._triangle] / cost_unit,
            q=linear / cost_unit,
            Ax=(rows / lengths[:, None]).ravel(order="F"),
            l=(packed.lower - at_centre) / lengths,
            u=(packed.upper - at_centre) / lengths,
        )
        result = self._solver.solve(raise_error=False)
        if result.info.status not in ("solved", "solved inaccurate"):
            self._solver.update_settings(rho=0.1)  # a failure leaves it far off
            return False
        packed.solution[:] = centre + units * result.x
        return True


def _pinned_bounds(packed: Packed) -> tuple[Array, Array]:
    """The bounds on u, with each joint pinned to one of them if the cost always slopes that way.

    Slack that cannot be avoided outweighs the tracking cost by more than ADMM resolves.
    """
    lower, upper = packed.lower[:DOF], packed.upper[:DOF]
    if len(packed.linear) == DOF:
        return lower, upper
    centre, units = (upper + lower) / 2, (upper - lower) / 2
    least, most = _slack_range(packed, centre, units)
    hessian, rows = packed.hessian[:DOF, :DOF], packed.rows[:, :DOF] / -packed.rows[0, DOF]
    slope = hessian @ centre + packed.linear[:DOF] + (most + least) / 2 @ rows
    doubt = abs(hessian) @ units + (most - least) / 2 @ abs(rows)
    return np.where(slope < -doubt, upper, lower), np.where(slope > doubt, lower, upper)


def _slack_range(packed: Packed, centre: Array, units: Array) -> Array:
    """The least and the most slack that each row needs while u is within `centre` ± `units`."""
    rows = packed.rows[:, :DOF]
    excess = rows @ centre - packed.upper[DOF:] + np.outer([-1, 1], abs(rows) @ units)
    return np.maximum(excess, 0) / -packed.rows[0, DOF]


SOLVERS: dict[str, type[Daqp] | type[Osqp]] = {"daqp": Daqp, "osqp": Osqp}
