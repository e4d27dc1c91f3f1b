"""Lower bounds on the margins over a whole straight move in joint space.

With x running from 0 to 1 along the move, a point strays from its chord by at most
bend · x(1 − x) / 2, where `bend` bounds its second derivative. Two points on chords whose gap
changes by v keep a squared distance of lerp(d₀², d₁²) − v² x(1 − x). The bounds tighten with the
square of the move's length, so halving a move that they fail on soon settles it.
"""

import math

from sb60_core.algebra import Vector, minus, row
from sb60_core.compiled import kernel
from sb60_core.lanes import lanes, summed
from sb60_core.moved import moved
from sb60_description.records import Geometry, Placement
from sb60_description.shifts import second_order

__getattr__ = moved(
    __name__,
    bound_margin="sb60_description.margins",
    bound_reduced="sb60_description.released",
    bound_zone="sb60_description.released",
)


@kernel
def dip(start: float, end: float, sag: float) -> float:
    """The least of lerp(start, end) − sag · x(1 − x) for x from 0 to 1."""
    rise = abs(end - start)
    if rise >= sag:
        return min(start, end)
    return min(start, end) - (sag - rise) ** 2 / (4 * sag)


@kernel
def point_bend(geometry: Geometry, a: Placement, b: Placement, point: int) -> float:
    """|p″| ≤ this, in metres: each joint's sweep of the point, turned by the joints before it."""
    return 2 * summed(second_order(geometry, point, abs(lanes(b.q) - lanes(a.q))))


@kernel
def capsule_bend(geometry: Geometry, a: Placement, b: Placement, capsule: int) -> float:
    """The same for any point of a capsule's axis."""
    return max(
        point_bend(geometry, a, b, geometry.chain.capsule_ends[capsule, 0]),
        point_bend(geometry, a, b, geometry.chain.capsule_ends[capsule, 1]),
    )


@kernel
def end_shift(geometry: Geometry, a: Placement, b: Placement, capsule: int, end: int) -> Vector:
    """The way that one end of a capsule goes from `a` to `b`."""
    point = geometry.chain.capsule_ends[capsule, end]
    return minus(row(b.points, point), row(a.points, point))


@kernel
def bound_distance(start: float, end: float, change: float, bend: float, zero: float) -> float:
    """The least margin d − `zero` between two points, from that at the `start` and the `end`.

    d² ≥ lerp(d₀², d₁²) − (change² + d · bend + bend² / 16) · x(1 − x), all in metres.
    """
    start, end = max(start + zero, 0.0), max(end + zero, 0.0)
    sag = change * change + min(start, end) * bend + bend * bend / 16
    return math.sqrt(max(dip(start * start, end * end, sag), 0.0)) - zero
