"""Where a joint is, and how its valve has drifted: an extended Kalman filter for each joint.

The joint's own model runs on the commands that were sent. Four copies of its lag run beside it, on
the flow's derivatives by the valve's speeds and deadbands, and tell the filter how those show.
"""

import math

from sb60_cbf_controller.valves import PIPE, Valve, flow_at
from sb60_core.actuator import PLANT_STEP, respond_for
from sb60_core.algebra import clip
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.records import Record, array

# The state. Speeds and deadbands are pairs, as in a Valve.
POSITION, SPEED, DEADBAND, LEAK, STATES = 0, 1, 3, 5, 6

_LEAST_NOISE = 1e-5  # rad or m
_WANDER = 1.0  # of the noise, in a second: at rest and at 200 Hz, about 15 readings count
_MISFIT_TIME = 0.6  # s for which an error of the model's velocity lasts
_CURVE_MISFIT, _CREEP = 0.1, 0.03  # share of the velocity, up to this share of full speed
_SPEED_MISFIT = 0.03  # share of the velocity
_FURTHEST = 4.0  # standard deviations by which a reading can teach the valve's values


class Estimate(Record):
    """The filter of one joint, at the time of the last reading."""

    delay: int  # ms
    step: Array = array(2, 3)  # of the joint's lag, over a ms
    lag_error: float  # s
    state: Array = array(STATES)
    covariance: Array = array(STATES, STATES)
    fitted: Array = array(STATES)  # what identification found
    bounds: Array = array(STATES)  # on the state's distance from that
    drift: Array = array(STATES)  # variance that each gains in a second
    sent: Array = array(PIPE)  # commands, by the ms
    # Of the model, then of its four derivatives
    inputs: Array = array(LEAK)
    shortfall: Array = array(LEAK)
    velocity: Array = array(LEAK)
    travel: Array = array(STATES)  # since the reading before; last, the seconds
    acceleration: float
    gain: Array = array(STATES)


@kernel
def forget(estimate: Estimate, valve: Valve) -> None:
    """Go back to the valve as it was identified."""
    for i in range(STATES):
        for j in range(STATES):
            estimate.covariance[i, j] = _prior(estimate, i) if i == j else 0.0
        if i != POSITION:
            estimate.state[i] = estimate.fitted[i]
    _adapt(estimate, valve)


@kernel
def run_model(estimate: Estimate, valve: Valve, first: int, last: int) -> float:
    """Move the state on from the ms `first` to `last`. Returns how far the joint went."""
    travel, shortfall, velocity = estimate.travel, estimate.shortfall, estimate.velocity
    before, time = velocity[POSITION], max(first, last - PIPE // 2)
    for i in range(LEAK):
        travel[i] = shortfall[i]
    while time < last:
        command, steps = estimate.sent[(time - estimate.delay) % PIPE], 1
        while (
            time + steps < last and estimate.sent[(time + steps - estimate.delay) % PIPE] == command
        ):
            steps += 1
        _set_inputs(estimate, valve, command)
        for i in range(LEAK):
            if estimate.inputs[i] or velocity[i]:
                travel[i] += estimate.inputs[i] * steps * PLANT_STEP
                respond_for(steps, estimate.step, shortfall, velocity, i, estimate.inputs[i])
        time += steps
    for i in range(LEAK):
        travel[i] -= shortfall[i]
    travel[LEAK] = seconds = (last - first) * PLANT_STEP
    estimate.acceleration = (velocity[POSITION] - before) / max(seconds, PLANT_STEP)
    moved = travel[POSITION] + estimate.state[LEAK] * seconds
    estimate.state[POSITION] += moved
    return moved


@kernel
def widen(estimate: Estimate, valve: Valve, noise: float, shaken: float) -> None:
    """The covariance after `run_model`. Other joints may have moved this one at `shaken`."""
    covariance, travel, seconds = estimate.covariance, estimate.travel, estimate.travel[LEAK]
    for j in range(STATES):
        for i in range(1, STATES):
            covariance[POSITION, j] += travel[i] * covariance[i, j]
    for i in range(1, STATES):
        covariance[POSITION, POSITION] += travel[i] * covariance[POSITION, i]
        covariance[i, POSITION] = covariance[POSITION, i]
        if covariance[i, i] < _prior(estimate, i):
            covariance[i, i] += estimate.drift[i] * seconds
    speed = abs(estimate.velocity[POSITION])
    misfit = _SPEED_MISFIT * speed + _CURVE_MISFIT * min(speed, _CREEP * valve.full)
    misfit += estimate.lag_error * abs(estimate.acceleration) + shaken
    wander = _WANDER * max(noise, _LEAST_NOISE)
    covariance[POSITION, POSITION] += (wander**2 + misfit**2 * _MISFIT_TIME) * seconds


@kernel
def correct(estimate: Estimate, valve: Valve, reading: float, noise: float) -> None:
    """Take in a reading with the standard deviation `noise`."""
    state, covariance, gain = estimate.state, estimate.covariance, estimate.gain
    variance = covariance[POSITION, POSITION] + max(noise, _LEAST_NOISE) ** 2
    surprise = reading - state[POSITION]
    lesson = clip(surprise, -_FURTHEST * math.sqrt(variance), _FURTHEST * math.sqrt(variance))
    for i in range(STATES):
        gain[i] = covariance[i, POSITION] / variance
    state[POSITION] += gain[POSITION] * surprise
    for i in range(1, STATES):
        reach = 2 * estimate.bounds[i]
        learnt = clip(
            state[i] + gain[i] * lesson, estimate.fitted[i] - reach, estimate.fitted[i] + reach
        )
        if i < LEAK:  # the oil that is on its way was misjudged too
            estimate.shortfall[POSITION] += (learnt - state[i]) * estimate.shortfall[i]
            estimate.velocity[POSITION] += (learnt - state[i]) * estimate.velocity[i]
        state[i] = learnt
    for i in range(STATES):
        for j in range(STATES):
            covariance[i, j] -= gain[i] * gain[j] * variance
    _adapt(estimate, valve)


@kernel
def doubt(estimate: Estimate, index: int) -> float:
    """The standard deviation of one value of the state."""
    return math.sqrt(max(estimate.covariance[index, index], 0.0))


@kernel
def _prior(estimate: Estimate, index: int) -> float:
    """The variance of a value that is anywhere within its bound."""
    return estimate.bounds[index] ** 2 / 3


@kernel
def _set_inputs(estimate: Estimate, valve: Valve, command: float) -> None:
    flow, by_deadband = flow_at(valve, command)
    side, inputs = int(command > 0), estimate.inputs
    inputs[POSITION] = flow
    inputs[SPEED + 1 - side] = inputs[DEADBAND + 1 - side] = 0.0
    inputs[SPEED + side] = flow / valve.speed[side] if estimate.bounds[SPEED] else 0.0
    inputs[DEADBAND + side] = by_deadband if estimate.bounds[DEADBAND] else 0.0


@kernel
def _adapt(estimate: Estimate, valve: Valve) -> None:
    for side in range(2):
        valve.speed[side] = max(estimate.state[SPEED + side], estimate.fitted[SPEED + side] / 4)
        valve.deadband[side] = clip(estimate.state[DEADBAND + side], 0.0, 0.95)
