"""The model of `sb60_core.identified`, run on a log's commands. Motion is in rate limits × s."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from sb60_core.joints import Array

STEP = 0.005  # s, of the grid on which the model runs


class Joint(NamedTuple):
    """The fitted values, under the names that they have as parameters."""

    deadband_negative: float
    deadband_positive: float
    speed_negative: float
    speed_positive: float
    exponent: float
    dead_time: float
    frequency: float
    damping: float
    leak: float


class Commands:
    """One joint's commands, as shares of full command. The valve is shut before the first."""

    def __init__(self, times: Array, shares: Array, end: float) -> None:
        changes = np.diff(shares, prepend=0.0) != 0
        self.times = np.concatenate([[-10.0], times[changes], [max(end, times[-1]) + 10]])
        self.shares = np.append(0.0, shares[changes].clip(-1, 1))

    def at(self, times: Array) -> Array:
        return self.shares[self.times[:-1].searchsorted(times, "right") - 1]

    def demand(self, joint: Joint, grid: Array) -> Array:
        """The mean flow that the valve asks for in the step that ends at each time."""
        positive = self.shares > 0
        deadband = np.where(positive, joint.deadband_positive, joint.deadband_negative)
        speed = np.where(positive, joint.speed_positive, -joint.speed_negative)
        opening = np.maximum(abs(self.shares) - deadband, 0) / (1 - deadband)
        volume = np.append(0, np.cumsum(speed * opening**joint.exponent * np.diff(self.times)))
        sent = grid - joint.dead_time
        before, after = (np.interp(at, self.times, volume) for at in (sent - STEP, sent))
        return (after - before) / STEP


def pumped(demand: Array, others: Array | float, pump: float) -> Array:
    """`others` is the sum of the sizes of the other joints' demands."""
    return demand / np.maximum((abs(demand) + others) / pump, 1)


def motion(joint: Joint, flows: Array) -> Array:
    """The position after each step. The lag is a bilinear filter, exact at its own frequency."""
    k, damping = np.tan(np.pi * joint.frequency * STEP), joint.damping
    poles = [1 + 2 * damping * k + k**2, 2 * k**2 - 2, 1 - 2 * damping * k + k**2]
    rates = lfilter(k**2 * np.array([1, 2, 1]), poles, flows + 1e-30)  # keeps denormals away
    return STEP * np.cumsum(rates + joint.leak)
