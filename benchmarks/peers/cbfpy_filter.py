"""The paper's QP in CBFpy. It is handed the finished cost, so only its filter is timed."""

import os
from typing import Any

# CBFpy's advice for a CPU; JAX reads it on import.
os.environ |= {
    "JAX_ENABLE_X64": "1",
    "JAX_PLATFORMS": "cpu",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
    "OPENBLAS_NUM_THREADS": "1",
}

import jax
import jax.numpy as jnp
import numpy as np
import pinocchio as pin
from cbfpy import CBF, CBFConfig

from benchmarks.peers.paper_problem import Problem
from sb60_core.joints import DOF, PRISMATIC, Array
from sb60_core.parameters import Settings
from sb60_description.boom import Boom

jax.config.update("jax_cpu_enable_async_dispatch", False)

# Loose enough to be fast, and tight enough to give our answer.
TOLERANCES = {"elastiqp": 1e-5, "qpax": 1e-8}
# Rows of the one array that a step passes; each further argument would cost a transfer.
STATE, LINEAR, LOWER, UPPER, HESSIAN = range(5)


class _Config(CBFConfig):
    def __init__(self, boom: Boom, settings: Settings, backend: str) -> None:
        self.boom, self.safety = boom, settings.safety
        example = np.vstack([np.zeros((HESSIAN, DOF)), np.eye(DOF)])
        ones = np.ones(DOF)
        super().__init__(
            DOF,
            DOF,
            -ones,
            ones,
            solver_tol=TOLERANCES[backend],
            backend=backend,
            init_args=(example,),
        )

    def f(self, z: Any, data: Any) -> Any:
        return jnp.zeros(DOF)

    def g(self, z: Any, data: Any) -> Any:
        return jnp.eye(DOF)

    def P(self, z: Any, u_des: Any, data: Any) -> Any:
        return data[HESSIAN:]

    def q(self, z: Any, u_des: Any, data: Any) -> Any:
        return data[LINEAR]

    def alpha(self, h: Any, data: Any) -> Any:
        return self.safety.barrier_rate * h

    def h_1(self, z: Any, data: Any) -> Any:
        record, pairs = self.boom.record.chain, np.array(self.boom.pairs)
        ends = _points(self.boom, z)[record["capsule_ends"][pairs]]
        first, second = ends[:, 0], ends[:, 1]
        # The closest places are stationary, so no derivative needs to pass through them.
        s, t = _closest(*jax.lax.stop_gradient((first, second)))
        gaps = _at(first, s) - _at(second, t)
        radii = record["radius"][pairs].sum(axis=1)
        return jnp.sqrt((gaps**2).sum(axis=1)) - radii - self.safety.safe_distance


class _BoundedCbf(CBF):
    """CBFpy's bounds on the command are constants; ours move with the last command."""

    def h_qp(self, z: Any, u_des: Any, data: Any) -> Any:
        rows = super().h_qp(z, u_des, data)[: self.num_cbf]
        return jnp.concatenate([rows, data[UPPER], -data[LOWER]])


jax.tree_util.register_static(_BoundedCbf)


class CbfpyFilter:
    """CBFpy has no warm start of its own. If `warm`, ElastiQP gets its QP and the last solution."""

    def __init__(self, boom: Boom, settings: Settings, backend: str, warm: bool) -> None:
        self.name, self.boom = f"CBFpy with {backend}, {'warm' if warm else 'cold'}", boom
        config = _Config(boom, settings, backend)
        cbf = _BoundedCbf.from_config(config)
        # The command and the multipliers of the last step; in the one array, behind the rest.
        self.last = np.zeros(DOF + cbf.num_cbf + 2 * DOF if warm else 0)
        size = config.init_args[0].size

        def step(flat: Any) -> Any:
            data, last = flat[:size].reshape(-1, DOF), flat[size:]
            if not warm:
                return cbf.safety_filter(data[STATE], data[LINEAR], data)
            from elastiqp.jax import solve

            hessian, linear, _, _, rows, bounds = cbf.qp_data(data[STATE], data[LINEAR], data)
            found = solve(
                *(hessian, linear, rows, bounds, jnp.asarray(cbf.constraint_relaxation_penalties)),
                eps_abs=cbf.solver_tol,
                warm_start=(last[:DOF], jnp.zeros(0), last[DOF:]),
            )
            return jnp.concatenate([found.x, found.z])

        self.compiled = jax.jit(step).lower(np.zeros(size + len(self.last))).compile()

    def prepare(self, problem: Problem) -> None:
        tick = problem.tick
        jacobian = self.boom.jacobian(tick.q)
        weighted = jacobian.T * problem.twist_weights
        hessian = weighted @ jacobian + np.diag(problem.joint_weights)
        linear = -weighted @ problem.twist - problem.joint_weights * problem.rest
        self.data = np.r_[tick.q, linear, tick.lower, tick.upper, hessian.ravel(), self.last]

    def step(self) -> Array:
        answer = np.asarray(self.compiled(self.data))
        self.last = answer[: len(self.last)]
        return answer[:DOF]


def _points(boom: Boom, q: Any) -> Any:
    """The capsules' ends, from the joints that Pinocchio read."""
    record, frames = boom.record.chain, [jnp.eye(4)]
    for joint in range(DOF):
        axis, twist = record["joint_axis"][:, joint], np.zeros((4, 4))
        if PRISMATIC[joint]:
            twist[:3, 3] = axis
        else:
            twist[:3, :3] = pin.skew(axis)
        fixed = boom.model.jointPlacements[joint + 1].homogeneous
        first = q[joint] if PRISMATIC[joint] else jnp.sin(q[joint])
        moved = fixed + first * (fixed @ twist) + (1 - jnp.cos(q[joint])) * (fixed @ twist @ twist)
        frames.append(frames[-1] @ moved)
    count = record["point_count"]
    offsets = np.column_stack([record["point_offset"][:count], np.ones(count)])
    return (jnp.stack(frames)[record["point_joints"][:count], :3] * offsets[:, None]).sum(axis=2)


def _at(segments: Any, shares: Any) -> Any:
    return segments[:, 0] + shares[:, None] * (segments[:, 1] - segments[:, 0])


def _closest(first: Any, second: Any) -> tuple[Any, Any]:
    def nearest(segments: Any, points: Any) -> Any:
        way = segments[:, 1] - segments[:, 0]
        return jnp.clip(((points - segments[:, 0]) * way).sum(1) / (way**2).sum(1), 0, 1)

    other = second[:, 1] - second[:, 0]
    normal = jnp.cross(first[:, 1] - first[:, 0], other)
    on_lines = (jnp.cross(second[:, 0] - first[:, 0], other) * normal).sum(1)
    s = jnp.clip(on_lines / jnp.maximum((normal**2).sum(1), 1e-30), 0, 1)
    t = nearest(second, _at(first, s))
    return nearest(first, _at(second, t)), t
