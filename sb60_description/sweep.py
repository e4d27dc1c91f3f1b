"""Lower bounds on the margins over a whole straight move in joint space.

With x running from 0 to 1 along the move, a point strays from its chord by at most
bend · x(1 − x) / 2, where `bend` bounds its second derivative. Two points on chords whose gap
changes by v keep a squared distance of lerp(d₀², d₁²) − v² x(1 − x). The bounds tighten with the
square of the move's length, so halving a move that they fail on soon settles it.
"""

import math

from sb60_core.algebra import Vector, dot, minus, row
from sb60_core.compiled import Record, kernel
from sb60_description.records import TIP
from sb60_description.rock import corridor_margin, to_tunnel, zone_margin


@kernel
def bound_margin(geometry: Record, a: Record, b: Record, margin: int) -> float:
    """A lower bound on one margin between two measured placements."""
    return bound_reduced(geometry, a, b, margin, 0.0, 0.0)


@kernel
def bound_reduced(
    geometry: Record, a: Record, b: Record, margin: int, less_a: float, less_b: float
) -> float:
    """The same for the margin less an allowance that runs evenly from `less_a` to `less_b`."""
    if margin < geometry.pair_count:
        return _bound_pair(geometry, a, b, margin, less_a, less_b)
    if margin == geometry.margin_count - 2:
        return bound_zone(geometry, a, b, (less_a, less_b), (less_a, less_b))
    if margin == geometry.margin_count - 1:
        bend = point_bend(geometry, a, b, TIP)
    else:
        bend = _capsule_bend(geometry, a, b, margin - geometry.pair_count)
    return dip(a.margins[margin] - less_a, b.margins[margin] - less_b, bend / 2)


@kernel
def dip(start: float, end: float, sag: float) -> float:
    """The least of lerp(start, end) − sag · x(1 − x) for x from 0 to 1."""
    rise = abs(end - start)
    if rise >= sag:
        return min(start, end)
    return min(start, end) - (sag - rise) ** 2 / (4 * sag)


@kernel
def point_bend(geometry: Record, a: Record, b: Record, point: int) -> float:
    """A bound on the point's second derivative: each joint's sweep, turned by those before it."""
    bend, turned = 0.0, 0.0
    for joint in range(geometry.point_joints[point]):
        change = abs(b.q[joint] - a.q[joint])
        own_turn = 0.0 if geometry.prismatic[joint] else change
        bend += change * geometry.lever[point, joint] * (2 * turned + own_turn)
        turned += own_turn
    return bend


@kernel
def _capsule_bend(geometry: Record, a: Record, b: Record, capsule: int) -> float:
    return max(
        point_bend(geometry, a, b, geometry.capsule_ends[capsule, 0]),
        point_bend(geometry, a, b, geometry.capsule_ends[capsule, 1]),
    )


@kernel
def _shift(geometry: Record, a: Record, b: Record, capsule: int, end: int) -> Vector:
    point = geometry.capsule_ends[capsule, end]
    return minus(row(b.points, point), row(a.points, point))


@kernel
def _bound_pair(
    geometry: Record, a: Record, b: Record, pair: int, less_a: float, less_b: float
) -> float:
    first, second = geometry.pairs[pair, 0], geometry.pairs[pair, 1]
    change_squared = 0.0
    for i in range(2):
        for j in range(2):
            shift = minus(_shift(geometry, a, b, first, i), _shift(geometry, a, b, second, j))
            change_squared = max(change_squared, dot(shift, shift))
    change = math.sqrt(change_squared) + abs(less_b - less_a)
    bend = _capsule_bend(geometry, a, b, first) + _capsule_bend(geometry, a, b, second)
    zero = geometry.pair_distance[pair]
    start = max(a.margins[pair] - less_a + zero, 0.0)
    end = max(b.margins[pair] - less_b + zero, 0.0)
    sag = change * change + min(start, end) * bend + bend * bend / 16
    return math.sqrt(max(dip(start * start, end * end, sag), 0.0)) - zero


@kernel
def bound_zone(
    geometry: Record, a: Record, b: Record, ahead: tuple[float, float], aside: tuple[float, float]
) -> float:
    """The tip may stay short of the zone, or inside one corridor, for the whole move.

    `ahead` and `aside` are the allowances at both ends for the one and for the other.
    """
    sag = point_bend(geometry, a, b, TIP) / 2
    start, end = to_tunnel(geometry, row(a.points, TIP)), to_tunnel(geometry, row(b.points, TIP))
    best = dip(zone_margin(geometry, start) - ahead[0], zone_margin(geometry, end) - ahead[1], sag)
    for hole in (a.hole, b.hole):
        if hole >= 0:
            inside = corridor_margin(geometry, hole, start), corridor_margin(geometry, hole, end)
            best = max(best, dip(inside[0] - aside[0], inside[1] - aside[1], sag))
    return best
