"""The paper's QP in Pink: two tasks, one box limit, its self-collision barrier, and DAQP."""

from typing import Any

import coal
import numpy as np
import pink
import pinocchio as pin
from pink.barriers import SelfCollisionBarrier
from pink.limits import Limit

from benchmarks.peers.paper_problem import Problem
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_description.boom import Boom


class _Box(Limit):
    """Ready-made bounds, which cost less than Pink's range, rate and acceleration limits."""

    rows = np.vstack([np.eye(DOF), -np.eye(DOF)])
    bounds = np.zeros(2 * DOF)

    def compute_qp_inequalities(self, configuration: Any, dt: float) -> tuple[Array, Array]:
        return self.rows, self.bounds * dt


class PinkFilter:
    """If `warm`, DAQP starts from the last solution."""

    def __init__(self, boom: Boom, settings: Settings, warm: bool) -> None:
        self.name, self.warm = f"Pink, {'warm' if warm else 'cold'}", warm
        self.boom, self.period = boom, settings.period
        model, shapes = boom.model, pin.GeometryModel()
        for capsule in boom.capsules:
            frames = [model.frames[model.getFrameId(link, pin.BODY)] for link in capsule.frames]
            shape = coal.Capsule(capsule.radius, 1.0)
            joint = frames[0].parentJoint
            shapes.addGeometryObject(pin.GeometryObject(capsule.name, joint, pin.SE3(1), shape))
        for first, second in boom.pairs:
            shapes.addCollisionPair(pin.CollisionPair(int(first), int(second)))
        self.state = pink.Configuration(
            model, model.createData(), boom.home, collision_model=shapes
        )
        self.tool, self.posture = pink.FrameTask("tool", 1.0, 1.0), pink.PostureTask(1.0)
        self.box, self.safety = _Box(), settings.safety

    def prepare(self, problem: Problem) -> None:
        """Not timed: the targets, and the capsules that change length, which Pink cannot model."""
        self.q, state, step = problem.tick.q, self.state, self.period * problem.twist
        self.start = self.period * problem.tick.last_command if self.warm else None
        state.update(self.q)
        for shape, ends in zip(
            state.collision_model.geometryObjects, self.boom.trace(self.q).ends[0], strict=True
        ):
            way = ends[1] - ends[0]
            turn = pin.Quaternion.FromTwoVectors(np.array([0.0, 0.0, 1.0]), way)
            in_world = pin.SE3(turn, ends.mean(axis=0))
            shape.placement = state.data.oMi[shape.parentJoint].actInv(in_world)
            shape.geometry.halfLength = np.linalg.norm(way) / 2
        tool = state.get_transform_frame_to_world("tool")
        local = (step.reshape(2, 3) @ tool.rotation).ravel()
        self.tool.set_target(tool * pin.exp6(local))
        self.tool.cost = np.sqrt(problem.twist_weights)
        self.posture.set_target(self.q + self.period * problem.rest)
        self.posture.cost = np.sqrt(problem.joint_weights)
        self.box.bounds = np.concatenate([problem.tick.upper, -problem.tick.lower])
        # Pink measures all pairs, but its rows cost most, so it gets only those that are active.
        self.barrier = SelfCollisionBarrier(
            max(problem.active_pairs, 1), self.safety.barrier_rate, 0.0, self.safety.safe_distance
        )

    def step(self) -> Array:
        self.state.update(self.q)
        return pink.solve_ik(
            self.state,
            [self.tool, self.posture],
            self.period,
            solver="daqp",
            limits=[self.box],
            barriers=[self.barrier],
            primal_tol=1e-10,
            initvals=self.start,
        )
