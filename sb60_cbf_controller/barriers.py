"""The barriers' rows in the QP. Each says how fast a margin h may shrink: −∇h · u ≤ bound.

paper:    at the measured state, bound = α h, for the closest points of each pair within d_on.
braking:  at the place where the boom would come to rest, so that this place stays clear.
"""

import math

from sb60_cbf_controller.governor import share_room
from sb60_cbf_controller.leak import note_sinking
from sb60_cbf_controller.predictor import stopping_time
from sb60_cbf_controller.records import BRAKING, MAX_ROWS, Workspace
from sb60_cbf_controller.spread import spread_at_rest, standing_spread
from sb60_core.algebra import clip, slot_for
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_description.kinematics import place
from sb60_description.margins import allowance, find_contacts, losses, measure_one
from sb60_description.margins.contacts import Contacts
from sb60_description.margins.table import NO_LOSS, Loss
from sb60_description.records import Geometry, Placement
from sb60_description.shifts import any_loss, find_radii

# The rows reserve more for the gain error than the recheck does, so that it seldom refuses.
_RESERVE, _GOVERNED_RESERVE = 1.4, 1.15
# A row is straight and a boundary is not, so a moving boom keeps this much travel in hand.
_CURVE_TIME = 0.01  # s
# A boom that slides too close is steered out at this share of its speed; one at rest stays.
_STEER_OUT = 0.25
# A boom at its standoff may use this share of its room above the floor, to move along or away.
_SPARE = 0.15


@kernel
def add_barrier_rows(geometry: Geometry, work: Workspace) -> None:
    """A row for each contact that a command within the limits could bring to its standoff."""
    scratch, contacts, brakes = work.scratch, work.scratch.contacts, work.barrier == BRAKING
    at = _rest_placement(geometry, work) if brakes else work.at
    contacts.near, contacts.with_ends = work.activation, brakes
    radii = scratch.end_radii[0]  # of the measured state
    most = any_loss(geometry, radii, scratch.horizon) if brakes else math.inf
    for margin in range(geometry.margin_count):
        if brakes:
            room = work.at.margins[margin] - work.guards.standoffs[margin]
            if room > most or room > allowance(geometry, work.at, radii, margin, scratch.horizon):
                continue
            measure_one(geometry, at, margin)
            reach = allowance(geometry, at, scratch.rest_radii, margin, scratch.rest_reach)
            contacts.near = work.guards.standoffs[margin] + reach
        if at.margins[margin] > contacts.near or not work.guards.guarded[margin]:
            continue
        reserve = NO_LOSS
        if brakes:
            reserve = losses(geometry, at, scratch.rest_radii, margin, scratch.rest_spread)
        find_contacts(geometry, at, margin, reserve, contacts)
        first = _least_hindering(work, contacts, margin) if contacts.either else 0
        least = math.inf
        for index in range(first, first + 1 if contacts.either else contacts.count):
            add_row(work, margin, contacts.values[index], contacts.gradients[index])
            least = min(least, contacts.values[index])
        if brakes and work.observer.shapes:
            _govern(geometry, work, margin, min(first, 1), least, reserve)


@kernel
def _govern(
    geometry: Geometry, work: Workspace, margin: int, way: int, value: float, reserve: Loss
) -> None:
    """Bound the speeds by a margin that has `value` left at the resting place, after `reserve`."""
    scratch, guards = work.scratch, work.guards
    needed = losses(geometry, scratch.probe, scratch.rest_radii, margin, scratch.least_spread)
    above_floor = value + reserve[way] - needed[way] - guards.floors[margin]
    room = max(value - guards.standoffs[margin], _SPARE * above_floor)
    share_room(geometry, work, scratch.probe, margin, way, room)


@kernel
def _rest_placement(geometry: Geometry, work: Workspace) -> Placement:
    """Where the boom would rest if the last command held for one more period. Not yet measured."""
    model, scratch = work.predictor, work.scratch
    seconds, least = stopping_time(work, work.command), scratch.least_spread
    if work.observer.shapes:
        spread_at_rest(work.spread, work.command, seconds, least)
    for joint in range(DOF):
        speed = abs(work.command[joint])
        travel = model.drift[joint] + seconds * work.command[joint]
        scratch.q[joint] = work.measured[joint] + travel
        moving = least[joint] if work.observer.shapes else model.gain_error * abs(travel)
        least[joint] = moving + work.spread.blur[joint]
        reserve = _GOVERNED_RESERVE if work.observer.shapes else _RESERVE
        spread = reserve * moving + _CURVE_TIME * speed + standing_spread(work.spread, joint)
        change = work.acceleration[joint] * work.step * (seconds + work.approach_time)
        scratch.rest_spread[joint] = spread
        scratch.rest_reach[joint] = spread + change + speed * work.approach_time
        scratch.horizon[joint] = abs(travel) + 2 * scratch.rest_reach[joint]
    place(geometry, scratch.q, scratch.probe)
    find_radii(geometry, scratch.probe, scratch.rest_radii)
    return scratch.probe


@kernel
def _least_hindering(work: Workspace, contacts: Contacts, margin: int) -> int:
    """Of contacts of which one will do, that with most margin after following the wish a while.

    If one of them has no room now, the wish does not count.
    """
    seconds, best, most = work.approach_time, 0, -math.inf
    for index in range(contacts.count):
        if contacts.values[index] <= work.guards.standoffs[margin] / 2:
            seconds = 0.0
    for index in range(contacts.count):
        gain = seconds * _dot(contacts.gradients[index], work.problem.wish)
        if contacts.values[index] + gain > most:
            best, most = index, contacts.values[index] + gain
    return best


@kernel
def add_row(work: Workspace, margin: int, value: float, gradient: Array) -> None:
    """−gradient · u ≤ bound, in m/s, unless no command within the limits can break it.

    When all rows are taken the loosest goes, which may be this one.
    """
    problem = work.problem
    work.telemetry.active_rows += 1
    note_sinking(work, gradient, value - work.guards.standoffs[margin])
    bound = work.barrier_rate * value
    if work.barrier == BRAKING:
        bound = _braking_bound(work, gradient, value - work.guards.standoffs[margin])
    fastest = 0.0
    for joint in range(DOF):
        fastest -= min(
            gradient[joint] * problem.lower[joint], gradient[joint] * problem.upper[joint]
        )
    index = slot_for(problem.bounds, problem.row_count, MAX_ROWS, bound)
    if fastest <= bound + 1e-12 or index == MAX_ROWS:
        return
    problem.row_count = min(problem.row_count + 1, MAX_ROWS)
    for joint in range(DOF):
        problem.rows[index, joint] = -gradient[joint]
    problem.bounds[index], problem.row_margins[index] = bound, margin


@kernel
def _braking_bound(work: Workspace, gradient: Array, room: float) -> float:
    """(room − T ∇h · u₀) / (T + τ), in m/s, for the stopping time T of the last command u₀.

    The resting place, moved by the change of command, uses up `room` over the approach time τ.
    """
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
