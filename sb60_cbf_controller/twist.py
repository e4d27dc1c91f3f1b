"""Follow a twist as a whole, and hold what it does not ask to move.

The held pose slides along the twist's heading to where the tool is. What is left between the two
was not asked for, and is fed back. The QP may give up speed along the heading, and little else.
"""

from sb60_cbf_controller.problem import solve_free
from sb60_cbf_controller.records import Hold, Workspace
from sb60_cbf_controller.seen_gains import learn_gains
from sb60_cbf_controller.tool_cost import pull, start_hessian
from sb60_core.algebra import (
    along,
    clip,
    copy_into,
    exponential,
    minus,
    multiply,
    quaternion,
    rotation_between,
    row,
    scaled,
    substitute,
    vector,
)
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_description.kinematics import place, tool_jacobian
from sb60_description.records import TIP, Geometry, Placement

# A twist has six parts, and a radian counts as a metre.
_GAIN = 8.0  # 1/s
_STANDS_AT = 0.005  # of error; the twist slows from half of that
_LETS_GO_AT = 0.03  # of error, which only something else can have caused
_DAMPING = 5e-6  # cost of a joint at its rate limit
_SLOWING = 0.02  # cost of slowing over that of straying
_STRAYING = 0.002  # per second, by which a command may stray more than braking would
_SHARE = 0.95  # of the rate limits; the rest is for feedback
_TURNING = 0.6  # share of the acceleration limits for a change of heading
_PUSH = 0.03  # s of acceleration by which the wish leads the last command


@kernel
def want_twist(geometry: Geometry, work: Workspace) -> None:
    """The tool moves as asked, or more slowly."""
    hold, problem = work.hold, work.problem
    _find_error(hold, _led_to(geometry, work), work.scratch.jacobian, work.command)
    start_hessian(work, 1.0, 1.0, 0.0)
    for joint in range(DOF):
        problem.hessian[joint, joint] += _DAMPING / work.rate[joint] ** 2
        problem.yields[joint], problem.pace[joint] = 0, 0.0
    solve_free(problem.hessian, problem.yields, work.scratch.factor, problem.wish)  # factors it
    if _dot(work.request[:6], work.request) == 0:
        copy_into(problem.wish, work.stop)
        return
    speed = _steer(work) * clip(2 - 2 * _length(hold.error) / _STANDS_AT, 0.0, 1.0)
    for i in range(6):
        hold.twist[i] = speed * hold.heading[i] + _GAIN * hold.error[i]
    _solve(work, hold.twist, problem.wish)
    for joint in range(DOF):
        problem.pace[joint] = pull(work, joint, vector(hold.heading), vector(hold.heading[3:]))
    for i in range(DOF):
        for j in range(DOF):
            problem.hessian[i, j] -= (1 - _SLOWING) * problem.pace[i] * problem.pace[j]


@kernel
def braking_holds_better(work: Workspace, command: Array) -> bool:
    """Whether a twist's solved `command` strays, as when a barrier's row steers the boom out.

    Such a row asks for a share of the boom's own speed, and so could keep it moving unasked.
    """
    is_twist = work.hold.is_set and not work.problem.yields[0]
    if not is_twist or _dot(work.stop, work.stop) == 0:
        return False
    if _dot(work.request[:6], work.request) == 0:  # the operator has let go
        return True
    return _straying(work, command) > _straying(work, work.stop) + _STRAYING


@kernel
def _straying(work: Workspace, command: Array) -> float:
    """The speed of what was not asked for: across the heading, or backwards along it."""
    hold, jacobian = work.hold, work.scratch.jacobian
    squares, forwards = 0.0, 0.0
    for i in range(6):
        part = _dot(command, jacobian[i]) - _GAIN * hold.error[i]
        squares, forwards = squares + part**2, forwards + part * hold.heading[i]
    return max(squares - max(forwards, 0.0) ** 2, 0.0) ** 0.5


@kernel
def _led_to(geometry: Geometry, work: Workspace) -> Placement:
    """Where the commands so far lead to, and its Jacobian, both at the gains that were seen."""
    scratch, gains = work.scratch, work.hold.gains
    learn_gains(work.predictor, work.measured, gains)
    for joint in range(DOF):
        ahead = work.predictor.drift[joint] * (1 + gains.errors[joint])
        scratch.q[joint] = work.measured[joint] + ahead
    place(geometry, scratch.q, scratch.probe)
    tool_jacobian(geometry, scratch.probe, scratch.jacobian)
    for i in range(6):
        for joint in range(DOF):
            scratch.jacobian[i, joint] *= 1 + gains.errors[joint]
    return scratch.probe


@kernel
def _find_error(hold: Hold, at: Placement, jacobian: Array, command: Array) -> None:
    """Slide the held pose up to the tool. `hold.twist` becomes what the last command gives."""
    for i in range(6):
        hold.twist[i] = _dot(command, jacobian[i])
    _compare(hold, at)
    way = -_dot(hold.error, hold.heading)
    position = along(vector(hold.position), vector(hold.heading), way)
    turn = exponential(scaled(vector(hold.heading[3:]), way))
    orientation = multiply(turn, quaternion(hold.orientation))
    for i in range(4):
        hold.position[i % 3], hold.orientation[i] = position[i % 3], orientation[i]
    _compare(hold, at)
    if not (hold.is_set and _length(hold.error) < _LETS_GO_AT):
        hold.is_set = True
        copy_into(hold.position, at.points[TIP])
        copy_into(hold.orientation, at.orientation)
        _compare(hold, at)
        _normalise(hold.twist, hold.heading)


@kernel
def _compare(hold: Hold, at: Placement) -> None:
    offset = minus(vector(hold.position), row(at.points, TIP))
    rotation = rotation_between(quaternion(at.orientation), quaternion(hold.orientation))
    for i in range(3):
        hold.error[i], hold.error[3 + i] = offset[i], rotation[i]


@kernel
def _steer(work: Workspace) -> float:
    """Turn the heading towards the request as fast as the joints can. Gives the speed to ask."""
    hold, request = work.hold, work.request[:6]
    speed = max(_dot(hold.twist, hold.heading), 0.0)
    share = 1 / max(_demand(work, request, work.rate) / _SHARE, 1.0)
    for i in range(6):
        hold.twist[i] = share * request[i] - speed * hold.heading[i]
    seconds = _demand(work, hold.twist, work.acceleration)
    step = min(_TURNING * work.step / max(seconds, 1e-12), 1.0)
    for i in range(6):
        hold.twist[i] = speed * hold.heading[i] + step * hold.twist[i]
    speed, wanted = _normalise(hold.twist, hold.heading), share * _length(request)
    if speed < wanted and _dot(request, hold.heading) > 0.999 * _length(request):
        return min(speed + _PUSH / _demand(work, hold.heading, work.acceleration), wanted)
    return speed


@kernel
def _solve(work: Workspace, twist: Array, velocities: Array) -> None:
    for joint in range(DOF):
        velocities[joint] = pull(work, joint, vector(twist), vector(twist[3:]))
    substitute(work.scratch.factor, velocities)


@kernel
def _demand(work: Workspace, twist: Array, limits: Array) -> float:
    """The largest share of its limit that a joint needs for `twist`."""
    velocities, most = work.scratch.q, 0.0
    _solve(work, twist, velocities)
    for joint in range(DOF):
        most = max(most, abs(velocities[joint]) / limits[joint])
    return most


@kernel
def _normalise(twist: Array, out: Array) -> float:
    """Fill `out` with the direction, or zeros. Gives the length."""
    length = _length(twist)
    for i in range(6):
        out[i] = twist[i] / length if length > 0 else 0.0
    return length


@kernel
def _length(twist: Array) -> float:
    return _dot(twist, twist) ** 0.5


@kernel
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
