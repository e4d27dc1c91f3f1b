"""Where a hop stands: its clock, whether its target is reached, and whether it is stuck."""

import math

from sb60_cbf_controller import tick
from sb60_core.parameters import Supervision
from sb60_core.reference import Reference
from sb60_core.telemetry import State

_POSTURE_PATIENCE = 1.0  # s of settling, after which the posture gives way to the pose
_CLOCK_PROGRESS = 0.05  # s of the reference that count as getting somewhere
_ERROR_PROGRESS = 0.005  # m, or a twentieth of the error if that is less


class HopProgress:
    """The clock runs from −`lead`, stands at the arrival until the tool is there, then holds."""

    def __init__(self, reference: Reference, limits: Supervision, lead: float) -> None:
        self.reference, self.knots = reference, reference.knots
        self.clock = -lead
        self.state, self.task = State.TRACKING, tick.TRACK
        self.finished = self.stuck = False
        self._arrival, self._end = reference.arrival, reference.duration
        self._limits = limits
        self._angle_tolerance = math.radians(limits.angle_tolerance)
        self._settling = self._dwelt = 0.0
        self.restart_watch()

    def restart_watch(self) -> None:
        self._idle, self._best_clock, self._best_error = 0.0, self.clock, math.inf

    def coast(self, seconds: float) -> None:
        """Move the clock with a boom that is braking."""
        if self.state is State.TRACKING:
            self.clock = min(self.clock + seconds, self._arrival)

    def advance(self, seconds: float, pace: float, errors: list[float]) -> None:
        """`errors` are the measured distance and angle, and their sum as it was fed back."""
        if self.state is State.TRACKING and self.clock >= self._arrival - 1e-9:
            self.state = State.SETTLING
        if self.state is State.SETTLING:
            self._settle(seconds, *errors)
        if self.state is State.HOLDING:
            self.clock += seconds
            self.finished = self.clock >= self._end - 1e-9
            return
        self.coast(seconds * pace)
        self._watch(seconds, errors[2])

    def _settle(self, seconds: float, distance: float, angle: float, fed_back: float) -> None:
        tolerance = self._limits.position_tolerance
        there = distance <= tolerance and angle <= self._angle_tolerance
        there = there and fed_back <= tolerance + self._angle_tolerance
        self._dwelt = self._dwelt + seconds if there else 0.0
        if there and self._dwelt >= self._limits.dwell:
            self.state = State.HOLDING
        self._settling += seconds
        if self._settling > _POSTURE_PATIENCE:
            self.task = tick.SETTLE

    def _watch(self, seconds: float, error: float) -> None:
        self._idle += seconds
        closer = error + min(_ERROR_PROGRESS, error / 20) < self._best_error
        if closer or self.clock > self._best_clock + _CLOCK_PROGRESS:
            self._idle, self._best_clock, self._best_error = 0.0, self.clock, error
        self.stuck = self._idle > self._limits.stuck_time
