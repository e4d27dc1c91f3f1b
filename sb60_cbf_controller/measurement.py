"""The latest joint state, and whether it is whole and recent. The monitor judges its values."""

import math
from typing import Any

import numpy as np

from sb60_cbf_controller.observer import NO_READING
from sb60_core.actuator import PLANT_STEP
from sb60_core.algebra import copy_into
from sb60_core.compiled import kernel
from sb60_core.indirect import unchecked
from sb60_core.joints import DOF, SHIPPED_NAMES, Array, Names
from sb60_core.parameters import Supervision
from sb60_core.shapes import shaped


class Measurement:
    """Keeps `positions` up to date. `fault` says why they are not, until the next good state."""

    def __init__(
        self, positions: Array, rate: Array, limits: Supervision, names: Names = SHIPPED_NAMES
    ) -> None:
        self.fault: str | None = None
        self._positions, self._timeout = positions, limits.state_timeout
        self._joints, self._offered = names.joints, np.zeros(DOF)
        self._offer: Any = self._offered.data
        is_plain = shaped(positions, "the positions", DOF) is positions
        self._accept = unchecked(_copy_finite, values=1, target=1) if is_plain else _copy_finite
        self._time: float | None = None
        self._is_new = False
        self._flaw = ""  # of the last state, which then counted as lost

    def take(self, time: float, positions: Array) -> None:
        """A state that is not finite counts as lost."""
        try:
            self._offer[:] = positions  # quick, and refuses all but eight floats
        except (TypeError, ValueError):
            self._offered[:] = shaped(positions, "the joint positions", DOF)
        if self._accept(self._offered, self._positions):
            self._time, self._is_new = time, True
            self.fault, self._flaw = None, ""
        else:
            joint = self._joints[np.argmin(np.isfinite(self._offered))]
            self._flaw = f"the position of {joint} is not finite"
            self.fault = self._flaw if self._time is None else self.fault

    def age(self, now: float) -> int | None:
        """Milliseconds since the state was sampled, then NO_READING; None without a good one."""
        if self._time is None or self.fault:
            return None
        late = now - self._time
        if abs(late) > self._timeout:
            self.fault = self._flaw or f"no whole joint state for {1e3 * self._timeout:.0f} ms"
            return None
        if not self._is_new:
            return NO_READING
        self._is_new = False
        return round(late / PLANT_STEP) if late > 0 else 0


@kernel
def _copy_finite(values: Array, target: Array) -> bool:
    """All of them, or else none."""
    for value in values:
        if not math.isfinite(value):
            return False
    copy_into(target, values)
    return True
