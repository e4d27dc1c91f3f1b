"""How far each joint can be from where the controller's model puts it. Lengths are in rad or m.

    spread = blur + gain · travel + min(creep, 4 · travel) + sway · activity

`travel` is the way that the joint has gone since its state was measured, in either direction.
"""

import math

from sb60_cbf_controller.caution import Caution
from sb60_cbf_controller.estimator import DEADBAND, LEAK, doubt
from sb60_cbf_controller.observer import Observer, band
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.lanes import Lanes, greater, lanes, lesser, put, summed
from sb60_core.records import Record, array

ESTIMATE_ERROR = 0.8  # of the noise: 4 standard deviations of the estimate at rest

_STANDING, _SINKING = 1.15, 0.6  # of the blur, and seconds of the leak
_SIGMAS = 2.5
_LEAST_DEADBAND_ERROR = 0.0003  # share of full command
_RAMP_ERROR = 0.03  # s at full speed, since the watchdog's ramp shuts the valves unevenly
_RUNAWAY = 4.0  # a deadband's error adds at most this many times the travel
_OPEN_LAGS = 1.5  # of the model's lag, for which a valve stays open unwatched during a stop


class Spread(Record):
    lag: float  # s by which the model trails a steady command
    gain_error: float  # of the valves' speeds
    timing: Array = array(DOF)  # s by which a joint may be early or late, or ring on
    unguided: Array = array(DOF)  # s for which a joint goes on once the controller is gone
    heft: Array = array(DOF)  # s/rad or s/m; see Joint
    full: Array = array(DOF)  # commands
    sway: Array = array(DOF)
    caution: Caution
    # Of this tick
    blurred: bool  # the state is not exact
    blur: Array = array(DOF)  # at rest
    leak: Array = array(DOF)  # rad/s or m/s
    gain: Array = array(DOF)
    creep: Array = array(2, DOF)  # in the negative and the positive direction
    effort: Array = array(2, DOF)  # travel that the commands sent so far may still cause


@kernel
def update_spread(
    spread: Spread, observer: Observer, command: Array, seconds: float, drift: Array
) -> None:
    """`command` has held for `seconds`, and the model has `drift` still to go."""
    spread.blurred = False
    for index in range(DOF):
        joint = observer.joints[index]
        spread.leak[index] = joint.estimate.state[LEAK] if joint.leaks else 0.0
        spread.blur[index] = band(joint) + ESTIMATE_ERROR * joint.noise.level
        spread.blur[index] += abs(spread.leak[index]) * _OPEN_LAGS * spread.lag
        spread.blurred = spread.blurred or spread.blur[index] > 0
    if not observer.shapes:
        return
    fading = math.exp(-seconds / spread.lag)
    for index in range(DOF):
        joint = observer.joints[index]
        for side in range(2):
            speed = max(command[index] if side else -command[index], 0.0)
            steady = speed * spread.lag
            effort = steady + (spread.effort[side, index] - steady) * fading
            spread.effort[side, index] = max(effort, drift[index] if side else -drift[index])
            error = _SIGMAS * doubt(joint.estimate, DEADBAND + side) + _LEAST_DEADBAND_ERROR
            slope = joint.valve.full * joint.valve.speed[side] / (1 - joint.valve.deadband[side])
            # This error and the blur are independent, so they add as squares.
            creep, blur = error * slope * _OPEN_LAGS * spread.lag, spread.blur[index]
            spread.creep[side, index] = math.hypot(creep, blur) - blur
    _cover_watchdog(spread, command)


@kernel
def _cover_watchdog(spread: Spread, command: Array) -> None:
    """Left to the watchdog, the joints stop out of step, and so off the checked path.

    The mean of their times is a place on that path. What each differs by counts as a gain error.
    """
    total, weighted, opening = 1e-12, 0.0, 0.0
    for joint in range(DOF):
        effort = spread.effort[0, joint] + spread.effort[1, joint]
        weight = spread.heft[joint] * max(effort, abs(command[joint]) * spread.lag)
        total, weighted = total + weight, weighted + weight * spread.unguided[joint]
        opening = max(opening, max(effort / spread.lag, abs(command[joint])) / spread.full[joint])
    mean = min(weighted / total, spread.lag)
    for joint in range(DOF):
        apart = abs(spread.unguided[joint] - mean) + spread.timing[joint] + _RAMP_ERROR * opening
        spread.gain[joint] = spread.gain_error + apart / spread.lag


@kernel
def standing_spread(spread: Spread, joint: int) -> float:
    """What the boom rests beyond its standoffs by: the blur, and room for the state to jump in."""
    return _STANDING * spread.blur[joint] + _SINKING * abs(spread.leak[joint])


@kernel
def spreads_after(spread: Spread, side: int, travel: Lanes) -> Lanes:
    """What each joint's travel in the negative (0) or positive (1) direction adds to its blur."""
    return lanes(spread.gain) * travel + lesser(lanes(spread.creep[side]), _RUNAWAY * travel)


@kernel
def speed_within(spread: Spread, joint: int, side: int, room: float, seconds: float) -> float:
    """The speed at which `seconds` more of a joint's travel, with all its spread, fill `room`."""
    effort, gain = spread.effort[side, joint], spread.gain[joint]
    running = (room - gain * effort - spread.creep[side, joint]) / (1 + gain)
    creeping = (room - (gain + _RUNAWAY) * effort) / (1 + gain + _RUNAWAY)
    return max(running, creeping) / seconds


@kernel
def spread_at_rest(spread: Spread, command: Array, seconds: float, out: Array) -> None:
    """Fill `out` with what a stop adds to the blur, after `seconds` more at the speed `command`."""
    back = lanes(spread.effort[0]) - seconds * lesser(lanes(command), 0.0)
    forth = lanes(spread.effort[1]) + seconds * greater(lanes(command), 0.0)
    activity = summed(lanes(spread.heft) * (back + forth)) / spread.lag
    travelled = spreads_after(spread, 0, back) + spreads_after(spread, 1, forth)
    put(out, travelled + lanes(spread.sway) * min(activity, 1.0))
