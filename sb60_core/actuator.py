"""How a joint answers a velocity command: dead time, a second-order lag and a gain."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from sb60_core.algebra import dot, row
from sb60_core.compiled import kernel
from sb60_core.joints import JOINTS, Array
from sb60_core.parameters import Settings

PLANT_STEP = 0.001  # s
NEGLIGIBLE = 1e-18  # left to decay, a state would end in denormal numbers, which are slow
_VALVE_SHARE = 0.92  # of a valve's top speed, so that most drift can still be made up for


@dataclass(frozen=True)
class ActuatorModel:
    """What the plant simulates and the controller may know."""

    dead_time: float  # s
    frequency: float  # rad/s
    damping: float
    gain_error: float
    top_speeds: tuple[float, ...] = ()  # of each valve, over the rate limit; none if unlimited
    pump: float = math.inf  # the largest sum of speeds, each over its rate limit

    @classmethod
    def of(cls, settings: Settings) -> "ActuatorModel":
        given = settings.actuators
        if settings.plant == "ideal":
            return cls(0.0, 1 / given.filter_time, 1.0, 0.0)
        return cls(given.dead_time, 2 * math.pi * given.bandwidth, given.damping, given.gain_error)

    @classmethod
    def expected(cls, settings: Settings) -> "ActuatorModel":
        """What the controller and the planner reckon with.

        The controller shapes its commands so that all joints of an identified boom answer alike:
        as late as the latest, as slowly as the slowest, and with no overshoot.
        """
        boom = settings.identified
        if not boom.given:
            return cls.of(settings)
        known = np.isin(JOINTS, boom.joints)
        speeds = np.where(known, [boom.speed_negative, boom.speed_positive], 1.0)
        errors = np.array([boom.speed_negative_error, boom.speed_positive_error]) / speeds
        gain_error = boom.speed_drift + errors.max()
        frequencies = np.array(boom.frequency) / np.maximum(boom.damping, 1.0)
        return cls(
            max(boom.dead_time),
            2 * math.pi * frequencies[known].min(),
            1.0,
            gain_error,
            tuple(speeds.min(axis=0)),
            max(boom.pump - boom.pump_error, boom.pump / 2) / (1 + gain_error),
        )

    def limits(self, rate: Array, acceleration: Array) -> tuple[Array, Array]:
        """The limits on commands with which the boom keeps these."""
        most = rate * self.top_speeds * _VALVE_SHARE if self.top_speeds else math.inf
        return np.minimum(rate / self.amplification, most), acceleration / self.amplification

    @property
    def delay_steps(self) -> int:
        return round(self.dead_time / PLANT_STEP)

    @property
    def lag(self) -> float:
        """Seconds by which a steadily moving joint trails its command."""
        return self.dead_time + 2 * self.damping / self.frequency

    @property
    def settling_time(self) -> float:
        """Seconds in which the slowest mode falls to e⁻⁸."""
        decay = self.damping - math.sqrt(max(self.damping**2 - 1, 0))
        return 8 / (decay * self.frequency)

    @property
    def amplification(self) -> float:
        """The most that a joint's rate or acceleration can exceed the commanded peak by."""
        overshoot = 0.0
        if self.damping < 1:
            overshoot = math.exp(-math.pi * self.damping / math.sqrt(1 - self.damping**2))
        # The second factor is the area under the absolute impulse response.
        return (1 + self.gain_error) * (1 + overshoot) / (1 - overshoot)

    def discretise(self, step: float) -> Array:
        """The exact map (2, 3) from (shortfall, velocity, command) to the first two, `step` later.

        The shortfall is the integrated command less the position.
        """
        stiffness, friction = self.frequency**2, 2 * self.damping * self.frequency
        return expm(step * np.array([[0, -1, 1], [stiffness, -friction, 0], [0, 0, 0]]))[:2]


@kernel
def respond(step: Array, shortfall: Array, velocity: Array, joint: int, command: float) -> None:
    """Advance one joint's filter by a map from `ActuatorModel.discretise`."""
    respond_for(1, step, shortfall, velocity, joint, command)


@kernel
def respond_for(
    count: int, step: Array, shortfall: Array, velocity: Array, joint: int, command: float
) -> None:
    behind, speed = shortfall[joint], velocity[joint]
    if abs(behind) + abs(speed) < NEGLIGIBLE:
        behind = speed = 0.0
    for _ in range(count):
        state = behind, speed, command
        behind, speed = dot(row(step, 0), state), dot(row(step, 1), state)
    shortfall[joint], velocity[joint] = behind, speed
