"""The barriers' rows in the QP. Each says how fast a margin h may shrink: −∇h · u ≤ bound.

paper:    at the measured state, bound = α h, for the closest points of each pair within d_on.
braking:  at the place where the boom would come to rest, so that this place stays clear.
"""

import math

from sb60_cbf_controller.allowance import allowance, find_radii, tip_shifts
from sb60_cbf_controller.predictor import stopping_time
from sb60_cbf_controller.workspace import BRAKING, MAX_ROWS
from sb60_core.algebra import Vector, clip, copy_into, norm, row, scaled
from sb60_core.compiled import Record, kernel
from sb60_core.joints import DOF, Array
from sb60_description.distance import axis_of, gap, nearest_share, pair_gradient, point_on
from sb60_description.kinematics import add_gradient
from sb60_description.margins import measure
from sb60_description.records import TIP
from sb60_description.rock import (
    corridor_margin,
    direction_in_world,
    off_axis,
    side_depth,
    to_tunnel,
    zone_margin,
)

# The rows reserve more for the gain error than the recheck does, so that it seldom refuses.
_RESERVE = 1.4
# A row is straight and a boundary is not, so a moving boom keeps this much travel in hand.
_CURVE_TIME = 0.01  # s
# A boom that slides too close is steered out at this share of its speed; one at rest stays.
_STEER_OUT = 0.25
_BACK = (-1.0, 0.0, 0.0)
_GRADIENT, _SPREAD, _REACH, _OTHER = 1, 2, 3, 4  # rows of the scratch vectors


@kernel
def add_barrier_rows(geometry: Record, work: Record) -> None:
    at = _rest_placement(geometry, work) if work.barrier == BRAKING else work.at
    for margin in range(geometry.margin_count):
        near, reserve = work.activation, 0.0
        if work.barrier == BRAKING:
            reach = allowance(geometry, at, work.radii[2], margin, work.vectors[_REACH])
            near = work.standoffs[margin] + reach
        if at.margins[margin] > near:
            continue
        if work.barrier == BRAKING:
            reserve = allowance(geometry, at, work.radii[2], margin, work.vectors[_SPREAD])
        if margin < geometry.pair_count:
            _add_pair(geometry, work, at, margin, near, reserve)
        elif margin < geometry.margin_count - 2:
            _add_walls(geometry, work, at, margin, near, reserve)
        elif margin == geometry.margin_count - 2:
            _add_zone(geometry, work, at, margin)
        else:
            _set_gradient(geometry, work, at, TIP, _BACK)
            _add_row(work, margin, at.margins[margin] - reserve)


@kernel
def _rest_placement(geometry: Record, work: Record) -> Record:
    """Where the boom would rest if the last command held for one more period."""
    model, q = work.predictor, work.vectors[0]
    seconds = stopping_time(work, work.command)
    for joint in range(DOF):
        travel = model.drift[joint] + seconds * work.command[joint]
        q[joint] = work.measured[joint] + travel
        spread = _RESERVE * model.gain_error * abs(travel) + _CURVE_TIME * abs(work.command[joint])
        change = work.acceleration[joint] * work.step * (seconds + work.approach_time)
        work.vectors[_SPREAD, joint] = spread
        work.vectors[_REACH, joint] = (
            spread + change + abs(work.command[joint]) * work.approach_time
        )
    measure(geometry, q, work.probe)
    find_radii(geometry, work.probe, work.radii[2])
    return work.probe


@kernel
def _add_pair(
    geometry: Record, work: Record, at: Record, pair: int, near: float, reserve: float
) -> None:
    gradient = work.vectors[_GRADIENT]
    closest_s, closest_t = at.shares[pair, 0], at.shares[pair, 1]
    pair_gradient(geometry, at, pair, closest_s, closest_t, gradient)
    _add_row(work, pair, at.margins[pair] - reserve)
    if work.barrier != BRAKING:
        return
    # On near-parallel axes the closest place jumps to an end, so each end has a row waiting.
    first = axis_of(geometry, at, geometry.pairs[pair, 0])
    second = axis_of(geometry, at, geometry.pairs[pair, 1])
    for s, t in (
        (0.0, nearest_share(second, point_on(first, 0.0))),
        (1.0, nearest_share(second, point_on(first, 1.0))),
        (nearest_share(first, point_on(second, 0.0)), 0.0),
        (nearest_share(first, point_on(second, 1.0)), 1.0),
    ):
        margin = norm(gap(first, second, s, t)) - geometry.pair_distance[pair]
        if margin <= near and abs(s - closest_s) + abs(t - closest_t) > 1e-6:
            pair_gradient(geometry, at, pair, s, t, gradient)
            _add_row(work, pair, margin - reserve)


@kernel
def _add_walls(
    geometry: Record, work: Record, at: Record, margin: int, near: float, reserve: float
) -> None:
    capsule = margin - geometry.pair_count
    zero = geometry.radius[capsule] + geometry.wall_distance
    for point in geometry.capsule_ends[capsule]:
        if work.fattest[point] != capsule:
            continue
        position = to_tunnel(geometry, row(at.points, point))
        for side in range(-1 if point != TIP else 0, geometry.side_count):
            depth, inward = geometry.face - position[0], _BACK
            if side >= 0:
                depth = side_depth(geometry, side, position)
                inward = (0.0, geometry.sides[side, 0], geometry.sides[side, 1])
            if depth - zero <= near:
                _set_gradient(geometry, work, at, point, inward)
                _add_row(work, margin, depth - zero - reserve)


@kernel
def _add_zone(geometry: Record, work: Record, at: Record, margin: int) -> None:
    """The tip stays short of the zone or inside a corridor: whichever hinders its wish less."""
    tip = to_tunnel(geometry, row(at.points, TIP))
    ahead, aside = 0.0, 0.0
    if work.barrier == BRAKING:
        ahead, aside = tip_shifts(geometry, at, work.vectors[_SPREAD])
    value = zone_margin(geometry, tip) - ahead
    _set_gradient(geometry, work, at, TIP, _BACK)
    if at.hole >= 0:
        gradient = work.vectors[_GRADIENT]
        corridor = corridor_margin(geometry, at.hole, tip) - aside
        outlook = _outlook(work, value)
        copy_into(work.vectors[_OTHER], gradient)
        outward = off_axis(geometry, at.hole, tip)
        _set_gradient(geometry, work, at, TIP, scaled(outward, -1 / max(norm(outward), 1e-9)))
        either = min(value, corridor) > work.standoffs[margin] / 2
        if _outlook(work, corridor) > outlook if either else corridor > value:
            value = corridor
        else:
            copy_into(gradient, work.vectors[_OTHER])
    _add_row(work, margin, value)


@kernel
def _outlook(work: Record, value: float) -> float:
    """The margin `value` after following the wish for the approach time."""
    return value + work.approach_time * _dot(work.vectors[_GRADIENT], work.problem.wish)


@kernel
def _set_gradient(geometry: Record, work: Record, at: Record, point: int, way: Vector) -> None:
    """The gradient of a point's progress along a direction of the tunnel frame."""
    gradient = work.vectors[_GRADIENT]
    for joint in range(DOF):
        gradient[joint] = 0.0
    add_gradient(geometry, at, point, direction_in_world(geometry, way), gradient)


@kernel
def _add_row(work: Record, margin: int, value: float) -> None:
    """Add the row of the scratch gradient, unless no command within the limits can break it."""
    problem, gradient = work.problem, work.vectors[_GRADIENT]
    work.telemetry.active_rows += 1
    bound = work.barrier_rate * value
    if work.barrier == BRAKING:
        bound = _braking_bound(work, gradient, value - work.standoffs[margin])
    fastest = 0.0
    for joint in range(DOF):
        fastest -= min(
            gradient[joint] * problem.lower[joint], gradient[joint] * problem.upper[joint]
        )
    if fastest <= bound + 1e-12:
        return
    index = problem.row_count
    if index == MAX_ROWS:
        index = _loosest(problem.bounds)
    problem.row_count = min(problem.row_count + 1, MAX_ROWS)
    for joint in range(DOF):
        problem.rows[index, joint] = -gradient[joint]
    problem.bounds[index], problem.row_margins[index] = bound, margin


@kernel
def _braking_bound(work: Record, gradient: Array, room: float) -> float:
    """The resting place, moved by the change of command, uses up `room` over the approach time."""
    seconds, speed = stopping_time(work, work.command), 0.0
    for joint in range(DOF):
        speed += abs(gradient[joint] * work.command[joint])
    bound = (room - seconds * _dot(gradient, work.command)) / (seconds + work.approach_time)
    return clip(bound, -_STEER_OUT * speed, math.inf)


@kernel
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for joint in range(DOF):
        total += a[joint] * b[joint]
    return total


@kernel
def _loosest(bounds: Array) -> int:
    best = 0
    for index in range(MAX_ROWS):
        if bounds[index] > bounds[best]:
            best = index
    return best
