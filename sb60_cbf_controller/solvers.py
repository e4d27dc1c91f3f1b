"""QP back ends. Each reads the packed problem from its record and leaves the solution there."""

from dataclasses import dataclass
from typing import Any

import daqp
import numpy as np

from sb60_core.compiled import Record
from sb60_core.joints import DOF, Array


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
    def of(cls, problem: Record) -> "Packed":
        size, rows = problem["variable_count"], problem["row_count"]
        return cls(
            problem["packed_hessian"][: size * size].reshape(size, size),
            problem["packed_linear"][:size],
            problem["packed_rows"][: rows * size].reshape(rows, size),
            problem["packed_lower"][: DOF + rows],
            problem["packed_upper"][: DOF + rows],
            problem["solution"][:size],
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
            eps_rel=1e-5,
            eps_prim_inf=1e-12,
            max_iter=4000,
            adaptive_rho_interval=25,
            check_dualgap=False,
            warm_starting=False,
            verbose=False,
        )

    def solve(self) -> bool:
        packed, (centre, units) = self._packed, self._box()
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

    def _box(self) -> tuple[Array, Array]:
        """The middle and half the width of the values that each variable can take."""
        packed = self._packed
        centre = (packed.upper[:DOF] + packed.lower[:DOF]) / 2
        units = np.maximum(packed.upper[:DOF] - centre, 1e-6)
        if len(packed.linear) == DOF:
            return centre, units
        rows, slack_scale = packed.rows[:, :DOF], -packed.rows[0, DOF]
        swing = np.maximum(abs(rows) @ units, 1e-9)
        least = np.maximum(rows @ centre - swing - packed.upper[DOF:], 0)
        return np.append(centre, least / slack_scale), np.append(units, swing / slack_scale)


SOLVERS: dict[str, type[Daqp] | type[Osqp]] = {"daqp": Daqp, "osqp": Osqp}
