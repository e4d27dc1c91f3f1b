"""Inverse kinematics: a closed form, and damped least squares for scheduled joints.

The closed form needs the pose, `bolting_tilt` and `feed_extension`. It takes its lengths from the
loaded model, but assumes the shipped boom's joint directions. The damped solver assumes nothing.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sb60_core.algebra import (
    Quaternion,
    Vector,
    along,
    clip,
    inverse,
    minus,
    multiply,
    norm,
    quaternion,
    rotate,
    rotation_between,
    row,
    solve_positive,
    turn,
    vector,
)
from sb60_core.compiled import kernel
from sb60_core.joints import BOLTING_TILT, DOF, EXTENSION, Array
from sb60_core.records import Record, array
from sb60_core.shapes import shaped
from sb60_description.boom import Boom
from sb60_description.itinerary import Target
from sb60_description.kinematics import place, tool_jacobian
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.scene import Scene

POSITION_TOLERANCE, ANGLE_TOLERANCE = 1e-4, 1e-4  # m and rad, of a solution that counts as exact
_ITERATIONS = 150
_DAMPING = 1e-9  # keeps a Jacobian of rank 5 solvable; the squared error is added to it


class Lengths(Record):
    """Ways between joints with every joint at zero, where all frames can be taken as parallel."""

    mount: Array = array(3)  # from `world` to the swing joint
    shoulder: Array = array(3)  # on to the lift joint
    arm: Array = array(3)  # on to the feed's tilt joint
    neck: Array = array(3)  # on to the feed's swing joint
    wrist: Array = array(3)  # on to the bolting joint
    feed: Array = array(3)  # on to the tip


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
        place(boom.record, np.zeros(DOF), self._at)
        stations = [np.zeros(3), *self._at.origins[[0, 1, 3, 4, 6]], self._at.points[TIP]]
        self.lengths = Lengths.new()
        for name, way in zip(LENGTHS.names or (), np.diff(stations, axis=0), strict=True):
            self.lengths[name] = way

    def closed_form(self, position: Array, orientation: Array, tilt: float, feed: float) -> Array:
        """The configuration for a pose, whatever the joint ranges; NaN where there is none."""
        q = np.empty(DOF)
        pose = tuple(_checked_pose(position, orientation).tolist())
        closed_form(self.lengths, pose[:3], pose[3:], float(tilt), float(feed), q)
        return q

    def closed_form_holds(self) -> bool:
        """Whether the joints point as the closed form assumes, tried against the model."""
        lower, upper = self.boom.lower, self.boom.upper
        q = lower + (upper - lower) * np.linspace(0.6, 0.3, DOF)
        found = self.closed_form(*self.boom.pose(q), q[BOLTING_TILT], q[EXTENSION])
        return bool(np.allclose(found, q, rtol=0, atol=2e-5))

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
            else np.linspace(lower[joint], upper[joint], steps)
            for joint in (BOLTING_TILT, EXTENSION)
        )
        pose = target.position, target.orientation
        seeds = (self.closed_form(*pose, tilt, feed) for tilt in tilts for feed in feeds)
        return [
            self.damped(*pose, np.where(np.isnan(seed), self.boom.home, seed), schedule)
            for seed in seeds
        ]


def clear_solutions(target: Target, scene: Scene, steps: int = 9) -> Array:
    """Distinct exact configurations for `target` with no negative margin, the clearest first."""
    attempts = InverseKinematics(scene.boom).attempts(target, steps)
    qs = np.array([attempt.q for attempt in attempts if attempt.exact]).reshape(-1, DOF)
    qs = qs[np.unique(qs.round(4), axis=0, return_index=True)[1]]
    least = scene.margins(qs).min(axis=1)
    return qs[np.argsort(-least, kind="stable")[: np.count_nonzero(least >= 0)]]


def _checked_pose(position: Array, orientation: Array) -> Array:
    parts = shaped(position, "a position", 3), shaped(orientation, "an orientation", 4)
    return np.concatenate(parts)


@kernel
def closed_form(
    lengths: Lengths, tip: Vector, tool: Quaternion, tilt: float, feed: float, q: Array
) -> None:
    """Fill `q`, by stepping back from the tip to the feed's swing joint."""
    rolled = multiply(tool, inverse(turn((0.0, 0.0, 1.0), tilt)))
    point = minus(tip, rotate(tool, along(vector(lengths.feed), (1.0, 0.0, 0.0), feed)))
    point = minus(minus(point, rotate(rolled, vector(lengths.wrist))), vector(lengths.mount))
    aside = lengths.shoulder[1] + lengths.arm[1] + lengths.neck[1]
    ahead = math.sqrt(point[0] ** 2 + point[1] ** 2 - aside**2)
    q[0] = math.atan2(point[1] * ahead - point[0] * aside, point[0] * ahead + point[1] * aside)

    # In the boom's vertical plane, the feed pitches up by q2 − q4, then swings, then rolls.
    rolled = multiply(inverse(turn((0.0, 0.0, 1.0), q[0])), rolled)
    x, y, z = rotate(rolled, (1.0, 0.0, 0.0))
    level = math.sqrt(x * x + z * z)
    pitch, cosine, sine = math.atan2(z, x), x / level, z / level
    q[4] = math.atan2(y, level)
    up = rotate(inverse(rolled), (-sine, 0.0, cosine))
    q[5] = math.atan2(up[1], up[2])

    out = ahead - lengths.shoulder[0] - cosine * lengths.neck[0] + sine * lengths.neck[2]
    rise = point[2] - lengths.shoulder[2] - sine * lengths.neck[0] - cosine * lengths.neck[2]
    above = lengths.arm[2]
    length = math.sqrt(out * out + rise * rise - above * above)
    q[1] = math.atan2(rise * length - out * above, out * length + rise * above)
    q[2], q[3], q[6], q[7] = length - lengths.arm[0], q[1] - pitch, tilt, feed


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
