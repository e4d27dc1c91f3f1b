"""Every margin of a placement, in metres. A negative margin breaks its rule.

The order is: the pairs; then, in a tunnel, each capsule against the rock, the tip against the zone
before the face (which it may enter only along a hole's axis), and the tip against the face.
"""

from sb60_core.algebra import norm, row
from sb60_core.compiled import Record, kernel
from sb60_core.joints import Array
from sb60_description.distance import axis_of, closest_shares, gap
from sb60_description.kinematics import place
from sb60_description.records import TIP
from sb60_description.rock import (
    corridor_margin,
    face_margin,
    nearest_hole,
    outline_depth,
    to_tunnel,
    zone_margin,
)

HOLE_RANGE = 0.3  # m before the zone, from where the tip looks for a hole


@kernel
def measure(geometry: Record, q: Array, at: Record) -> None:
    """Fill the whole placement `at` for the configuration `q`."""
    place(geometry, q, at)
    measure_pairs(geometry, at)
    if geometry.side_count:
        measure_walls(geometry, at)
        _measure_face(geometry, at)


@kernel
def measure_pairs(geometry: Record, at: Record) -> None:
    for pair in range(geometry.pair_count):
        first = axis_of(geometry, at, geometry.pairs[pair, 0])
        second = axis_of(geometry, at, geometry.pairs[pair, 1])
        s, t = closest_shares(first, second)
        at.shares[pair, 0], at.shares[pair, 1] = s, t
        at.margins[pair] = norm(gap(first, second, s, t)) - geometry.pair_distance[pair]


@kernel
def measure_walls(geometry: Record, at: Record) -> None:
    for point in range(geometry.point_count):
        position = to_tunnel(geometry, row(at.points, point))
        at.depths[point] = outline_depth(geometry, position)
        if point != TIP:
            at.depths[point] = min(at.depths[point], geometry.face - position[0])
    # The outline is convex, so a capsule is inside it when both of its ends are.
    for capsule in range(geometry.capsule_count):
        ends = geometry.capsule_ends[capsule]
        at.margins[geometry.pair_count + capsule] = (
            min(at.depths[ends[0]], at.depths[ends[1]])
            - geometry.radius[capsule]
            - geometry.wall_distance
        )


@kernel
def _measure_face(geometry: Record, at: Record) -> None:
    tip = to_tunnel(geometry, row(at.points, TIP))
    zone = zone_margin(geometry, tip)
    at.hole = nearest_hole(geometry, tip) if zone < HOLE_RANGE else -1
    at.margins[geometry.margin_count - 2] = max(zone, corridor_margin(geometry, at.hole, tip))
    at.margins[geometry.margin_count - 1] = face_margin(geometry, at.hole, tip)


@kernel
def measure_all(geometry: Record, qs: Array, at: Record, out: Array) -> None:
    """Fill `out` (n, margins) for each row of `qs`."""
    for sample in range(len(qs)):
        measure(geometry, qs[sample], at)
        for margin in range(geometry.margin_count):
            out[sample, margin] = at.margins[margin]
