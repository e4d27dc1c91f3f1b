"""From a command to the flow of oil: watchdog, deadband, curve, dead time and a shared pump."""

import math

import numpy as np

from sb60_core.compiled import kernel
from sb60_core.field_boom import FieldBoom
from sb60_core.joints import DOF, LIFT, TO_SI, Array
from sb60_core.records import Integers, Record, array
from sb60_description.boom import Boom
from sb60_sim.draw import Draw

STEP = 0.001  # s
# A stop yields this far to a joint that is driven into it, which then shows as out of range.
STOP_GIVE = 0.001  # rad or m
_PIPE = 1024  # steps; longer than the longest dead time


class Valves(Record):
    """Commands and flows are shares of the rate limits. Times are in steps."""

    rate: Array = array(DOF)  # rad/s or m/s
    closing: Array = array(DOF)  # the most that the watchdog takes from a command in a step
    deadband: Array = array(2, DOF)
    speed: Array = array(2, DOF)
    exponent: Array = array(DOF)
    delay: Integers = array(DOF)
    leak: Array = array(DOF)  # rad/s or m/s
    pump: float
    watchdog: int
    request: Array = array(DOF)  # rad/s or m/s; NaN once it is taken
    commanded_at: int
    command: Array = array(DOF)
    demand: Array = array(DOF)  # the flow that the command asks for
    pipe: Array = array(_PIPE, DOF)  # demands on their way through the dead time
    supply: Array = array(DOF)  # rad/s or m/s that the oil moves each joint by


def leak_of(boom: Boom, given: FieldBoom) -> Array:
    """In °/s or m/s as the joints count. A negative leak lowers the lift, whatever its axis."""
    leak = np.array(given.leak)
    if boom.jacobian(boom.home)[2, LIFT] < 0:
        leak[LIFT] *= -1
    return leak


def fit_valves(valves: Valves, boom: Boom, given: FieldBoom, draw: Draw) -> None:
    rate, acceleration = boom.rates("task2")
    valves.rate[:], valves.closing[:] = rate, STEP * acceleration / rate
    valves.deadband[:], valves.speed[:] = draw.deadband, draw.speed
    valves.exponent[:], valves.delay[:] = draw.exponent, (draw.dead_time / STEP).round()
    valves.leak[:], valves.pump = TO_SI * leak_of(boom, given), given.pump
    valves.watchdog = round(given.watchdog / STEP)


@kernel
def take_request(valves: Valves, now: int) -> None:
    """A command that is not finite counts as silence, and one over full saturates."""
    for joint in range(DOF):
        if not math.isfinite(valves.request[joint]):
            return
    for joint in range(DOF):
        valves.command[joint] = min(max(valves.request[joint] / valves.rate[joint], -1.0), 1.0)
        valves.request[joint] = math.nan
    valves.commanded_at = now
    _move_spools(valves)


@kernel
def feed(valves: Valves, now: int) -> None:
    """Set `supply` for the step `now`."""
    if now - valves.commanded_at >= valves.watchdog:
        _close(valves)
    total = 0.0
    for joint in range(DOF):
        valves.pipe[now % _PIPE, joint] = valves.demand[joint]
        valves.supply[joint] = valves.pipe[(now - valves.delay[joint]) % _PIPE, joint]
        total += abs(valves.supply[joint])
    share = valves.pump / max(total, valves.pump)
    for joint in range(DOF):
        valves.supply[joint] *= share * valves.rate[joint]


@kernel
def _move_spools(valves: Valves) -> None:
    for joint in range(DOF):
        command = valves.command[joint]
        side = 1 if command > 0 else 0
        deadband = valves.deadband[side, joint]
        opening = max(abs(command) - deadband, 0.0) / (1 - deadband)
        flow = valves.speed[side, joint] * opening ** valves.exponent[joint]
        valves.demand[joint] = math.copysign(flow, command)


@kernel
def _close(valves: Valves) -> None:
    """All commands fall in proportion, and none faster than its joint's acceleration limit."""
    steps = 1.0
    for joint in range(DOF):
        steps = max(steps, abs(valves.command[joint]) / valves.closing[joint])
    for joint in range(DOF):
        valves.command[joint] *= 1 - 1 / steps
    _move_spools(valves)
