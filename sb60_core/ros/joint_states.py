"""Put whole joint states together from whatever /joint_states carries."""

import math
import time
from dataclasses import dataclass

import numpy as np

from sb60_core.joints import DOF, SHIPPED_NAMES, Array, Names
from sb60_core.ros.messages import Message, joint_values, seconds

_NO_POSITION = "has no position"
_STALE = "is stamped in the past (do the clocks and use_sim_time agree?)"
_BACKWARDS = "has a stamp that does not advance"


@dataclass(frozen=True)
class WholeState:
    time: float  # s, on the clock of `now`
    positions: Array
    velocities: Array | None


class StateAssembler:
    """Matches joints by name, in any order, among others, and over several messages.

    A value is refused if it is not finite, if its stamp is older than `timeout`, or if its stamp
    has not advanced. A zero or future stamp counts as the time of receipt, so that no stamp can
    keep a value alive.
    """

    def __init__(self, timeout: float = math.inf, names: Names = SHIPPED_NAMES) -> None:
        self._timeout, self._names = timeout, names
        joints = range(len(names.joints))  # of one boom, or of a whole rig
        self._moving = [joint for joint in joints if joint not in names.fixed]
        self._positions = [math.nan if joint in self._moving else 0.0 for joint in joints]
        self._velocities = list(self._positions)
        self._stamps = [-math.inf] * len(joints)
        self._fresh: dict[int, float] = {}  # when each joint came, since the last whole state
        self._refused: dict[int, str] = {}

    def add(self, message: Message, now: float | None = None) -> WholeState | None:
        """The state that `message` completes, if any. Without `now`, stamps are trusted."""
        stamp = seconds(message.header.stamp)
        if now is None:
            now = stamp
        sampled = min(stamp or now, now)
        positions = joint_values(message.name, message.position, self._names)
        velocities = joint_values(message.name, message.velocity, self._names)
        for joint in self._names.fixed:
            positions.pop(joint, None)
        for joint, position in positions.items():
            if cause := self._objection(joint, position, stamp, now - sampled):
                self._refused[joint] = cause
                self._fresh.pop(joint, None)
                continue
            self._refused.pop(joint, None)
            self._positions[joint], self._fresh[joint] = position, sampled
            self._velocities[joint] = velocities.get(joint, math.nan)
        return self._whole(sampled) if positions else None

    def complaint(self) -> str:
        """Why the next whole state has not come; empty if /joint_states is merely silent."""
        faults = self._refused
        if not faults and self._fresh:
            faults = {joint: _NO_POSITION for joint in self._moving if joint not in self._fresh}
        if not faults:
            return ""
        cause = faults[min(faults)]
        names = [self._names.joints[joint] for joint in sorted(faults) if faults[joint] == cause]
        return f"{'every joint' if len(names) == len(self._moving) else ', '.join(names)} {cause}"

    def _objection(self, joint: int, position: float, stamp: float, age: float) -> str:
        # Each stamp is held against the one before, so a clock that was reset is accepted again.
        previous, self._stamps[joint] = self._stamps[joint], stamp
        if not math.isfinite(position):
            return "is NaN or infinite"
        if age > self._timeout:
            return _STALE
        return _BACKWARDS if stamp and stamp <= previous else ""

    def _whole(self, last: float) -> WholeState | None:
        self._fresh = {j: at for j, at in self._fresh.items() if abs(last - at) <= self._timeout}
        if len(self._fresh) < len(self._moving):
            return None
        self._fresh = {}
        has_rates = all(map(math.isfinite, self._velocities))
        velocities = np.array(self._velocities) if has_rates else None
        return WholeState(last, np.array(self._positions), velocities)


class RestWatch:
    """Tells when the joints have stood still, or have not been heard of, for some wall time."""

    def __init__(self, tolerance: float, duration: float) -> None:
        self._tolerance, self._duration = tolerance, duration
        self._positions = np.full(1, np.inf)  # of any number of joints, once they are seen
        self._sum, self._count = np.zeros(DOF), 0
        self.last_moved: int | None = None  # the joint
        self.restart()

    def restart(self) -> None:
        self._since = time.monotonic()

    def see(self, positions: Array) -> None:
        changes = abs(positions - self._positions)
        if changes.max() > self._tolerance:
            self.last_moved = int(changes.argmax()) if self._count else None
            self._positions, self._sum, self._count = positions.copy(), 0.0 * positions, 0
            self.restart()
        self._sum += positions
        self._count += 1

    @property
    def mean(self) -> Array:
        """Of the positions since a joint last moved."""
        return self._sum / self._count

    @property
    def at_rest(self) -> bool:
        return time.monotonic() - self._since >= self._duration
