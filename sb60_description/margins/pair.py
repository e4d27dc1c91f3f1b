"""Two capsules of the boom: h = |p(s) − p′(t)| − r − r′ − d_safe, least over both axes."""

import math
from collections.abc import Sequence

from sb60_core.algebra import dot, minus, norm, scaled
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.lanes import greater, lanes, lesser, summed
from sb60_description.distance import (
    add_axis_gradient,
    axis_of,
    closest_shares,
    gap,
    nearest_share,
    parting_direction,
    point_on,
)
from sb60_description.margins.contacts import Contacts, new_contact
from sb60_description.margins.table import Group, Loss, Margin, Surroundings
from sb60_description.records import Geometry, Placement
from sb60_description.sweep import bound_distance, capsule_bend, end_shift

PAIRS = Group(
    "min",
    "Least self margin",
    "Margin by pair",
    "The distance between two capsules, less the {distance} mm that they must keep.",
    in_paper=True,
)
GROUPS: Sequence[Group] = (PAIRS,)


def margins(around: Surroundings) -> list[Margin]:
    boom, distance = around.boom, around.settings.safety.safe_distance
    radii = [capsule.radius for capsule in boom.capsules]
    return [
        Margin(name, PAIRS, first, second, distance, radii[first] + radii[second] + distance)
        for name, (first, second) in zip(boom.pair_names, boom.pairs, strict=True)
    ]


@kernel
def value(geometry: Geometry, at: Placement, margin: int) -> float:
    """h in metres. The witnesses are s and t, from 0 to 1."""
    pair = geometry.table[margin]
    first, second = axis_of(geometry, at, pair.capsule), axis_of(geometry, at, pair.other)
    s, t = closest_shares(first, second)
    at.witnesses[margin, 0], at.witnesses[margin, 1] = s, t
    return norm(gap(first, second, s, t)) - pair.zero


@kernel
def contacts(geometry: Geometry, at: Placement, margin: int, less: Loss, out: Contacts) -> None:
    """∇h = (J(s) − J′(t))ᵀ n. On near-parallel axes the closest place jumps to an end."""
    pair = geometry.table[margin]
    first, second = axis_of(geometry, at, pair.capsule), axis_of(geometry, at, pair.other)
    closest_s, closest_t = at.witnesses[margin, 0], at.witnesses[margin, 1]
    places = (
        (closest_s, closest_t),
        (0.0, nearest_share(second, point_on(first, 0.0))),
        (1.0, nearest_share(second, point_on(first, 1.0))),
        (nearest_share(first, point_on(second, 0.0)), 0.0),
        (nearest_share(first, point_on(second, 1.0)), 1.0),
    )
    for index in range(len(places) if out.with_ends else 1):
        s, t = places[index]
        here = norm(gap(first, second, s, t)) - pair.zero
        if here <= out.near and (index == 0 or abs(s - closest_s) + abs(t - closest_t) > 1e-6):
            normal = parting_direction(first, second, s, t)
            slot = new_contact(out, here - less[0], point_on(first, s), normal)
            add_axis_gradient(geometry, at, pair.capsule, s, normal, out.gradients[slot])
            add_axis_gradient(
                geometry, at, pair.other, t, scaled(normal, -1.0), out.gradients[slot]
            )


@kernel
def loss(geometry: Geometry, at: Placement, margin: int, radii: Array, spread: Array) -> Loss:
    """Σ spread · radius, in metres, over the joints that lie between the four ends.

    A joint moves the ends beyond it; seen from those, it moves the others. The less counts.
    """
    chain, pair = geometry.chain, geometry.table[margin]
    beyond = before = carries_any = 0.0 * lanes(spread)
    carries_all = carries_any + 1.0
    for capsule in (pair.capsule, pair.other):
        start, end = chain.capsule_ends[capsule, 0], chain.capsule_ends[capsule, 1]
        a, b = lanes(chain.carried[start]), lanes(chain.carried[end])
        at_start, at_end = lanes(radii[start]), lanes(radii[end])
        beyond = beyond + greater(a * at_start, b * at_end)
        before = before + greater((1.0 - a) * at_start, (1.0 - b) * at_end)
        carries_any, carries_all = greater(carries_any, greater(a, b)), carries_all * a * b
    between = lanes(spread) * (carries_any - carries_all)
    turned, reach = summed(between * lanes(chain.turns)), summed(between * greater(beyond, before))
    # The radii change too as the joints move.
    total = summed(between * lesser(beyond, before)) + turned * reach / 2
    return total, total


@kernel
def sweep(
    geometry: Geometry, a: Placement, b: Placement, margin: int, less_a: Loss, less_b: Loss
) -> float:
    """`bound_distance`, with the greatest change of the gap between any two ends."""
    pair, change = geometry.table[margin], 0.0
    for i in range(2):
        for j in range(2):
            own = end_shift(geometry, a, b, pair.capsule, i)
            shift = minus(own, end_shift(geometry, a, b, pair.other, j))
            change = max(change, dot(shift, shift))
    bend = capsule_bend(geometry, a, b, pair.capsule) + capsule_bend(geometry, a, b, pair.other)
    start, end = a.margins[margin] - less_a[0], b.margins[margin] - less_b[0]
    change = math.sqrt(change) + abs(less_b[0] - less_a[0])
    return bound_distance(start, end, change, bend, pair.zero)
