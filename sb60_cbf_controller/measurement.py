"""The latest joint state, and whether it is whole and recent. The monitor judges its values."""

import math

import numpy as np

from sb60_cbf_controller.observer import NO_READING
from sb60_core.actuator import PLANT_STEP
from sb60_core.joints import SHIPPED_NAMES, Array, Names
from sb60_core.parameters import Supervision
from sb60_core.shapes import joint_row


class Measurement:
    """Keeps `positions` up to date. `fault` says why they are not, until the next good state."""

    def __init__(
        self, positions: Array, rate: Array, limits: Supervision, names: Names = SHIPPED_NAMES
    ) -> None:
        self.fault: str | None = None
        self._positions, self._timeout = positions, limits.state_timeout
        self._joints = names.joints
        self._time: float | None = None
        self._is_new = False
        self._flaw = ""  # of the last state, which then counted as lost

    def take(self, time: float, positions: Array) -> None:
        """A state that is not finite counts as lost."""
        positions = joint_row(positions, "the joint positions")
        if math.isfinite(sum(positions.tolist())):
            self._positions[:] = positions
            self._time, self._is_new, self.fault, self._flaw = time, True, None, ""
        else:
            joint = self._joints[np.argmin(np.isfinite(positions))]
            self._flaw = f"the position of {joint} is not finite"
            self.fault = self._flaw if self._time is None else self.fault

    def age(self, now: float) -> int | None:
        """Milliseconds since the state was sampled, then NO_READING; None without a good one."""
        if self._time is None or self.fault:
            return None
        if abs(now - self._time) > self._timeout:
            self.fault = self._flaw or f"no whole joint state for {1e3 * self._timeout:.0f} ms"
            return None
        is_new, self._is_new = self._is_new, False
        return max(round((now - self._time) / PLANT_STEP), 0) if is_new else NO_READING
