"""A simulated boom: it integrates velocity commands at 1 kHz behind the actuators' lag.

It has no end stops and no rate limits, so that a controller which breaks a limit is seen to.
"""

import numpy as np

from sb60_core.actuator import PLANT_STEP, ActuatorModel, respond
from sb60_core.braking import brake
from sb60_core.compiled import Boxed, Record, floats_from, kernel, new_record
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_description.boom import Boom

_PIPE = 512  # steps; longer than the longest dead time
_PLANT = np.dtype(
    [
        ("step", "f8", (2, 3)),
        ("gains", "f8", DOF),
        ("acceleration", "f8", DOF),
        ("delay", "i8"),
        ("watchdog", "i8"),
        ("request", "f8", DOF),  # NaN once it is taken
        ("commanded_at", "i8"),
        ("command", "f8", DOF),
        ("pipe", "f8", (_PIPE, DOF)),  # commands on their way through the dead time
        ("integral", "f8", DOF),
        ("shortfall", "f8", DOF),
        ("positions", "f8", DOF),
        ("velocities", "f8", DOF),
    ]
)


class Plant:
    """`positions` and `velocities` are live views: copy them to keep them."""

    def __init__(self, boom: Boom, settings: Settings, start: Array | None = None) -> None:
        model = ActuatorModel.of(settings)
        record = new_record(_PLANT)
        self._box = record.base
        errors = np.random.default_rng(settings.seed).uniform(-1, 1, DOF)
        self.gains = record["gains"] = 1 + model.gain_error * errors
        record["step"], record["delay"] = model.discretise(PLANT_STEP), model.delay_steps
        record["acceleration"] = boom.rates(settings.rate_profile)[1] / model.amplification
        record["watchdog"] = round(settings.actuators.watchdog / PLANT_STEP)
        record["integral"] = record["positions"] = boom.home if start is None else start
        self.positions: Array = record["positions"]
        self.velocities: Array = record["velocities"]
        self.state = floats_from(record, "positions", 2 * DOF)  # the two in one row
        self._request: Array = record["request"]
        self._steps = 0
        self.advance(0)  # compiles the kernels before the first tick

    @property
    def time(self) -> float:
        return self._steps * PLANT_STEP

    def command(self, velocities: Array) -> None:
        """Hold these joint velocities until the next command, or until the watchdog brakes."""
        self._request[:] = velocities

    def advance(self, steps: int) -> None:
        """Run for `steps` milliseconds."""
        _advance(self._box, self._steps, steps)
        self._steps += steps


@kernel
def _take_request(plant: Record, now: int) -> None:
    """A command that is not finite counts as silence."""
    for joint in range(DOF):
        if not np.isfinite(plant.request[joint]):
            return
    for joint in range(DOF):
        plant.command[joint], plant.request[joint] = plant.request[joint], np.nan
    plant.commanded_at = now


@kernel
def _advance(box: Boxed, first: int, steps: int) -> None:
    plant = box[0]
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
