"""Faults that a test can give any plant, with `Plant.inject`."""

import math
from collections import deque
from dataclasses import dataclass

from sb60_core.errors import InputError, unknown
from sb60_core.joints import DOF, Array

SENSOR_FAULTS = ("freeze", "slip", "wrap", "reverse", "swap")
VALVE_FAULTS = ("stuck_shut", "stuck_open", "lag")
_SIZES = {"slip": 0.2, "wrap": -2 * math.pi, "lag": 0.6}


@dataclass(frozen=True)
class Fault:
    """From the moment of injection, the joint's reading or valve does this:

    freeze      the reading stays as it is, with fresh stamps
    slip, wrap  it is off by `size` (rad or m): by default 0.2, or a whole turn
    reverse     it runs backwards from where it is
    swap        it changes places with that of the joint `other`
    stuck_shut  the valve closes, and obeys no command
    stuck_open  the valve stays at the last command
    lag         commands come `size` seconds later: by default 0.6
    """

    kind: str
    joint: int
    size: float | None = None
    other: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in SENSOR_FAULTS + VALVE_FAULTS:
            raise InputError(unknown("fault", self.kind, SENSOR_FAULTS + VALVE_FAULTS))
        if self.joint not in range(DOF):
            raise InputError(f"a fault needs a joint's index, 0 to {DOF - 1}, not {self.joint!r}")
        if self.kind == "swap" and (self.other == self.joint or self.other not in range(DOF)):
            raise InputError("a swap needs the index of another joint in `other`")


class ActiveFault:
    """A fault, with the reading and the command that it found."""

    def __init__(self, fault: Fault, readings: Array, command: Array) -> None:
        self._fault, self._joint = fault, fault.joint
        self._size = _SIZES.get(fault.kind, 0.0) if fault.size is None else fault.size
        self._reading, self._command = float(readings[fault.joint]), float(command[fault.joint])
        self._late: deque[tuple[float, float]] = deque()

    def spoil_readings(self, readings: Array) -> None:
        joint, other = self._joint, self._fault.other
        match self._fault.kind:
            case "freeze":
                readings[joint] = self._reading
            case "slip" | "wrap":
                readings[joint] += self._size
            case "reverse":
                readings[joint] = 2 * self._reading - readings[joint]
            case "swap":
                readings[joint], readings[other] = readings[other], readings[joint]

    def spoil_command(self, now: float, command: Array) -> None:
        match self._fault.kind:
            case "stuck_shut":
                command[self._joint] = 0.0
            case "stuck_open":
                command[self._joint] = self._command
            case "lag":
                self._late.append((now + self._size, float(command[self._joint])))
                while self._late and self._late[0][0] <= now + 1e-9:
                    self._command = self._late.popleft()[1]
                command[self._joint] = self._command
