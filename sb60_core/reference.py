"""A timed reference for one hop: what the planner makes and the controller follows."""

from dataclasses import dataclass

import numpy as np

from sb60_core.algebra import (
    clip,
    exponential,
    multiply,
    quaternion,
    rotation_between,
)
from sb60_core.compiled import kernel
from sb60_core.errors import InputError
from sb60_core.joints import DOF, Array
from sb60_core.shapes import shaped

# Where each part of a knot starts.
TIME, POSITION, ORIENTATION, LINEAR, ANGULAR, POSTURE, POSTURE_RATE = 0, 1, 4, 8, 11, 14, 22
KNOT_SIZE = POSTURE_RATE + DOF


@dataclass(frozen=True)
class Reference:
    """Knots of tool pose and posture, joined by cubic Hermite pieces.

    A last piece without motion is the hold: it starts once the target is measured as reached.
    Posture columns are NaN for a joint that the reference leaves to the controller.
    """

    knots: Array

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "knots", shaped(self.knots, "a reference's knots", None, KNOT_SIZE)
        )
        if not len(self.knots):
            raise InputError("the reference has no points")

    @classmethod
    def build(
        cls,
        times: Array,
        positions: Array,
        orientations: Array,
        twists: Array,
        postures: Array | None = None,
        posture_rates: Array | None = None,
    ) -> "Reference":
        """Check and pack the knots. Twists are (linear, angular) in `world`."""
        times = shaped(times, "the reference's times", None)
        if not len(times):
            raise InputError("the reference has no points")

        def rows(values: Array, what: str, size: int) -> Array:
            return shaped(values, f"the reference's {what}", len(times), size)

        poses = rows(positions, "positions", 3), rows(orientations, "orientations", 4)
        pose_part = np.column_stack([times, *poses, rows(twists, "twists", 6)])
        _refuse_where(~np.isfinite(pose_part).all(axis=1), "holds a NaN or an infinity")
        _refuse_where(np.diff(times, prepend=-1e-12) <= 0, "is not later than the point before it")
        lengths = np.linalg.norm(pose_part[:, ORIENTATION:LINEAR], axis=1)
        _refuse_where(abs(lengths - 1) > 0.1, "has a quaternion that is not of unit length")
        pose_part[:, ORIENTATION:LINEAR] /= lengths[:, None]
        if postures is None:
            postures = np.full((len(times), DOF), np.nan)
        if posture_rates is None:
            posture_rates = np.zeros((len(times), DOF))
        joints = rows(postures, "postures", DOF), rows(posture_rates, "posture rates", DOF)
        return cls(np.column_stack([pose_part, *joints]))

    @property
    def times(self) -> Array:
        return self.knots[:, TIME]

    @property
    def positions(self) -> Array:
        return self.knots[:, POSITION:ORIENTATION]

    @property
    def orientations(self) -> Array:
        return self.knots[:, ORIENTATION:LINEAR]

    @property
    def twists(self) -> Array:
        return self.knots[:, LINEAR:POSTURE]

    @property
    def postures(self) -> Array:
        return self.knots[:, POSTURE:POSTURE_RATE]

    @property
    def posture_rates(self) -> Array:
        return self.knots[:, POSTURE_RATE:]

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @property
    def arrival(self) -> float:
        """When the motion ends and the hold begins."""
        last = np.nan_to_num(self.knots[-2:, POSITION:])
        holds = len(last) == 2 and np.allclose(last[0], last[1], rtol=0, atol=1e-12)
        return float(self.times[-2 if holds else -1])

    def with_hold(self, seconds: float) -> "Reference":
        """This reference, then `seconds` at its last pose. It must end at rest."""
        if seconds < 1e-6:
            return self
        knots = np.vstack([self.knots, self.knots[-1]])
        knots[-1, TIME] += seconds
        return Reference(knots)

    def at(self, time: float) -> Array:
        """The knot that would stand at `time`."""
        knot = np.empty(KNOT_SIZE)
        sample(self.knots, float(time), knot)
        return knot


def _refuse_where(faults: np.ndarray, cause: str) -> None:
    if faults.any():
        raise InputError(f"point {int(np.argmax(faults))} of the reference {cause}")


@kernel
def hermite(
    change: float, start_rate: float, end_rate: float, span: float, share: float
) -> tuple[float, float]:
    """Offset from the start, and rate, at `share` of a cubic piece that lasts `span`."""
    first = start_rate * span
    second = 3 * change - 2 * first - end_rate * span
    third = change - first - second
    offset = share * (first + share * (second + share * third))
    return offset, (first + share * (2 * second + 3 * share * third)) / span


@kernel
def sample(knots: Array, time: float, out: Array) -> None:
    """Interpolate into `out`. Outside its times the reference stands still."""
    a, b = 0, len(knots) - 1
    while b - a > 1:
        middle = (a + b) // 2
        a, b = (middle, b) if knots[middle, TIME] <= time else (a, middle)
    span = max(knots[b, TIME] - knots[a, TIME], 1e-9)
    share = clip((time - knots[a, TIME]) / span, 0.0, 1.0)
    moving = 1.0 if knots[0, TIME] <= time < knots[-1, TIME] else 0.0
    out[TIME] = time
    for values, rates, size in ((POSITION, LINEAR, 3), (POSTURE, POSTURE_RATE, DOF)):
        for i in range(size):
            change = knots[b, values + i] - knots[a, values + i]
            offset, rate = hermite(change, knots[a, rates + i], knots[b, rates + i], span, share)
            out[values + i], out[rates + i] = knots[a, values + i] + offset, rate * moving
    start = quaternion(knots[a, ORIENTATION:LINEAR])
    whole = rotation_between(start, quaternion(knots[b, ORIENTATION:LINEAR]))
    for i in range(3):
        offset, rate = hermite(whole[i], knots[a, ANGULAR + i], knots[b, ANGULAR + i], span, share)
        out[ORIENTATION + i], out[ANGULAR + i] = offset, rate * moving
    turned = exponential((out[ORIENTATION], out[ORIENTATION + 1], out[ORIENTATION + 2]))
    orientation = multiply(turned, start)
    for i in range(4):
        out[ORIENTATION + i] = orientation[i]
