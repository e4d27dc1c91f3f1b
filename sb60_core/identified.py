"""What `sb60 identify` finds out about a boom, and all that the controller knows of its valves.

A joint answers a command u, as a share of the URDF's rate limit, like this:

    opening = (min(|u|, 1) - deadband) / (1 - deadband), or 0 within the deadband
    flow    = sign(u) · speed · opening^exponent, with u as it was `dead_time` earlier
    flows whose sizes sum to more than `pump` are scaled down together
    rate    = rate limit · flow · ω² / (s² + 2 · damping · ω · s + ω²) + leak, ω = 2π · frequency

Each `_error` bounds the distance of the true value from the fitted one, in the value's own unit,
at the time of the log. The two `_drift` values bound what has changed since.
"""

from dataclasses import dataclass

import numpy as np

from sb60_core.joints import DOF, JOINTS, TO_SI, Array
from sb60_core.schema import parameter

Numbers = tuple[float, ...]
_NONE = (0.0,) * DOF  # a joint that was not identified has zeros


@dataclass(frozen=True, kw_only=True)
class Identified:
    """The fitted actuators and sensors, with bounds on the fit's errors."""

    joints: tuple[str, ...] = parameter("those that were identified", (), choices=JOINTS)
    deadband_negative: Numbers = parameter("share of full command", _NONE, high=0.9, length=DOF)
    deadband_negative_error: Numbers = parameter("its bound", _NONE, high=1, length=DOF)
    deadband_positive: Numbers = parameter("share of full command", _NONE, high=0.9, length=DOF)
    deadband_positive_error: Numbers = parameter("its bound", _NONE, high=1, length=DOF)
    speed_negative: Numbers = parameter(
        "at full command, over the rate limit", _NONE, high=20, length=DOF
    )
    speed_negative_error: Numbers = parameter("its bound", _NONE, high=20, length=DOF)
    speed_positive: Numbers = parameter(
        "at full command, over the rate limit", _NONE, high=20, length=DOF
    )
    speed_positive_error: Numbers = parameter("its bound", _NONE, high=20, length=DOF)
    exponent: Numbers = parameter("of the flow in the opening", _NONE, high=4, length=DOF)
    exponent_error: Numbers = parameter("its bound", _NONE, high=4, length=DOF)
    dead_time: Numbers = parameter("from a command to the flow", _NONE, "s", high=1, length=DOF)
    dead_time_error: Numbers = parameter("its bound", _NONE, "s", high=1, length=DOF)
    frequency: Numbers = parameter("natural", _NONE, "Hz", high=50, length=DOF)
    frequency_error: Numbers = parameter("its bound", _NONE, "Hz", high=50, length=DOF)
    damping: Numbers = parameter("ratio", _NONE, high=5, length=DOF)
    damping_error: Numbers = parameter("its bound", _NONE, high=5, length=DOF)
    leak: Numbers = parameter(
        "speed with the valve shut", _NONE, "°/s, m/s", low=-10, high=10, length=DOF
    )
    leak_error: Numbers = parameter("its bound", _NONE, "°/s, m/s", high=10, length=DOF)
    pump: float = parameter("largest sum of flows, each over its rate limit", 0.0, high=200)
    pump_error: float = parameter("its bound", 0.0, high=200)
    noise: Numbers = parameter(
        "standard deviation of a reading", _NONE, "°, m", high=10, length=DOF
    )
    noise_error: Numbers = parameter("its bound", _NONE, "°, m", high=10, length=DOF)
    resolution: Numbers = parameter(
        "step of a reading; 0 if none shows", _NONE, "°, m", high=10, length=DOF
    )
    stray: Numbers = parameter(
        "from the fit, at most, in a second", _NONE, "°, m", high=90, length=DOF
    )
    jitter: float = parameter("most that a reading's time is off", 0.002, "s", high=0.1)
    speed_drift: float = parameter("since the log, as a share of the speed", 0.1, high=0.9)
    deadband_drift: float = parameter("since the log, of full command", 0.01, high=0.5)

    @property
    def given(self) -> bool:
        """Without it, the controller takes the boom to be as `actuators` says."""
        return bool(self.joints)

    @property
    def missing(self) -> list[str]:
        """The joints about which nothing is known."""
        return [joint for joint in JOINTS if joint not in self.joints]

    @property
    def reading_error(self) -> Array:
        """The standard deviation of each reading, with its rounding, in rad or m."""
        return TO_SI * np.maximum(self.noise, np.divide(self.resolution, np.sqrt(12)))

    def flaw(self) -> str | None:
        """The first value that no identified joint can have."""
        for name in ("speed_negative", "speed_positive", "exponent", "frequency", "damping"):
            for joint, value in zip(JOINTS, getattr(self, name), strict=True):
                if joint in self.joints and value <= 0:
                    return f"identified.{name} of {joint} must be above 0"
        if self.given and self.pump <= 0:
            return "identified.pump must be above 0"
        return None


@dataclass(frozen=True, kw_only=True)
class Exercising:
    """All that `sb60 exercise` assumes of a boom, and the room that it takes."""

    top_speed: float = parameter("at most, over the rate limit", 1.45, low=0.1, high=20)
    overrun_time: float = parameter("of overshoot and a watchdog, at most", 0.25, "s", high=5)
    rest: float = parameter("after each move", 0.9, "s", low=0.3, high=60)
    reach: float = parameter("from the start, at the rate limit", 3.0, "s", low=0.2, high=60)
    clearance: float = parameter("margin that every move keeps", 0.02, "m", low=0.002, high=1)
