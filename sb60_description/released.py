"""Kernels of the first release that the table of margins replaced. Only users' programs call them.

Each is still imported from the module that it was released in.
"""

import math

from sb60_core.algebra import Vector, row, scaled
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.pointers import viewer
from sb60_description.distance import add_axis_gradient, axis_of, parting_direction
from sb60_description.margins import KINDS, bound_less, measure_one, pair, planes, zone
from sb60_description.margins.table import Loss
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.rock import BACK, direction_in_world, hole_at, tip_in_tunnel
from sb60_description.shifts import shift_across, shift_along

_PAIR, _PLANES, _ZONE = map(KINDS.index, (pair, planes, zone))
_planes = viewer(planes.Planes)


@kernel
def measure_pairs(geometry: Geometry, at: Placement) -> None:
    _measure_kind(geometry, at, _PAIR)


@kernel
def measure_walls(geometry: Geometry, at: Placement) -> None:
    _measure_kind(geometry, at, _PLANES)


@kernel
def pair_gradient(
    geometry: Geometry, at: Placement, pair: int, s: float, t: float, out: Array
) -> None:
    """The gradient of the distance between the places `s` and `t` on a pair's axes."""
    first, second = geometry.table[pair].capsule, geometry.table[pair].other
    normal = parting_direction(axis_of(geometry, at, first), axis_of(geometry, at, second), s, t)
    for joint in range(DOF):
        out[joint] = 0.0
    add_axis_gradient(geometry, at, first, s, normal, out)
    add_axis_gradient(geometry, at, second, t, scaled(normal, -1.0), out)


@kernel
def side_depth(geometry: Geometry, side: int, point: Vector) -> float:
    """Metres by which a point of the tunnel frame is inside one side of a convex outline."""
    walls = _walls(geometry)
    if walls < 0:
        return math.inf
    own = geometry.table[walls]
    rows = _planes(own.address, own.count)[0].rows  # the face is the first
    return rows[side + 1, 1] * point[1] + rows[side + 1, 2] * point[2] + rows[side + 1, 3]


@kernel
def outline_depth(geometry: Geometry, point: Vector) -> float:
    """The least of those."""
    walls, least = _walls(geometry), math.inf
    if walls >= 0:
        own = geometry.table[walls]
        for side in range(_planes(own.address, own.count)[0].count - 1):
            least = min(least, side_depth(geometry, side, point))
    return least


@kernel
def bound_reduced(
    geometry: Geometry, a: Placement, b: Placement, margin: int, less_a: float, less_b: float
) -> float:
    """`bound_less`, with one allowance in metres at each end."""
    return bound_less(geometry, a, b, margin, (less_a, less_a), (less_b, less_b))


@kernel
def bound_zone(geometry: Geometry, a: Placement, b: Placement, ahead: Loss, aside: Loss) -> float:
    """The same for the zone before the face. `ahead` and `aside` each hold both ends."""
    margin = _first_of(geometry, _ZONE)
    if margin < 0:
        return math.inf
    return bound_less(geometry, a, b, margin, (ahead[0], aside[0]), (ahead[1], aside[1]))


@kernel
def tip_shifts(geometry: Geometry, at: Placement, spread: Array) -> Loss:
    """Metres that the tip can move towards the face, and away from the nearest hole's axis."""
    tip = tip_in_tunnel(geometry, at)
    hole, axis = hole_at(geometry, tip), (0.0, 0.0, 0.0)
    if hole >= 0:
        axis = direction_in_world(geometry, row(geometry.world.hole_axes, hole))
    ahead = shift_along(geometry, at, TIP, direction_in_world(geometry, BACK), spread)
    return ahead, shift_across(geometry, at, TIP, axis, spread)


@kernel
def _measure_kind(geometry: Geometry, at: Placement, kind: int) -> None:
    for margin in range(geometry.margin_count):
        if geometry.table[margin].kind == kind:
            measure_one(geometry, at, margin)


@kernel
def _first_of(geometry: Geometry, kind: int) -> int:
    for margin in range(geometry.margin_count):
        if geometry.table[margin].kind == kind:
            return margin
    return -1


@kernel
def _walls(geometry: Geometry) -> int:
    """The first margin to an outline, or -1. Without a face, the planes are the floor."""
    return _first_of(geometry, _PLANES) if _first_of(geometry, _ZONE) >= 0 else -1
