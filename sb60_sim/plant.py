"""A simulated boom at 1 kHz: the body that `settings.plant` names, its sensors and its faults."""

from typing import Protocol

import numpy as np

from sb60_core.field_boom import FIELD_PLANTS
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.shapes import joint_row, shaped
from sb60_description.boom import Boom
from sb60_sim.draw import Draw
from sb60_sim.faults import ActiveFault, Fault
from sb60_sim.field import FieldBody
from sb60_sim.lag import LagBody
from sb60_sim.rigid import RigidBody
from sb60_sim.sensors import Sensors
from sb60_sim.valves import STEP


class Body(Protocol):
    """Its arrays are live views."""

    request: Array  # takes the next command
    state: Array  # positions, then velocities
    overrun: Array

    def advance(self, first: int, steps: int) -> None: ...


class Plant:
    """`positions` and `velocities` are the true state, as live views: copy them to keep them.

    `overrun` is the furthest that each joint was driven into an end stop. `draw` gives a field
    boom other values than its seed does.
    """

    def __init__(
        self, boom: Boom, settings: Settings, start: Array | None = None, draw: Draw | None = None
    ) -> None:
        start = shaped(boom.home if start is None else start, "the start", DOF).copy()
        self.sensors: Sensors | None = None
        self._body: Body
        if settings.plant in FIELD_PLANTS:
            kind = FieldBody if settings.plant == "field" else RigidBody
            self._body = kind(boom, settings.field, draw or Draw.of(settings), start)
            self.sensors = Sensors(settings.field, settings.seed)
        else:
            self._body = lag = LagBody(boom, settings, start)
            self.gains = lag.gains
        self.state, self.overrun = self._body.state, self._body.overrun
        self.positions, self.velocities = self.state[:DOF], self.state[DOF:]
        self._request = self._body.request
        self._faults: list[ActiveFault] = []
        self._commanded, self._sensed = np.zeros(DOF), self.positions
        self._steps = 0
        self.advance(0)  # compiles the kernels before the first tick

    @property
    def time(self) -> float:
        return self._steps * STEP

    @property
    def exact(self) -> bool:
        """Whether `read` gives the true positions."""
        return not (self.sensors or self._faults)

    def read(self) -> Array | None:
        """The positions that the boom's driver reports now, or None if that state is lost."""
        sensors = self.sensors
        readings = sensors.read(self.positions, self.velocities) if sensors else self.positions
        if readings is None:
            return None
        self._sensed = readings
        for fault in self._faults:
            readings = readings.copy()
            fault.spoil_readings(readings)
        return readings

    def command(self, velocities: Array) -> None:
        """Hold these joint velocities until the next command, or until the watchdog brakes."""
        self._request[:] = self._commanded[:] = joint_row(velocities, "a command")
        for fault in self._faults:
            fault.spoil_command(self.time, self._request)

    def advance(self, steps: int) -> None:
        """Run for `steps` milliseconds."""
        self._body.advance(self._steps, steps)
        self._steps += steps

    def inject(self, fault: Fault) -> None:
        """The fault holds from now until `mend`."""
        self._faults.append(ActiveFault(fault, self._sensed, self._commanded))

    def mend(self) -> None:
        self._faults.clear()
