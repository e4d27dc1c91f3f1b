"""The one way in which the boom stops: along a straight line in joint space."""

from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array


@kernel
def braking_time(command: Array, acceleration: Array) -> float:
    """Seconds that the slowest joint needs to stop. The others take as long."""
    seconds = 0.0
    for joint in range(DOF):
        seconds = max(seconds, abs(command[joint]) / acceleration[joint])
    return seconds


@kernel
def brake(command: Array, acceleration: Array, step: float, out: Array) -> None:
    """Fill `out` with what is left of `command` after braking for `step` seconds."""
    seconds = braking_time(command, acceleration)
    for joint in range(DOF):
        out[joint] = command[joint] * (1 - step / seconds) if seconds > step else 0.0
