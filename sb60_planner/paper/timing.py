"""Septic timing: each segment starts and ends with no velocity, acceleration or jerk."""

import math
from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial

from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_planner.paper.transit import Transit, Waypoint

SEPTIC = Polynomial([0, 0, 0, 0, 35, -84, 70, -20])
PEAKS = (35 / 16, 84 * math.sqrt(5) / 25, 105 / 2)  # κ of its first three derivatives
LEAST_TICKS = 5
KNOTS = 32  # a segment; cubic pieces between them stay within 3 µm a metre of the septic


def timed_reference(transit: Transit, route: list[Waypoint], settings: Settings) -> Reference:
    """Stop at each waypoint. The posture blends the waypoints' IK solutions by the same septic."""
    postures = [transit.start, *(found.q for found in transit.solve(route[1:-1])), transit.goal]
    rates = transit.boom.rates(settings.rate_profile)
    phases = np.linspace(0, 1, KNOTS + 1)
    shares, slopes = SEPTIC(phases)[:, None], SEPTIC.deriv()(phases)[:, None]
    segments: list[list[Array]] = []
    clock = 0.0
    for (a, q_a), (b, q_b) in pairwise(zip(route, postures, strict=True)):
        way, advance, change = b.position - a.position, b.progress - a.progress, q_b - q_a
        orientations, turns = transit.turn.at(a.progress + advance * shares[:, 0])
        angle = abs(advance) * np.linalg.norm(turns, axis=1).max()
        seconds = duration(way, angle, change, transit.scheduled, rates, settings)
        segment = (
            clock + seconds * phases,
            a.position + shares * way,
            orientations,
            slopes / seconds * np.column_stack([np.tile(way, (KNOTS + 1, 1)), advance * turns]),
            q_a + shares * change,
            slopes / seconds * change,
        )
        # Each segment's first knot is the last of the one before.
        segments.append([column[bool(segments) :] for column in segment])
        clock += seconds
    return Reference.build(*map(np.concatenate, zip(*segments, strict=True)))


def duration(
    way: Array,
    angle: float,
    change: Array,
    scheduled: list[int],
    rates: tuple[Array, Array],
    settings: Settings,
) -> float:
    """Seconds for a segment that moves the tip by `way` and the joints by `change`."""
    timing, degrees = settings.timing, math.degrees(angle)
    joint_times = [_least_time(*joint) for joint in zip(abs(change), *rates, strict=True)]
    if timing.rule == "joint":
        # The paper's rule has the joints alone, and then outruns the controller's clamps.
        times = [
            *joint_times,
            _least_time(float(np.linalg.norm(way)), timing.speed),
            _least_time(degrees, timing.angular_speed),
        ]
    else:
        times = [
            _least_time(abs(way).max(), timing.speed, timing.acceleration, timing.jerk),
            _least_time(
                degrees, timing.angular_speed, timing.angular_acceleration, timing.angular_jerk
            ),
            *(joint_times[joint] for joint in scheduled),
        ]
    unscaled = max(*times, LEAST_TICKS * settings.period)
    return settings.period * math.ceil(timing.scale * unscaled / settings.period - 1e-9)


def _least_time(distance: float, *limits: float) -> float:
    """The shortest septic over `distance` within limits on its first derivatives."""
    return max(
        (peak * distance / limit) ** (1 / order)
        for order, (peak, limit) in enumerate(zip(PEAKS, limits, strict=False), 1)
    )
