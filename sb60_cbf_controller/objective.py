"""What the QP would like to do: follow a reference, a twist or a jog.

Each objective fills the problem's `hessian` and `wish`, its unconstrained minimum.
"""

import math

from sb60_cbf_controller.predictor import since_measured
from sb60_cbf_controller.problem import solve_free
from sb60_cbf_controller.records import BRAKING, Problem, Workspace
from sb60_cbf_controller.tool_cost import pull, start_hessian
from sb60_cbf_controller.twist import want_twist
from sb60_core.algebra import (
    Vector,
    along,
    clip,
    copy_into,
    dot,
    minus,
    norm,
    quaternion,
    rotation_between,
    row,
    scaled,
    vector,
)
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.moved import moved
from sb60_core.reference import (
    ANGULAR,
    LINEAR,
    ORIENTATION,
    POSITION,
    POSTURE,
    POSTURE_RATE,
    sample,
)
from sb60_description.kinematics import place, tool_jacobian
from sb60_description.records import TIP, Geometry, Placement

__all__ = ["want_jog", "want_reference", "want_twist"]

_DAMPING = 1e-3  # least weight on a joint's speed where no posture steadies it
_SCHEDULE_WEIGHT = 10.0  # makes a scheduled joint the last to give way to the braking barrier

__getattr__ = moved(__name__, want_twist="sb60_cbf_controller.twist")


@kernel
def want_jog(work: Workspace) -> None:
    """Each joint moves as asked, or less. None moves that was not asked to."""
    problem = work.problem
    for i in range(DOF):
        for j in range(DOF):
            problem.hessian[i, j] = 1 / work.rate[i] ** 2 if i == j else 0.0
        problem.wish[i] = clip(work.request[i], -work.rate[i], work.rate[i])
        problem.yields[i] = 1


@kernel
def want_reference(
    geometry: Geometry, work: Workspace, knots: Array, clock: float, posture_scale: float
) -> None:
    """The paper's cost: twist error, regularisation, smoothing and posture."""
    gains, problem, knot = work.gains, work.problem, work.scratch.knot
    sample(knots, clock, knot)
    _report_errors(work)
    at = _feedback_state(geometry, work)
    if gains.lead > 0:
        sample(knots, clock + work.ahead, knot)
    offset, rotation = _pose_error(knot, at)
    work.errors[2] = norm(offset) + norm(rotation)
    work.pace = 1.0
    if work.waits:
        work.pace = clip(2 - 2 * work.errors[2] / gains.wait_error, 0.0, 1.0)
    linear, angular = vector(knot[LINEAR:]), vector(knot[ANGULAR:])
    linear_weight, angular_weight = gains.twist_weights[0], gains.twist_weights[1]
    linear_pull = scaled(_commanded(work, 0, linear, offset), linear_weight)
    angular_pull = scaled(_commanded(work, 1, angular, rotation), angular_weight)
    tool_jacobian(geometry, at, work.scratch.jacobian)
    start_hessian(work, linear_weight, angular_weight, gains.regularisation + gains.smoothing)
    share = posture_scale * _posture_share(work, linear, angular)
    effort = linear_weight * dot(linear, linear) + angular_weight * dot(angular, angular)
    for joint in range(DOF):
        weight, rate, speed = _posture_term(work, joint, at.q[joint], share)
        problem.hessian[joint, joint] += weight
        problem.wish[joint] = speed
        if not problem.yields[joint]:
            problem.wish[joint] = (
                pull(work, joint, linear_pull, angular_pull)
                + gains.smoothing * work.command[joint]
                + weight * speed
            )
        problem.pace[joint] = weight * rate + pull(
            work, joint, scaled(linear, linear_weight), scaled(angular, angular_weight)
        )
        effort += weight * rate * rate
    _solve_wish(work)
    _favour_slowing(problem, effort, gains.pace_weight if work.barrier == BRAKING else 1.0)


@kernel
def _pose_error(knot: Array, at: Placement) -> tuple[Vector, Vector]:
    offset = minus(vector(knot[POSITION:]), row(at.points, TIP))
    return offset, rotation_between(quaternion(at.orientation), quaternion(knot[ORIENTATION:]))


@kernel
def _report_errors(work: Workspace) -> None:
    offset, rotation = _pose_error(work.scratch.knot, work.at)
    work.errors[0], work.errors[1] = norm(offset), norm(rotation)
    copy_into(work.telemetry.position, work.scratch.knot[POSITION:])
    copy_into(work.telemetry.orientation, work.scratch.knot[ORIENTATION:])


@kernel
def _feedback_state(geometry: Geometry, work: Workspace) -> Placement:
    """The measured state brought up to date; with lag compensation, where commands lead to."""
    model, q = work.predictor, work.scratch.q
    present = model.now - model.delay
    if work.gains.lead == 0 and model.anchor == present:
        return work.at
    for joint in range(DOF):
        if work.gains.lead > 0:
            ahead = model.drift[joint] + work.command[joint] * work.period / 2
        else:
            ahead = since_measured(model, present, joint)
        q[joint] = work.measured[joint] + ahead
    place(geometry, q, work.scratch.probe)
    return work.scratch.probe


@kernel
def _commanded(work: Workspace, part: int, feed_forward: Vector, error: Vector) -> Vector:
    """The linear (0) or angular (1) part of the commanded twist, clamped by its length."""
    speed = along(scaled(feed_forward, work.pace), error, work.gains.twist_gains[part])
    return scaled(speed, min(1.0, work.gains.twist_clamps[part] / max(norm(speed), 1e-300)))


@kernel
def _posture_share(work: Workspace, linear: Vector, angular: Vector) -> float:
    """g_post: the posture counts for more when the motion is slow or a pair is close."""
    gains, least = work.gains, math.inf
    for pair in range(work.guards.pair_count):
        least = min(least, work.at.margins[pair])
    close = clip(1 - least / work.activation, 0.0, 1.0)
    slow = norm(linear) < gains.slow_speeds[0] and norm(angular) < gains.slow_speeds[1]
    base, when_slow, when_close, cap = quaternion(gains.posture_share)
    return min(cap, base + when_slow * slow + when_close * close)


@kernel
def _posture_term(
    work: Workspace, joint: int, position: float, share: float
) -> tuple[float, float, float]:
    """A joint's weight, its reference rate and the speed that its posture asks for."""
    gains, knot = work.gains, work.scratch.knot
    error, rate = knot[POSTURE + joint] - position, knot[POSTURE_RATE + joint]
    free = math.isnan(error)
    work.problem.yields[joint] = 0 if free else gains.scheduled[joint]
    if free:
        return max(_DAMPING - gains.regularisation, 0.0), 0.0, 0.0
    if gains.scheduled[joint]:
        return _SCHEDULE_WEIGHT, rate, work.pace * rate + gains.schedule_gain * error
    most = gains.posture_pull[joint]
    speed = clip(work.pace * rate + gains.posture_gains[joint] * error, -most, most)
    return share * gains.posture_weights[joint], rate, speed


@kernel
def _solve_wish(work: Workspace) -> None:
    """Turn the right-hand side in `wish` into the minimum. A joint that yields keeps its value."""
    problem = work.problem
    solve_free(problem.hessian, problem.yields, work.scratch.factor, problem.wish)


@kernel
def _favour_slowing(problem: Problem, effort: float, weight: float) -> None:
    """Scale the cost of a change along the motion by `weight`, and normalise `pace`."""
    scale = 1 / effort if effort > 1e-14 else 0.0
    for i in range(DOF):
        for j in range(DOF):
            problem.hessian[i, j] -= (1 - weight) * scale * problem.pace[i] * problem.pace[j]
    for i in range(DOF):
        problem.pace[i] *= scale
