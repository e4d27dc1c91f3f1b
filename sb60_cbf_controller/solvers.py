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

    ADMM stalls on this Hessian, so it gets the problem in coordinates where that is the identity.
    """

    def __init__(self, packed: Packed) -> None:
        import osqp  # slow to import, and not the default
        from scipy import sparse

        self._packed = packed
        size, count = len(packed.linear), len(packed.lower)
        self._constraints = np.eye(count, size)
        self._solver: Any = osqp.OSQP()
        self._solver.setup(
            sparse.identity(size, format="csc"),
            np.zeros(size),
            sparse.csc_matrix(np.ones((count, size))),
            -np.ones(count),
            np.ones(count),
            eps_abs=1e-8,
            eps_rel=1e-8,
            eps_prim_inf=1e-14,
            max_iter=20_000,
            adaptive_rho_interval=25,
            check_dualgap=False,
            scaling=0,
            verbose=False,
        )

    def solve(self) -> bool:
        packed = self._packed
        basis = np.linalg.inv(np.linalg.cholesky(packed.hessian)).T
        wish = -basis @ (basis.T @ packed.linear)
        self._constraints[DOF:] = packed.rows
        rows = self._constraints @ basis
        lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-12)
        at_wish = self._constraints @ wish
        self._solver.update(
            Ax=(rows / lengths[:, None]).ravel(order="F"),
            l=(packed.lower - at_wish) / lengths,
            u=(packed.upper - at_wish) / lengths,
        )
        result = self._solver.solve(raise_error=False)
        if result.info.status not in ("solved", "solved inaccurate"):
            self._solver.warm_start(x=np.zeros(len(wish)), y=np.zeros(len(lengths)))
            return False
        packed.solution[:] = wish + basis @ result.x
        return True


SOLVERS: dict[str, type[Daqp] | type[Osqp]] = {"daqp": Daqp, "osqp": Osqp}
