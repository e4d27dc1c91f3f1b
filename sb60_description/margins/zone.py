"""The tip enters the zone before the face only along a hole's axis.

h = max(face − face_distance − x, axis_distance − the tip's distance from the nearest axis).
"""

from collections.abc import Sequence

from sb60_core.algebra import norm, row, scaled
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_description.margins.contacts import Contacts, point_contact
from sb60_description.margins.table import Group, Loss, Margin, Surroundings
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.rock import (
    BACK,
    corridor_margin,
    direction_in_world,
    hole_at,
    off_axis,
    tip_in_tunnel,
    zone_margin,
)
from sb60_description.shifts import shift_across, shift_along
from sb60_description.sweep import dip, point_bend

FACE = Group(
    "min_face",
    "Least face margin",
    "The tip at the face",
    "The tip's two face rules come near zero at every hole.",
    in_paper=True,
    at_holes=True,
)
GROUPS: Sequence[Group] = (FACE,)


def margins(around: Surroundings) -> list[Margin]:
    clearance = around.settings.tunnel.axis_distance / 2
    return [Margin("tip / face zone", FACE, clearance=clearance)] if around.has_flat_face else []


@kernel
def value(geometry: Geometry, at: Placement, margin: int) -> float:
    """h in metres. The witness is the nearest hole, or -1."""
    tip = tip_in_tunnel(geometry, at)
    hole = at.witnesses[margin, 0] = hole_at(geometry, tip)
    return max(zone_margin(geometry, tip), corridor_margin(geometry, hole, tip))


@kernel
def contacts(geometry: Geometry, at: Placement, margin: int, less: Loss, out: Contacts) -> None:
    """Either of the two: short of the zone, or inside the corridor."""
    tip, hole = tip_in_tunnel(geometry, at), int(at.witnesses[margin, 0])
    out.either = True
    back = direction_in_world(geometry, BACK)
    point_contact(geometry, at, TIP, back, zone_margin(geometry, tip) - less[0], out)
    if hole >= 0:
        outward = off_axis(geometry, hole, tip)
        inward = direction_in_world(geometry, scaled(outward, -1 / max(norm(outward), 1e-9)))
        corridor = corridor_margin(geometry, hole, tip) - less[1]
        point_contact(geometry, at, TIP, inward, corridor, out)


@kernel
def loss(geometry: Geometry, at: Placement, margin: int, radii: Array, spread: Array) -> Loss:
    """How far, in metres, the tip can move towards the face, and away from the hole's axis."""
    hole, axis = int(at.witnesses[margin, 0]), (0.0, 0.0, 0.0)
    if hole >= 0:
        axis = direction_in_world(geometry, row(geometry.world.hole_axes, hole))
    ahead = shift_along(geometry, at, TIP, direction_in_world(geometry, BACK), spread)
    return ahead, shift_across(geometry, at, TIP, axis, spread)


@kernel
def sweep(
    geometry: Geometry, a: Placement, b: Placement, margin: int, less_a: Loss, less_b: Loss
) -> float:
    """The tip stays short of the zone, or inside one corridor, for the whole move."""
    sag = point_bend(geometry, a, b, TIP) / 2
    start, end = tip_in_tunnel(geometry, a), tip_in_tunnel(geometry, b)
    short = zone_margin(geometry, start), zone_margin(geometry, end)
    best = dip(short[0] - less_a[0], short[1] - less_b[0], sag)
    for hole in (int(a.witnesses[margin, 0]), int(b.witnesses[margin, 0])):
        if hole >= 0:
            inside = corridor_margin(geometry, hole, start), corridor_margin(geometry, hole, end)
            best = max(best, dip(inside[0] - less_a[1], inside[1] - less_b[1], sag))
    return best
