"""What the controller reports about itself, each tick and on each change of state."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from sb60_core.joints import DOF, Array
from sb60_core.records import Record, array


class State(IntEnum):
    """The numbers are stored in bags, so they never change."""

    WAITING = 0  # no whole joint state yet
    IDLE = 1
    TRACKING = 2
    SETTLING = 3  # the motion is over, but the tool is not within tolerance yet
    HOLDING = 4  # the target was measured as reached
    JOGGING = 5
    PAUSED = 6
    ABORTED = 7
    STUCK = 8
    FAULT = 9

    @property
    def is_failure(self) -> bool:
        return self >= State.ABORTED


@dataclass(frozen=True)
class Status:
    """The controller's state, why it is in it, and how many hops it has taken and finished."""

    state: State
    reason: str
    hops_started: int = 0
    hops_finished: int = 0
    positions: tuple[float, ...] | None = None  # where a boom of a rig rests after a failure

    @property
    def news(self) -> tuple[int, int, int]:
        """What an executive answers a change of."""
        return self.state, self.hops_finished, self.positions is not None


class Telemetry(Record):
    """One row of /sb60/telemetry. Bags store it by position: new fields go at the end."""

    time: float  # s, of the tick
    state: float
    hop: float  # 0 for the first hop, -1 before it
    clock: float  # s into the hop's reference
    position: Array = array(3)  # where the tool should be; NaN without a reference
    orientation: Array = array(4)
    active_rows: float  # barrier rows near enough to be considered
    binding_rows: float
    slack: float  # m/s, the largest; only the paper's barrier has any
    intervention: float  # |command - unconstrained command| while the barrier acts, SI
    solver_failed: float
    braked: float  # the recheck refused the solved command
    command: Array = array(DOF)  # again, since the command topic has no stamp


TELEMETRY = np.dtype(Telemetry.dtype.descr)  # plain, which Python reads faster
TELEMETRY_SIZE = TELEMETRY.itemsize // 8


@dataclass(frozen=True)
class Samples:
    """Consecutive control ticks. A bare bag gives times and positions alone."""

    times: Array  # (n,) s
    positions: Array  # (n, 8)
    velocities: Array | None = None  # (n, 8)
    commands: Array | None = None  # (n, 8)
    margins: Array | None = None  # (n, margins) m, in the order of Scene.names
    telemetry: np.ndarray | None = None  # (n,) of TELEMETRY
    readings: "Samples | None" = None  # what the sensors gave, if `positions` are the truth
