"""A capsule against solids: the carrier's parts, or a tour's obstacles.

h = the distance from the capsule's axis to the nearest solid − r − d.
"""

import math
from collections.abc import Sequence

from sb60_core.algebra import norm
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.pointers import viewer
from sb60_description.distance import add_axis_gradient, axis_of, point_on
from sb60_description.margins.contacts import Contacts, new_contact
from sb60_description.margins.table import (
    Group,
    Loss,
    Margin,
    Surroundings,
    capsule_margins,
    feed_capsules,
    moving_capsules,
)
from sb60_description.records import Geometry, Placement
from sb60_description.shifts import point_shift
from sb60_description.solid_distance import Body, bodies_of, nearest, rough_distance
from sb60_description.sweep import bound_distance, capsule_bend, end_shift

CARRIER = Group(
    "min_carrier",
    "Least carrier margin",
    "Margin to the carrier",
    "From each capsule of the feed to the carrier, less {distance} mm.",
)
OBSTACLES = Group(
    "min_obstacle",
    "Least obstacle margin",
    "Margin to the obstacles",
    "From each capsule to the nearest of the tour's obstacles, less {distance} mm.",
)
GROUPS: Sequence[Group] = CARRIER, OBSTACLES

_bodies = viewer(Body)


def margins(around: Surroundings) -> list[Margin]:
    boom, distance, rows = around.boom, around.settings.safety.obstacle_distance, []
    for group, name, solids, capsules in (
        (CARRIER, "carrier", boom.carrier, feed_capsules(boom)),
        (OBSTACLES, "obstacle", around.obstacles, moving_capsules(boom)),
    ):
        if solids:
            shared = {"data": bodies_of(solids), "parts": tuple(solid.name for solid in solids)}
            rows += capsule_margins(boom, capsules, name, distance, group=group, **shared)
    return rows


@kernel
def value(geometry: Geometry, at: Placement, margin: int) -> float:
    """h in metres. The witness is the nearest solid, which is tried first the next time."""
    own = geometry.table[margin]
    bodies, axis = _bodies(own.address, own.count), axis_of(geometry, at, own.capsule)
    least, first = math.inf, min(int(at.witnesses[margin, 0]), own.count - 1)
    for step in range(own.count):
        index = first if step == 0 else 0 if step == first else step
        distance = rough_distance(bodies[index], axis)
        if distance < least and not 0 < at.enough <= distance - own.zero:
            distance = nearest(bodies[index], axis)[0]
        if distance < least:
            least, at.witnesses[margin, 0] = distance, index
    return least - own.zero


@kernel
def contacts(geometry: Geometry, at: Placement, margin: int, less: Loss, out: Contacts) -> None:
    """∇h = J(s)ᵀ n for each solid. Along a flat side the closest place jumps to an end."""
    own = geometry.table[margin]
    axis = axis_of(geometry, at, own.capsule)
    for body in _bodies(own.address, own.count):
        if rough_distance(body, axis) - own.zero > out.near:
            continue
        distance, closest, normal = nearest(body, axis)
        for index in range(3 if out.with_ends else 1):
            share = index - 1.0 if index else closest
            if index:
                distance, _, normal = nearest(body, (point_on(axis, share), (0.0, 0.0, 0.0)))
            if distance - own.zero <= out.near and (index == 0 or abs(share - closest) > 1e-6):
                here = distance - own.zero - less[0]
                slot = new_contact(out, here, point_on(axis, share), normal)
                add_axis_gradient(geometry, at, own.capsule, share, normal, out.gradients[slot])


@kernel
def loss(geometry: Geometry, at: Placement, margin: int, radii: Array, spread: Array) -> Loss:
    """How far, in metres, either end can move: a distance changes by no more than its points."""
    ends = geometry.chain.capsule_ends[geometry.table[margin].capsule]
    shift = max(
        point_shift(geometry, radii, ends[0], spread), point_shift(geometry, radii, ends[1], spread)
    )
    return shift, shift


@kernel
def sweep(
    geometry: Geometry, a: Placement, b: Placement, margin: int, less_a: Loss, less_b: Loss
) -> float:
    """`bound_distance`, with the longer way of the two ends. It holds for any fixed shape."""
    own = geometry.table[margin]
    ways = end_shift(geometry, a, b, own.capsule, 0), end_shift(geometry, a, b, own.capsule, 1)
    change = max(norm(ways[0]), norm(ways[1])) + abs(less_b[0] - less_a[0])
    start, end = a.margins[margin] - less_a[0], b.margins[margin] - less_b[0]
    return bound_distance(start, end, change, capsule_bend(geometry, a, b, own.capsule), own.zero)
