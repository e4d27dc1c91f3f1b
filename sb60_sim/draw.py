"""The true values of one field boom, which the controller is never told."""

from dataclasses import dataclass

import numpy as np

from sb60_core.field_boom import FieldBoom
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings

SHARES = (13, DOF)  # the shape of what `Draw.within` takes


@dataclass(frozen=True)
class Draw:
    """A value for each joint. Two rows are the negative and the positive direction."""

    deadband: Array  # (2, 8) share of full command
    speed: Array  # (2, 8) at full command, over the rate limit
    exponent: Array
    dead_time: Array  # s, in whole ms
    frequency: Array  # Hz
    damping: Array
    lowest_mode: float  # Hz

    @classmethod
    def of(cls, settings: Settings) -> "Draw":
        """The boom of `settings.seed`."""
        return cls.within(settings.field, np.random.default_rng([settings.seed, 1]).random(SHARES))

    @classmethod
    def within(cls, ranges: FieldBoom, shares: Array) -> "Draw":
        """The boom whose values lie at `shares`, from 0 to 1, of their ranges."""

        def pick(span: tuple[float, ...], share: Array) -> Array:
            return span[0] + (span[1] - span[0]) * share

        drift = (2 * shares[8:12] - 1) * ranges.warmed
        deadband = pick(ranges.deadband, shares[0:2]) + ranges.deadband_drift * drift[:2]
        return cls(
            deadband=np.maximum(deadband, 0),
            speed=pick(ranges.speed, shares[2:4]) * (1 + ranges.speed_drift * drift[2:]),
            exponent=pick(ranges.exponent, shares[4]),
            dead_time=pick(ranges.dead_time, shares[5]).round(3),
            frequency=pick(ranges.frequency, shares[6]),
            damping=pick(ranges.damping, shares[7]),
            lowest_mode=float(pick(ranges.lowest_mode, shares[12])[0]),
        )
