"""A capsule against another boom: h = |p(s) − p′(t)| − r − r′ − d, least over that boom's limbs.

A limb is a capsule that stands still. `rig.Neighbours` puts the limbs where the other boom stands,
and the barrier makes them as fat as all that the boom may still do.
"""

import math
from collections.abc import Sequence

import numpy as np

from sb60_core.algebra import minus, norm, row
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.pointers import viewer
from sb60_core.records import Record, Records, array, columns
from sb60_description.boom import Boom
from sb60_description.distance import (
    Segment,
    add_axis_gradient,
    axis_of,
    closest_shares,
    gap,
    nearest_share,
    parting_direction,
    point_on,
)
from sb60_description.margins import solids
from sb60_description.margins.contacts import Contacts, new_contact
from sb60_description.margins.table import (
    Group,
    Loss,
    Margin,
    Surroundings,
    capsule_margins,
    moving_capsules,
)
from sb60_description.records import Geometry, Placement

BOOMS = Group(
    "min_boom",
    "Least boom margin",
    "Margin between the booms",
    "From each capsule to the nearest of another boom, less {distance} mm.",
    in_paper=True,
)
GROUPS: Sequence[Group] = (BOOMS,)

loss, sweep = solids.loss, solids.sweep  # they hold for any shape that stands still


class Limb(Record):
    ends: Array = array(2, 3)  # in `world`
    radius: float


_limbs = viewer(Limb)


def margins(around: Surroundings) -> list[Margin]:
    """The other booms start at home."""
    boom, distance, rows = around.boom, around.settings.safety.boom_distance, []
    for other in boom.booms:
        if other is not boom:
            shared = {"group": BOOMS, "data": limbs_at(other, other.home)}
            name = f"{other.label} boom"
            rows += capsule_margins(boom, moving_capsules(boom), name, distance, **shared)
    return rows


def limbs_at(boom: Boom, qs: Array) -> Records[Limb]:
    """Its moving capsules at one configuration, or at each row of `qs`."""
    capsules = moving_capsules(boom)
    ends = boom.trace(qs).ends[:, capsules]
    limbs = Limb.many(len(ends) * len(capsules))
    columns(limbs)["ends"] = ends.reshape(-1, 2, 3)
    columns(limbs)["radius"] = np.tile(boom.record.chain.radius[capsules], len(ends))
    return limbs


@kernel
def value(geometry: Geometry, at: Placement, margin: int) -> float:
    """h in metres. An axis inside a limb is no further in than at its surface."""
    own = geometry.table[margin]
    axis, least = axis_of(geometry, at, own.capsule), math.inf
    for limb in _limbs(own.address, own.count):
        least = min(least, axis_distance(axis, between(limb.ends)) - limb.radius)
    return max(least, 0.0) - own.zero


@kernel
def contacts(geometry: Geometry, at: Placement, margin: int, less: Loss, out: Contacts) -> None:
    """∇h = J(s)ᵀ n for each limb. On near-parallel axes the closest place jumps to an end."""
    own = geometry.table[margin]
    first = axis_of(geometry, at, own.capsule)
    for limb in _limbs(own.address, own.count):
        second = between(limb.ends)
        closest = closest_shares(first, second)[0]
        back, front = nearest_share(first, second[0]), nearest_share(first, row(limb.ends, 1))
        shares, last = (closest, 0.0, back, front, 1.0), -1.0
        for index in range(len(shares) if out.with_ends else 1):
            s = shares[index]
            t = nearest_share(second, point_on(first, s))
            here = max(norm(gap(first, second, s, t)) - limb.radius, 0.0) - own.zero
            is_new = index == 0 or min(abs(s - closest), abs(s - last)) > 1e-6
            if here <= out.near and is_new:
                normal, last = parting_direction(first, second, s, t), s
                slot = new_contact(out, here - less[0], point_on(first, s), normal)
                add_axis_gradient(geometry, at, own.capsule, s, normal, out.gradients[slot])


@kernel
def between(ends: Array) -> Segment:
    return row(ends, 0), minus(row(ends, 1), row(ends, 0))


@kernel
def axis_distance(first: Segment, second: Segment) -> float:
    s, t = closest_shares(first, second)
    return norm(gap(first, second, s, t))
