"""The latest joint state, and whether it can be trusted."""

import math

from sb60_core.actuator import PLANT_STEP
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, SHIPPED_NAMES, Array, Names, format_joint_value
from sb60_core.parameters import Supervision

_JUMP = 0.05  # rad or m beyond twice the rate limit; room for noise and for bunched messages


class Measurement:
    """Keeps `positions` up to date. `fault` says why they are not, until the next good state."""

    def __init__(
        self, positions: Array, rate: Array, limits: Supervision, names: Names = SHIPPED_NAMES
    ) -> None:
        self.fault: str | None = None
        self._positions, self._rate, self._timeout = positions, rate, limits.state_timeout
        self._joints = names.joints
        self._incoming = positions.copy()
        self._time: float | None = None
        _first_outlier(self._incoming, positions, rate, 0.0)  # compiles before the first tick

    def take(self, time: float, positions: Array) -> str | None:
        """Returns what is wrong with the state, if anything. A state that jumped is still kept."""
        self._incoming[:] = positions
        gap = math.inf if self._time is None else abs(time - self._time)
        joint = _first_outlier(self._incoming, self._positions, self._rate, gap)
        cause = None
        if joint >= 0:
            jump = self._incoming[joint] - self._positions[joint]
            if not math.isfinite(jump):
                return f"the position of {self._joints[joint]} is not finite"
            cause = f"{self._joints[joint]} jumped by {format_joint_value(joint, jump)}"
        self._positions[:] = self._incoming
        self._time, self.fault = time, None
        return cause

    def age(self, now: float) -> int | None:
        """Milliseconds since the state was sampled, or None if there is no good state."""
        if self._time is None or self.fault:
            return None
        if abs(now - self._time) > self._timeout:
            self.fault = f"no whole joint state for {1e3 * self._timeout:.0f} ms"
            return None
        return max(round((now - self._time) / PLANT_STEP), 0)


@kernel
def _first_outlier(new: Array, old: Array, rate: Array, seconds: float) -> int:
    """A joint that is not finite, else one that cannot have moved so far, else -1."""
    outlier = -1
    for joint in range(DOF - 1, -1, -1):
        if not math.isfinite(new[joint]):
            return joint
        if abs(new[joint] - old[joint]) > _JUMP + 2 * rate[joint] * seconds:
            outlier = joint
    return outlier
