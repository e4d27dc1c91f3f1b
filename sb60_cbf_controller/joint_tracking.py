"""Follow a reference that gives joints and no pose. No joint leaves its path to get round a margin.

The clock slows down for the joint that is worst off, so the boom stays on the path as a whole.
"""

import math

from sb60_cbf_controller.objective import want_jog
from sb60_cbf_controller.records import Workspace
from sb60_core.algebra import clip, copy_into, minus, norm, row
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.reference import POSTURE, POSTURE_RATE, sample
from sb60_description.kinematics import place
from sb60_description.records import TIP, Geometry

_GAIN = 8.0  # 1/s
_STANDS_AT = 0.08  # s of error at a joint's rate limit; the clock slows from half of that
_PUSH = 0.05  # s of acceleration by which the reference may lead the last command
_BRAKING = 0.9  # share of the acceleration limits, before a corner or the end
_CREEP = 0.01  # s of acceleration: the speed at which a corner may be taken
# Time that is lost at a corner is made up, but not that of a long wait.
_MOST_BEHIND, _CATCH_UP, _FASTEST_PACE = 0.2, 3.0, 1.1  # s, 1/s, and a share
_LOOKS = 16  # samples of the reference, over the time that the joints need to stop


@kernel
def want_joints(geometry: Geometry, work: Workspace, knots: Array, clock: float) -> None:
    """A joint that is NaN in the reference brakes and stands."""
    problem, scratch, errors = work.problem, work.scratch, work.problem.wish
    want_jog(work)  # for its cost
    _report_errors(geometry, work, knots, clock)
    sample(knots, clock + work.ahead, scratch.knot)
    work.behind = clip(work.behind + work.step * (1 - work.pace), 0.0, _MOST_BEHIND)
    worst, effort, work.pace = 0.0, 0.0, min(1 + _CATCH_UP * work.behind, _FASTEST_PACE)
    for joint in range(DOF):
        is_named = not math.isnan(scratch.knot[POSTURE + joint])
        last, drift = work.command[joint], work.predictor.drift[joint]
        scratch.q[joint] = scratch.knot[POSTURE + joint]
        ahead = work.measured[joint] + drift + last * work.period / 2
        errors[joint] = scratch.q[joint] - ahead if is_named else 0.0
        rate = problem.pace[joint] = scratch.knot[POSTURE_RATE + joint] if is_named else 0.0
        worst = max(worst, abs(errors[joint]) / work.rate[joint])
        effort += (rate / work.rate[joint]) ** 2
        speed = max(math.copysign(1.0, rate) * last, 0.0) + _PUSH * work.acceleration[joint]
        work.pace = min(work.pace, min(speed, work.rate[joint]) / max(abs(rate), 1e-12))
    work.errors[2] = _sum_of_sizes(errors)
    governed = max(2 - 2 * worst / _STANDS_AT, 0.0)
    work.pace = min(_pace_to_brake(work, knots, clock + work.ahead), governed)
    excess = 1.0
    for joint in range(DOF):
        problem.wish[joint] = work.pace * problem.pace[joint] + _GAIN * errors[joint]
        excess = max(excess, abs(problem.wish[joint]) / work.rate[joint])
        problem.pace[joint] /= work.rate[joint] ** 2 * max(effort, 1e-12)
    for joint in range(DOF):
        problem.wish[joint] /= excess


@kernel
def _pace_to_brake(work: Workspace, knots: Array, time: float) -> float:
    """The pace from which each joint can still slow down as the reference is about to."""
    knot, pace, horizon = work.scratch.knot, work.pace, 0.0
    for joint in range(DOF):
        horizon = max(horizon, pace * abs(work.problem.pace[joint]) / work.acceleration[joint])
    for look in range(1, _LOOKS + 1):
        sample(knots, time + look * work.pace * horizon / _LOOKS, knot)
        for joint in range(DOF):
            rate, limit = work.problem.pace[joint], work.acceleration[joint]
            if rate != 0:
                then = max(math.copysign(1.0, rate) * knot[POSTURE_RATE + joint], 0.0)
                way = abs(knot[POSTURE + joint] - work.scratch.q[joint])
                speed = math.sqrt(then**2 + 2 * _BRAKING * limit * way) + _CREEP * limit
                pace = min(pace, speed / abs(rate))
    return pace


@kernel
def _report_errors(geometry: Geometry, work: Workspace, knots: Array, clock: float) -> None:
    """The distance is the tip's or a slide's, and the angle is the worst joint's."""
    scratch, distance, angle = work.scratch, 0.0, 0.0
    sample(knots, clock, scratch.knot)
    for joint in range(DOF):
        wanted = scratch.knot[POSTURE + joint]
        scratch.q[joint] = work.measured[joint] if math.isnan(wanted) else wanted
        error = abs(scratch.q[joint] - work.measured[joint])
        if geometry.chain.prismatic[joint]:
            distance = max(distance, error)
        else:
            angle = max(angle, error)
    place(geometry, scratch.q, scratch.probe)
    off = norm(minus(row(scratch.probe.points, TIP), row(work.at.points, TIP)))
    work.errors[0], work.errors[1] = max(distance, off), angle
    copy_into(work.telemetry.position, scratch.probe.points[TIP])
    copy_into(work.telemetry.orientation, scratch.probe.orientation)


@kernel
def _sum_of_sizes(values: Array) -> float:
    total = 0.0
    for value in values:
        total += abs(value)
    return total
