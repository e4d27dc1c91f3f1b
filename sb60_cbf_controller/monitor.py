"""Hold each joint's readings against its model.

The monitor keeps the interval in which the joint can be. The model moves it, the bounds on the
model's errors widen it, and each reading narrows it. A reading outside is not believed, and a run
of those is a fault, however slowly the joint got there.
"""

import math

from sb60_cbf_controller.estimator import DEADBAND, LEAK, POSITION, SPEED, Estimate, doubt
from sb60_cbf_controller.noise import Noise, flickers
from sb60_core.compiled import kernel
from sb60_core.joints import PRISMATIC, format_joint_value
from sb60_core.records import Record

SOUND, JUMPED, FROZEN, STILL, ASTRAY = range(5)

_SIGMAS = 5.0
_LEAST_TOLERANCE = 3e-4  # rad or m
_LEAST_SPEED_ERROR = 0.1  # share of the velocity
_LEAST_DEADBAND_ERROR = 0.003  # share of full command
_NARROWING = 0.3  # share of the way, so that one reading that is a little wild does no harm
_PATIENCE, _LEAST_READINGS = 0.04, 4  # s and readings in a row that make a fault
_FROZEN_READINGS = 30  # a sensor that flickers repeats itself so often by a chance of 1e-9
_JUMP = 0.01  # rad or m


class Watch(Record):
    """The monitor of one joint. Lengths are in rad or m."""

    lag_error: float  # s by which the joint may be early or late
    jitter: float  # s by which a reading may be
    ringing: float  # s: the amplitude that a wrong lag leaves, over the speed
    decay: float  # 1/s, of that amplitude
    stray: float  # how far the boom at full speed may shake the joint
    # Memory
    lag: float  # s: the lag's error, and what commands may be late by
    low: float
    high: float
    top_speed: float  # of late
    top_acceleration: float
    misses: int  # readings in a row outside the interval
    missing: float  # for so many seconds
    jump: float  # of the first of them
    repeats: int  # readings in a row that were the same
    since_change: float  # the model's travel during them
    stood_at: float  # where the joint has stood, as far as the noise shows
    unanswered: float  # the model's travel since then
    undriven: float  # the leak's part in that
    widest: float  # the largest tolerance since then
    fault: int


@kernel
def restart_watch(watch: Watch, reading: float, noise: float) -> None:
    watch.low, watch.high = reading - _SIGMAS * noise, reading + _SIGMAS * noise
    watch.stood_at = reading
    watch.misses = watch.repeats = watch.fault = 0
    watch.missing = watch.since_change = watch.unanswered = watch.undriven = watch.widest = 0.0


@kernel
def follow_model(watch: Watch, estimate: Estimate, moved: float, unrest: float) -> None:
    """Move the interval as the model `moved`. `unrest` is a speed that it cannot account for."""
    seconds, travel = estimate.travel[LEAK], estimate.travel
    watch.top_speed = max(
        abs(estimate.velocity[POSITION]), watch.top_speed / (1 + seconds * watch.decay)
    )
    watch.top_acceleration = max(
        abs(estimate.acceleration), watch.top_acceleration / (1 + seconds / (2 * watch.lag))
    )
    slack = seconds * (watch.lag * watch.top_acceleration + unrest + 2 * estimate.bounds[LEAK])
    slack += _LEAST_SPEED_ERROR * abs(travel[POSITION])
    for side in range(2):
        slack += estimate.bounds[SPEED + side] * abs(travel[SPEED + side])
        deadband = _SIGMAS * doubt(estimate, DEADBAND + side) + _LEAST_DEADBAND_ERROR
        slack += deadband * abs(travel[DEADBAND + side])
    watch.low, watch.high = watch.low + moved - slack, watch.high + moved + slack
    watch.since_change += moved
    watch.unanswered += moved
    watch.undriven += moved - travel[POSITION]


@kernel
def believes(
    watch: Watch, estimate: Estimate, noise: Noise, reading: float, step: float, activity: float
) -> bool:
    """Judge a reading that is `step` from the last. Sets `fault` once there is no doubt."""
    tolerance = _LEAST_TOLERANCE + _SIGMAS * noise.level + watch.stray * activity
    tolerance += watch.jitter * abs(estimate.velocity[POSITION]) + watch.ringing * watch.top_speed
    stale = _is_stale(watch, noise, step)
    _check_answer(watch, noise, reading, tolerance)
    if watch.low - tolerance <= reading <= watch.high + tolerance:
        watch.misses, watch.missing = 0, 0.0
        if not stale:
            _narrow(watch, reading - tolerance, reading + tolerance)
        return not stale
    if not watch.misses:
        watch.jump = reading - estimate.state[POSITION]
    watch.misses += 1
    watch.missing += estimate.travel[LEAK]
    persists = watch.misses >= _LEAST_READINGS and watch.missing >= _PATIENCE
    if persists and not watch.fault:
        jumped = abs(watch.jump) > _JUMP + 4 * tolerance
        watch.fault = JUMPED if jumped else STILL if stale else ASTRAY
    return False


@kernel
def _narrow(watch: Watch, low: float, high: float) -> None:
    watch.low += _NARROWING * max(low - watch.low, 0.0)
    watch.high += _NARROWING * min(high - watch.high, 0.0)


@kernel
def _is_stale(watch: Watch, noise: Noise, step: float) -> bool:
    """Whether the reading repeats an old one, though the joint should have moved since."""
    if step:
        watch.repeats, watch.since_change = 0, 0.0
        return False
    watch.repeats += 1
    stale = abs(watch.since_change) > noise.level
    if stale and watch.repeats >= _FROZEN_READINGS and flickers(noise) and not watch.fault:
        watch.fault = FROZEN
    return stale and abs(watch.since_change) > 2 * noise.level


@kernel
def _check_answer(watch: Watch, noise: Noise, reading: float, tolerance: float) -> None:
    """A creep is within the deadband's error for ever, but sooner or later it has to show."""
    if abs(reading - watch.stood_at) > _SIGMAS * math.sqrt(2) * noise.level:
        watch.stood_at, watch.unanswered, watch.undriven, watch.widest = reading, 0.0, 0.0, 0.0
    # While the boom shakes, a deadband is learnt slowly. That is not held against it afterwards.
    watch.widest = max(watch.widest, tolerance)
    # A leak may be what the valve makes up for, or it may have ended on a stop.
    unanswered = min(abs(watch.unanswered), abs(watch.unanswered - watch.undriven))
    if unanswered > 3 * watch.widest + 2 * watch.lag * watch.top_speed:
        watch.fault = watch.fault or STILL


def describe(name: str, joint: int, watch: Watch) -> str:
    """What is wrong with a joint, in words; nothing if it is sound."""
    if watch.fault == SOUND:
        return ""
    if watch.fault == FROZEN:
        return f"the reading of {name} is frozen"
    if watch.fault == STILL:
        return f"{name} does not answer: its reading is frozen, or its valve is stuck or late"
    if watch.fault == JUMPED:
        wrapped = not PRISMATIC[joint] and math.isclose(abs(watch.jump), math.tau, rel_tol=0.01)
        cure = ": its driver must count whole turns, and not wrap the angle" * wrapped
        return f"the reading of {name} jumped by {format_joint_value(joint, watch.jump)}{cure}"
    return f"{name} does not move as commanded: its reading is wrong, or its valve is stuck or late"
