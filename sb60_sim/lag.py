"""The `ideal` and `hydraulic` plants: they integrate the command behind the actuators' lag.

They have no end stops and no rate limits, so that a controller which breaks a limit is seen to.
"""

import numpy as np

from sb60_core.actuator import PLANT_STEP, ActuatorModel, respond
from sb60_core.braking import brake
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.records import Box, Record, array, box, floats_from
from sb60_description.boom import Boom

_PIPE = 512  # steps; longer than the longest dead time


class _Lag(Record):
    step: Array = array(2, 3)
    gains: Array = array(DOF)
    acceleration: Array = array(DOF)
    delay: int
    watchdog: int
    request: Array = array(DOF)  # NaN once it is taken
    commanded_at: int
    command: Array = array(DOF)
    pipe: Array = array(_PIPE, DOF)  # commands on their way through the dead time
    integral: Array = array(DOF)
    shortfall: Array = array(DOF)
    positions: Array = array(DOF)
    velocities: Array = array(DOF)


class LagBody:
    def __init__(self, boom: Boom, settings: Settings, start: Array) -> None:
        model, lag = ActuatorModel.of(settings), _Lag.new()
        errors = np.random.default_rng(settings.seed).uniform(-1, 1, DOF)
        self.gains = lag.gains[:] = 1 + model.gain_error * errors
        lag.step[:], lag.delay = model.discretise(PLANT_STEP), model.delay_steps
        lag.acceleration[:] = boom.rates(settings.rate_profile)[1] / model.amplification
        lag.watchdog = round(settings.actuators.watchdog / PLANT_STEP)
        lag.integral[:] = lag.positions[:] = start
        self._box = box(lag)
        self.request, self.overrun = lag.request, np.zeros(DOF)
        self.state = floats_from(lag, "positions", 2 * DOF)

    def advance(self, first: int, steps: int) -> None:
        _advance(self._box, first, steps)


@kernel
def _take_request(plant: _Lag, now: int) -> None:
    """A command that is not finite counts as silence."""
    for joint in range(DOF):
        if not np.isfinite(plant.request[joint]):
            return
    for joint in range(DOF):
        plant.command[joint], plant.request[joint] = plant.request[joint], np.nan
    plant.commanded_at = now


@kernel
def _advance(boxed: Box[_Lag], first: int, steps: int) -> None:
    plant = boxed[0]
    _take_request(plant, first)
    for now in range(first, first + steps):
        if now - plant.commanded_at >= plant.watchdog:
            brake(plant.command, plant.acceleration, PLANT_STEP, plant.command)
        for joint in range(DOF):
            plant.pipe[now % _PIPE, joint] = plant.command[joint]
            flow = plant.gains[joint] * plant.pipe[(now - plant.delay) % _PIPE, joint]
            plant.integral[joint] += flow * PLANT_STEP
            respond(plant.step, plant.shortfall, plant.velocities, joint, flow)
            plant.positions[joint] = plant.integral[joint] - plant.shortfall[joint]
