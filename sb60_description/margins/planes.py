"""A capsule inside planes: a tunnel's convex outline and its face, or else the floor.

h = n · p + c − r − d, least over the planes and the capsule's two ends p, in the tunnel frame.
"""

import math
from collections.abc import Sequence

import numpy as np

from sb60_core.algebra import Vector, dot, row
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.pointers import viewer
from sb60_core.records import Integers, Record, Records, array
from sb60_description.boom import Boom
from sb60_description.margins.contacts import Contacts, point_contact
from sb60_description.margins.table import (
    Group,
    Loss,
    Margin,
    Surroundings,
    capsule_margins,
    feed_capsules,
)
from sb60_description.records import MAX_POINTS, MAX_SIDES, TIP, Geometry, Placement
from sb60_description.rock import direction_in_world, to_tunnel
from sb60_description.shifts import point_shift, shift_along
from sb60_description.sweep import capsule_bend, dip

WALLS = Group(
    "min_wall",
    "Least wall margin",
    "Margin to the rock",
    "From each capsule to the tunnel, less {distance} mm.",
    in_paper=True,
)
FLOOR = Group(
    "min_floor",
    "Least floor margin",
    "Margin to the floor",
    "From each capsule of the feed to the floor, less {distance} mm.",
)
GROUPS: Sequence[Group] = WALLS, FLOOR


class Planes(Record):
    count: int
    first_for_tip: int  # the face comes first, and the tip has rules of its own there
    widest: Integers = array(MAX_POINTS)  # of the capsules that end at each point
    rows: Array = array(MAX_SIDES + 1, 4)  # the inward normal n, and c in metres


_planes = viewer(Planes)


def margins(around: Surroundings) -> list[Margin]:
    boom, tunnel = around.boom, around.tunnel
    if not tunnel:
        capsules, distance = feed_capsules(boom), around.settings.safety.obstacle_distance
        floor = _pack(np.array([[0, 0, 1, 0]]), boom, capsules)
        return capsule_margins(boom, capsules, "floor", distance, group=FLOOR, data=floor)
    if tunnel.rock:
        return []
    capsules, distance = list(range(len(boom.capsules))), around.settings.tunnel.wall_distance
    sides = np.insert(tunnel.sides, 0, 0, axis=1)
    walls = _pack(np.vstack([[-1, 0, 0, tunnel.face], sides]), boom, capsules)
    walls[0].first_for_tip = 1
    return capsule_margins(boom, capsules, "wall", distance, group=WALLS, data=walls, anchored=True)


def _pack(rows: Array, boom: Boom, capsules: list[int]) -> Records[Planes]:
    packed = Planes.many(1)
    planes = packed[0]
    planes.count, planes.rows[: len(rows)] = len(rows), rows
    for capsule in sorted(capsules, key=lambda capsule: boom.capsules[capsule].radius):
        planes.widest[boom.record.chain.capsule_ends[capsule]] = capsule
    return packed


@kernel
def value(geometry: Geometry, at: Placement, margin: int) -> float:
    """h in metres. The witnesses are the depths n · p + c of the two ends."""
    own = geometry.table[margin]
    planes = _planes(own.address, own.count)[0]
    for end in range(2):
        point = geometry.chain.capsule_ends[own.capsule, end]
        position, first = to_tunnel(geometry, row(at.points, point)), _first(planes, point)
        # From both ends of the list at once: the processor overlaps two chains of minima.
        front = back = math.inf
        for step in range((planes.count - first + 1) // 2):
            front = min(front, _depth(planes, first + step, position))
            back = min(back, _depth(planes, planes.count - 1 - step, position))
        at.witnesses[margin, end] = min(front, back)
    return min(at.witnesses[margin, 0], at.witnesses[margin, 1]) - own.zero


@kernel
def contacts(geometry: Geometry, at: Placement, margin: int, less: Loss, out: Contacts) -> None:
    """∇h = Jᵀ n. The widest capsule at an end speaks for all that share it."""
    own = geometry.table[margin]
    planes = _planes(own.address, own.count)[0]
    for point in geometry.chain.capsule_ends[own.capsule]:
        if out.with_ends and planes.widest[point] != own.capsule:
            continue
        position = to_tunnel(geometry, row(at.points, point))
        for plane in range(_first(planes, point), planes.count):
            here = _depth(planes, plane, position) - own.zero
            if here <= out.near:
                normal = direction_in_world(geometry, row(planes.rows, plane))
                point_contact(geometry, at, point, normal, here - less[0], out)


@kernel
def loss(geometry: Geometry, at: Placement, margin: int, radii: Array, spread: Array) -> Loss:
    """How much nearer, in metres, either end can get to any plane: Σ spread · |n · J|."""
    own = geometry.table[margin]
    planes = _planes(own.address, own.count)[0]
    least = now = min(at.witnesses[margin, 0], at.witnesses[margin, 1])
    for point in geometry.chain.capsule_ends[own.capsule]:
        position = to_tunnel(geometry, row(at.points, point))
        shift = point_shift(geometry, radii, point, spread)
        for plane in range(_first(planes, point), planes.count):
            depth = _depth(planes, plane, position)
            if depth - shift <= least:
                normal = direction_in_world(geometry, row(planes.rows, plane))
                least = min(least, depth - shift_along(geometry, at, point, normal, spread))
    return now - least, now - least


@kernel
def sweep(
    geometry: Geometry, a: Placement, b: Placement, margin: int, less_a: Loss, less_b: Loss
) -> float:
    """h ≥ lerp(h₀, h₁) − bend · x(1 − x) / 2, since the least of planes is concave."""
    bend = capsule_bend(geometry, a, b, geometry.table[margin].capsule)
    return dip(a.margins[margin] - less_a[0], b.margins[margin] - less_b[0], bend / 2)


@kernel
def _first(planes: Planes, point: int) -> int:
    return planes.first_for_tip if point == TIP else 0


@kernel
def _depth(planes: Planes, plane: int, point: Vector) -> float:
    return dot(row(planes.rows, plane), point) + planes.rows[plane, 3]
