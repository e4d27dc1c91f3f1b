"""A trajectory of joints, interpolated as ros2_control's trajectory controller does it."""

import math
from dataclasses import dataclass

import numpy as np

from sb60_core.joints import DOF, Array
from sb60_core.reference import (
    KNOT_SIZE,
    LINEAR,
    ORIENTATION,
    POSITION,
    POSTURE,
    POSTURE_RATE,
    TIME,
    Reference,
)

_SHORTEST_PIECE = 1e-3  # s
# A reference is made of cubics, so a quintic is cut into parts.
_PART_TIME, _MOST_PARTS = 0.1, 16  # s


@dataclass(frozen=True)
class Waypoints:
    """A column is NaN for a joint that stands, and a row for derivatives that are not given."""

    times: Array  # (n,) s from the start, rising
    positions: Array  # (n, 8)
    velocities: Array
    accelerations: Array


class JointPath:
    """Pieces are linear, cubic where both ends give velocities, and quintic with accelerations.

    A piece that would break a limit in `rate` takes longer, and keeps its shape.
    """

    def __init__(self, points: Waypoints, rate: Array) -> None:
        self.points, self._rate = points, rate
        self._pieces = _knots(points, rate)

    def reference(
        self, positions: Array, velocities: Array, since: float, blend: float, shortest: float
    ) -> Reference:
        """From this state, `since` seconds after the start, to the next point and on.

        Points within `blend` seconds are left out, and the last is at least `shortest` away.
        """
        points, last = self.points, len(self.points.times) - 1
        first = min(int(np.searchsorted(points.times, since + blend)), last)
        span = max(points.times[first] - since, shortest if first == last else 0, _SHORTEST_PIECE)
        # In a stream, a quintic would start without acceleration again and again.
        start = np.array([positions, velocities, np.full(DOF, np.nan if shortest else 0.0)])
        goal = points.positions[first], points.velocities[first], points.accelerations[first]
        ends = np.stack([start, goal], axis=1)
        way_in = _knots(Waypoints(np.array([0, span]), *ends), self._rate, from_motion=True)[0]
        knots = np.vstack([way_in, self._pieces[first:].reshape(-1, KNOT_SIZE)])
        if first < last:
            knots[len(way_in) :, TIME] += way_in[-1, TIME] - knots[len(way_in), TIME]
        return Reference(knots)


def _knots(points: Waypoints, rate: Array, from_motion: bool = False) -> Array:
    """(pieces, knots, KNOT_SIZE). Each piece has both of its ends, so a corner stays a corner."""
    given = np.diff(points.times)[:, None]
    changes = np.diff(points.positions, axis=0)
    needed = np.nan_to_num(abs(changes) / rate).max(axis=1, keepdims=True, initial=0)
    spans = np.maximum(given, needed)
    is_quintic = np.isfinite(points.accelerations).any()
    parts = min(math.ceil(spans.max(initial=0) / _PART_TIME), _MOST_PARTS) if is_quintic else 1
    shares = np.linspace(0, 1, max(parts, 1) + 1)
    terms = _polynomials(points, changes, spans if from_motion else given, given)
    powers = np.vander(shares, len(terms), increasing=True)
    slopes = powers[:, :-1] * np.arange(1, len(terms))
    knots = np.zeros((len(spans), len(shares), KNOT_SIZE))
    times = np.cumsum(spans)[:, None] - spans * (1 - shares)
    knots[..., TIME] = np.maximum.accumulate(times.ravel()).reshape(times.shape)  # rounding
    knots[..., POSITION:ORIENTATION], knots[..., LINEAR - 1] = np.nan, 1.0
    knots[..., POSTURE:POSTURE_RATE] = np.einsum("kp,pnj->nkj", powers, terms)
    knots[..., POSTURE_RATE:] = np.einsum("kp,pnj->nkj", slopes, terms[1:] / spans)
    return knots


def _polynomials(points: Waypoints, change: Array, start_spans: Array, spans: Array) -> Array:
    """(6, pieces, 8): the factors of each power of the share of a piece."""
    v0, v1 = points.velocities[:-1] * start_spans, points.velocities[1:] * spans
    a0, a1 = points.accelerations[:-1] * spans**2, points.accelerations[1:] * spans**2
    is_linear = np.isnan(v0 + v1)
    v0, v1 = np.where(is_linear, change, v0), np.where(is_linear, change, v1)
    is_cubic = is_linear | np.isnan(a0 + a1)
    a0 = np.where(is_cubic, 6 * change - 4 * v0 - 2 * v1, a0)
    a1 = np.where(is_cubic, 2 * v0 + 4 * v1 - 6 * change, a1)
    # What the first three terms leave of the end's position, velocity and acceleration.
    p, v, a = change - v0 - a0 / 2, v1 - v0 - a0, a1 - a0
    upper = 10 * p - 4 * v + a / 2, 7 * v - 15 * p - a, 6 * p - 3 * v + a / 2
    return np.array([points.positions[:-1], v0, a0 / 2, *upper])
