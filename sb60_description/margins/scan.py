"""The boom against rock that is given as triangles: a scan, or the dents of an outline.

capsule:  h = the distance from its axis to the rock − r − d. A scan ignores the rod's bare front.
zone:     h = max(the tip's distance to the rock − face_distance, how far it is inside a corridor).
face:     the same, in a corridor that is twice as wide and ends at the collar.

A corridor runs along a hole's axis, from the collar back over the length of the bare steel.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from sb60_core.algebra import Vector, along, dot, minus, norm, row, scaled
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.pointers import viewer
from sb60_core.records import Record, Records
from sb60_description.distance import Segment, add_axis_gradient, axis_of, point_on
from sb60_description.facet_tree import Tree, facet_of, nearest
from sb60_description.facets import to_facet
from sb60_description.margins import solids
from sb60_description.margins.contacts import Contacts, new_contact, point_contact
from sb60_description.margins.face import FACE_FLOOR, FACE_STANDOFF
from sb60_description.margins.planes import WALLS
from sb60_description.margins.table import NONE, Group, Loss, Margin, Surroundings, capsule_margins
from sb60_description.margins.zone import FACE
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.rock import (
    direction_in_world,
    nearest_hole,
    off_axis,
    tip_in_tunnel,
    to_tunnel,
)
from sb60_description.room_grid import Grid, narrow
from sb60_description.shifts import point_shift, shift_across, shift_along
from sb60_description.surface import Surface
from sb60_description.sweep import bound_distance, dip, point_bend

GROUPS: Sequence[Group] = WALLS, FACE

_PIECE = 1.2  # m of a capsule's axis that get a contact of their own
_ASIDE = 0.1  # m by which a piece steps back from one wall, to find the other in a corner


class Guarded(Record):
    """The rock, and what one row keeps from it."""

    tree: Tree
    grid: Grid
    zero: float  # m, from the axis or the tip
    capsule: int
    start: float  # shares of the capsule's axis
    end: float
    corridor: float  # m, its length
    stops_at_collar: bool


_guarded = viewer(Guarded)


def margins(around: Surroundings) -> list[Margin]:
    boom, tunnel, rules = around.boom, around.tunnel, around.settings.tunnel
    if not tunnel or not (rock := tunnel.rock or tunnel.dents):
        return []
    rows, name, bare = [], "rock" if tunnel.rock else "dent", rules.bare_steel * bool(tunnel.rock)
    capsules, shared = range(len(boom.capsules)), {"group": WALLS, "anchored": True}
    plain = capsule_margins(boom, capsules, name, rules.wall_distance, **shared)
    for one, (start, end) in zip(plain, boom.trace(boom.home).ends[0], strict=True):
        share = min(bare / max(math.dist(start, end), 1e-9), 1.0)
        cut = share * (boom.record.chain.capsule_ends[one.capsule] == TIP)
        data = _pack(rock, zero=one.zero, capsule=one.capsule, start=cut[0], end=1 - cut[1])
        rows.append(replace(one, data=data))
    if not tunnel.rock:
        return rows
    tip = {"zero": rules.face_distance, "capsule": NONE, "corridor": bare}
    zone, face = (_pack(rock, **tip, stops_at_collar=stops) for stops in (False, True))
    return [
        *rows,
        Margin("tip / face zone", FACE, data=zone, clearance=rules.axis_distance / 2),
        Margin(
            "tip / face", FACE, data=face, standoff=FACE_STANDOFF, floor=FACE_FLOOR, clearance=0
        ),
    ]


def _pack(rock: Surface, **fields: float) -> Records[Guarded]:
    packed = Guarded.many(1)
    packed[0].tree, packed[0].grid = rock.tree, rock.grid
    for name, given in fields.items():
        packed[0][name] = given
    return packed


@kernel
def value(geometry: Geometry, at: Placement, margin: int) -> float:
    """h in metres. The witnesses are h without the corridor, and the nearest facet."""
    guarded = _guarded(geometry.table[margin].address, 1)[0]
    tree, axis = guarded.tree, _axis(geometry, at, guarded)
    enough = at.enough if at.enough > 0 else math.inf
    first, last, least = narrow(guarded.grid, axis, enough + guarded.zero)
    clear = max(least - guarded.zero, enough)
    if first < last:
        part, hint = (point_on(axis, first), scaled(axis[1], last - first)), at.witnesses[margin, 1]
        distance, found = nearest(tree, part, enough + guarded.zero, int(hint))
        clear = max(distance, 0.0) - guarded.zero if found else enough
        at.witnesses[margin, 1] = found or hint
    at.witnesses[margin, 0] = clear
    if guarded.capsule != NONE or clear > 2 * geometry.world.axis_distance:
        return clear
    return max(clear, min(_corridor(geometry, guarded, nearest_hole(geometry, axis[0]), axis[0])))


@kernel
def contacts(geometry: Geometry, at: Placement, margin: int, less: Loss, out: Contacts) -> None:
    """∇h = J(s)ᵀ n. With its ends, a capsule gives the two nearest walls of each of its pieces."""
    guarded = _guarded(geometry.table[margin].address, 1)[0]
    tree, axis = guarded.tree, _axis(geometry, at, guarded)
    capsule, zero = guarded.capsule, guarded.zero
    within, hint = out.near + zero + 1e-9, int(at.witnesses[margin, 1])
    if capsule == NONE:
        _, found = nearest(tree, axis, math.inf, hint)
        normal = _unit(geometry, to_facet(facet_of(tree, found), axis)[1])
        point_contact(geometry, at, TIP, normal, at.witnesses[margin, 0] - less[0], out)
        _corridor_contact(geometry, at, guarded, axis[0], less[1], out)
        return
    pieces = 1 + int(norm(axis[1]) / _PIECE) if out.with_ends else 1
    for index in range(pieces + 2 * out.with_ends):
        first, length = (index / pieces, 1 / pieces) if index < pieces else (index - pieces, 0.0)
        piece = tried = point_on(axis, first), scaled(axis[1], length)
        if narrow(guarded.grid, piece, within)[1] == 0:
            continue
        found = hint if pieces == 1 else 0
        for attempt in range(1 + out.with_ends):
            _, found = nearest(tree, tried, within + attempt * _ASIDE, found)
            if found == 0:
                break
            facet = facet_of(tree, found)
            share, way = to_facet(facet, piece)
            tried = along(piece[0], way, _ASIDE / max(norm(way), 1e-12)), piece[1]
            share = guarded.start + (first + share * length) * (guarded.end - guarded.start)
            here, normal = max(norm(way) - facet.pad, 0.0) - zero, _unit(geometry, way)
            point = point_on(axis_of(geometry, at, capsule), share)
            if here + zero <= within and _is_new(out, point, normal):
                slot = new_contact(out, here - less[0], point, normal)
                add_axis_gradient(geometry, at, capsule, share, normal, out.gradients[slot])


@kernel
def loss(geometry: Geometry, at: Placement, margin: int, radii: Array, spread: Array) -> Loss:
    """How far, in metres, the capsule or the tip can move; and the tip out of its corridor."""
    if geometry.table[margin].capsule != NONE:
        return solids.loss(geometry, at, margin, radii, spread)
    guarded, tip = _guarded(geometry.table[margin].address, 1)[0], tip_in_tunnel(geometry, at)
    shift, hole = point_shift(geometry, radii, TIP, spread), nearest_hole(geometry, tip)
    if hole < 0:
        return shift, shift
    way = direction_in_world(geometry, row(geometry.world.hole_axes, hole))
    sides, ends = _corridor(geometry, guarded, hole, tip)
    across = shift_across(geometry, at, TIP, way, spread)
    least = min(sides - across, ends - shift_along(geometry, at, TIP, way, spread))
    return shift, min(sides, ends) - least


@kernel
def sweep(
    geometry: Geometry, a: Placement, b: Placement, margin: int, less_a: Loss, less_b: Loss
) -> float:
    """`bound_distance`, which holds for any fixed shape; or the tip stays in one corridor."""
    if geometry.table[margin].capsule != NONE:
        return solids.sweep(geometry, a, b, margin, less_a, less_b)
    guarded, bend = _guarded(geometry.table[margin].address, 1)[0], point_bend(geometry, a, b, TIP)
    start, end, zero = tip_in_tunnel(geometry, a), tip_in_tunnel(geometry, b), guarded.zero
    change = norm(minus(end, start)) + abs(less_b[0] - less_a[0])
    clear = a.witnesses[margin, 0] - less_a[0], b.witnesses[margin, 0] - less_b[0]
    hole = nearest_hole(geometry, start)
    first = min(_corridor(geometry, guarded, hole, start)) - less_a[1]
    last = min(_corridor(geometry, guarded, hole, end)) - less_b[1]
    return max(bound_distance(clear[0], clear[1], change, bend, zero), dip(first, last, bend / 2))


@kernel
def _axis(geometry: Geometry, at: Placement, guarded: Guarded) -> Segment:
    """The part of a capsule's axis that counts, or the tip; in the tunnel frame."""
    start = end = row(at.points, TIP)
    if guarded.capsule != NONE:
        axis = axis_of(geometry, at, guarded.capsule)
        start, end = point_on(axis, guarded.start), point_on(axis, guarded.end)
    start = to_tunnel(geometry, start)
    return start, minus(to_tunnel(geometry, end), start)


@kernel
def _corridor(geometry: Geometry, guarded: Guarded, hole: int, tip: Vector) -> tuple[float, float]:
    """How far the tip is from the corridor's sides, and from its ends. Both are concave."""
    if hole < 0:
        return -1.0, -1.0
    world = geometry.world
    short = dot(minus(row(world.collars, hole), tip), row(world.hole_axes, hole))
    sides = world.axis_distance - norm(off_axis(geometry, hole, tip))
    if guarded.stops_at_collar:
        return sides + world.axis_distance, min(short, guarded.corridor - short)
    return sides, guarded.corridor - short


@kernel
def _corridor_contact(
    geometry: Geometry, at: Placement, guarded: Guarded, tip: Vector, less: float, out: Contacts
) -> None:
    out.either, hole = True, nearest_hole(geometry, tip)
    if hole >= 0:
        sides, ends = _corridor(geometry, guarded, hole, tip)
        axis = row(geometry.world.hole_axes, hole)
        short = dot(minus(row(geometry.world.collars, hole), tip), axis)
        inward = scaled(axis, -1.0 if ends == short else 1.0)
        if sides < ends:
            inward = scaled(off_axis(geometry, hole, tip), -1.0)
        point_contact(geometry, at, TIP, _unit(geometry, inward), min(sides, ends) - less, out)


@kernel
def _unit(geometry: Geometry, way: Vector) -> Vector:
    """A direction of the tunnel frame, in `world`."""
    return direction_in_world(geometry, scaled(way, 1 / max(norm(way), 1e-12)))


@kernel
def _is_new(out: Contacts, place: Vector, normal: Vector) -> bool:
    for index in range(out.count):
        apart = norm(minus(row(out.places, index), place))
        if apart + norm(minus(row(out.normals, index), normal)) < 1e-6:
            return False
    return True
