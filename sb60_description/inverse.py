"""Inverse kinematics: the closed form, and damped least squares, which assumes nothing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sb60_core.algebra import (
    Vector,
    clip,
    minus,
    norm,
    quaternion,
    rotate,
    rotation_between,
    row,
    solve_positive,
    vector,
)
from sb60_core.compiled import kernel
from sb60_core.joints import BOLTING_TILT, DOF, EXTENSION, ROLL, Array
from sb60_core.records import Record, array
from sb60_core.shapes import shaped
from sb60_description.boom import Boom
from sb60_description.closed_form import Lengths, closed_form, measure
from sb60_description.itinerary import Target
from sb60_description.kinematics import place, tool_jacobian
from sb60_description.polish import Polisher, new_polisher, polish
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.scene import Scene

POSITION_TOLERANCE, ANGLE_TOLERANCE = 1e-4, 1e-4  # m and rad, of a solution that counts as exact
_MOST_SKEW = 15.0  # degrees by which an axis may be off, for polishing to be trusted
_PROBES = np.linspace((0.3, -0.1), (0.1, -0.3), DOF).T  # from home, where the closed form is tried
_ITERATIONS = 150
_DAMPING = 1e-9  # keeps a Jacobian of rank 5 solvable; the squared error is added to it


class _Descent(Record):
    jacobian: Array = array(6, DOF)
    matrix: Array = array(6, 6)
    error: Array = array(6)


LENGTHS = Lengths.dtype


@dataclass(frozen=True)
class Solution:
    """A configuration within the joint ranges, and by how much it misses the pose."""

    q: Array
    position_error: float  # m
    angle_error: float  # rad

    @property
    def exact(self) -> bool:
        return self.position_error < POSITION_TOLERANCE and self.angle_error < ANGLE_TOLERANCE


class InverseKinematics:
    """Both solvers for one boom. Orientations are (x, y, z, w)."""

    def __init__(self, boom: Boom) -> None:
        self.boom = boom
        self._at, self._work = Placement.new(), _Descent.new()
        self.lengths, self._skews = measure(boom)
        self._is_inexact = not all(map(self._is_exact_at, boom.home + _PROBES))
        self._polisher = new_polisher(boom, self._is_inexact, hold_locked=False)

    def closed_form(self, position: Array, orientation: Array, tilt: float, feed: float) -> Array:
        """The configuration for a pose, whatever the joint ranges; NaN where there is none."""
        pose = tuple(_checked_pose(position, orientation).tolist())
        q = self._estimate(position, orientation, tilt, feed)
        if self._is_inexact and not polish(self._polisher, pose[:3], pose[3:], q):
            q[:BOLTING_TILT] = np.nan
        return q

    def closed_form_holds(self) -> bool:
        """Whether the joints point nearly enough as the closed form assumes."""
        return not self.misfit()

    def misfit(self) -> str:
        """What points too far from where the closed form needs it, if anything."""
        names, drill = self.boom.names, rotate(tuple(self.lengths.from_tool), (1.0, 0.0, 0.0))
        if (skew := math.degrees(math.acos(np.clip(drill[0], -1, 1)))) > _MOST_SKEW:
            return f"the X axis of {names.tool} is {skew:.0f}° from that of {names.joints[-1]}"
        if len(off := np.flatnonzero(np.degrees(self._skews) > _MOST_SKEW)):
            name, skew = names.joints[off[0]], math.degrees(self._skews[off[0]])
            return f"the axis of {name} is {skew:.0f}° from where the shipped boom has it"
        return ""

    def drill_polisher(self) -> Polisher:
        """For holes, whose free roll makes up for a locked joint."""
        return new_polisher(self.boom, self._is_inexact, hold_locked=True)

    def damped(
        self,
        position: Array,
        orientation: Array,
        seed: Array,
        schedule: Mapping[int, float] | None = None,
    ) -> Solution:
        """Descend from `seed` to the pose, with the joints of `schedule` at their values."""
        q = np.clip(shaped(seed, "the seed", DOF), self.boom.lower, self.boom.upper)
        free = np.ones(DOF)
        for joint, value in (schedule or {}).items():
            q[joint], free[joint] = value, 0.0
        pose = _checked_pose(position, orientation)
        return Solution(q, *_descend(self.boom.record, pose, free, q, self._at, self._work))

    def attempts(self, target: Target, steps: int = 9) -> list[Solution]:
        """Tries for `target`, spread over `steps` values of each redundant joint. Some may miss."""
        lower, upper, schedule = self.boom.lower, self.boom.upper, target.schedule
        tilts, feeds = (
            [schedule[joint]]
            if joint in schedule
            else np.unique(np.linspace(lower[joint], upper[joint], steps))
            for joint in (BOLTING_TILT, EXTENSION)
        )
        pose = target.position, target.orientation
        seeds = (self._estimate(*pose, tilt, feed) for tilt in tilts for feed in feeds)
        return [
            self.damped(*pose, np.where(np.isnan(seed), self.boom.home, seed), schedule)
            for seed in seeds
        ]

    def _estimate(self, position: Array, orientation: Array, tilt: float, feed: float) -> Array:
        q, pose = np.empty(DOF), tuple(_checked_pose(position, orientation).tolist())
        closed_form(self.lengths, pose[:3], pose[3:], float(tilt), float(feed), q)
        return q

    def _is_exact_at(self, q: Array) -> bool:
        found = self._estimate(*self.boom.pose(q), q[BOLTING_TILT], q[EXTENSION])
        return bool(abs(np.sin((found - q) / 2)).max() < 1e-11)  # whole turns aside


def clear_solutions(target: Target, scene: Scene, steps: int = 9) -> Array:
    """Distinct exact configurations for `target` with no negative margin, the clearest first."""
    attempts = InverseKinematics(scene.boom).attempts(target, steps)
    qs = np.array([attempt.q for attempt in attempts if attempt.exact]).reshape(-1, DOF)
    if ROLL not in target.schedule:  # a range of over a turn has the same pose twice
        qs = np.vstack([qs + turns * math.tau * np.eye(DOF)[ROLL] for turns in (0, -1, 1)])
        qs = qs[(qs[:, ROLL] >= scene.boom.lower[ROLL]) & (qs[:, ROLL] <= scene.boom.upper[ROLL])]
    qs = qs[np.unique(qs.round(4), axis=0, return_index=True)[1]]
    least = scene.margins(qs).min(axis=1)
    return qs[np.argsort(-least, kind="stable")[: np.count_nonzero(least >= 0)]]


def _checked_pose(position: Array, orientation: Array) -> Array:
    parts = shaped(position, "a position", 3), shaped(orientation, "an orientation", 4)
    return np.concatenate(parts)


@kernel
def _descend(
    geometry: Geometry, pose: Array, free: Array, q: Array, at: Placement, work: _Descent
) -> tuple[float, float]:
    """Levenberg–Marquardt steps on `q`, within the ranges. Returns the two errors that remain."""
    distance, angle = 0.0, 0.0
    for iteration in range(_ITERATIONS + 1):
        place(geometry, q, at)
        miss = minus(vector(pose), row(at.points, TIP))
        twist = rotation_between(quaternion(at.orientation), (pose[3], pose[4], pose[5], pose[6]))
        distance, angle = norm(miss), norm(twist)
        if distance + angle < 1e-10 or iteration == _ITERATIONS:
            break
        tool_jacobian(geometry, at, work.jacobian)
        for joint in range(DOF):
            if not free[joint]:
                _drop_column(work, joint)
        for _ in range(DOF):
            _solve_step(work, miss, twist, _DAMPING + distance**2 + angle**2)
            if not _drop_blocked(geometry, q, work):
                break
        for joint in range(DOF):
            if free[joint]:
                moved = q[joint] + _step(work, joint)
                q[joint] = clip(moved, geometry.chain.lower[joint], geometry.chain.upper[joint])
    return distance, angle


@kernel
def _solve_step(work: _Descent, miss: Vector, twist: Vector, damping: float) -> None:
    """Leave (J Jᵀ + damping)⁻¹ times the error in `work.error`."""
    for i in range(6):
        work.error[i] = miss[i] if i < 3 else twist[i - 3]
        for k in range(6):
            work.matrix[i, k] = damping if i == k else 0.0
            for joint in range(DOF):
                work.matrix[i, k] += work.jacobian[i, joint] * work.jacobian[k, joint]
    solve_positive(work.matrix, work.error)


@kernel
def _step(work: _Descent, joint: int) -> float:
    step = 0.0
    for i in range(6):
        step += work.jacobian[i, joint] * work.error[i]
    return step


@kernel
def _drop_column(work: _Descent, joint: int) -> None:
    for i in range(6):
        work.jacobian[i, joint] = 0.0


@kernel
def _drop_blocked(geometry: Geometry, q: Array, work: _Descent) -> bool:
    """Take one joint out of the step if it pushes against the end of its range."""
    for joint in range(DOF):
        step = _step(work, joint)
        if (step < 0 and q[joint] <= geometry.chain.lower[joint]) or (
            step > 0 and q[joint] >= geometry.chain.upper[joint]
        ):
            _drop_column(work, joint)
            return True
    return False
