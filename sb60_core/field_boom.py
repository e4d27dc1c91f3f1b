"""The parameters of the `field` and `mujoco` plants. Only the simulation reads them.

A pair of numbers is a range, from which `seed` draws a value for each joint.
"""

from dataclasses import dataclass

from sb60_core.joints import DOF, LIFT
from sb60_core.schema import parameter

Numbers = tuple[float, ...]

FIELD_PLANTS = ("field", "mujoco")
_LEAK = tuple(-0.5 / 60 if joint == LIFT else 0.0 for joint in range(DOF))
_MASSES = (250.0, 750.0, 400.0, 120.0, 120.0, 160.0, 300.0, 600.0)


@dataclass(frozen=True, kw_only=True)
class FieldBoom:
    """Full command is the URDF's rate limit."""

    deadband: Numbers = parameter("share of full command", (0.05, 0.2), high=0.8, length=2)
    speed: Numbers = parameter("over the rate limit", (0.9, 1.3), low=0.05, high=10, length=2)
    exponent: Numbers = parameter("of the flow", (1.0, 1.5), low=0.5, high=3, length=2)
    dead_time: Numbers = parameter("of a valve", (0.04, 0.15), "s", high=1, length=2)
    frequency: Numbers = parameter("field: natural", (1.2, 3.0), "Hz", low=0.2, high=20, length=2)
    damping: Numbers = parameter("ratio", (0.2, 0.7), low=0.02, high=2, length=2)
    warmed: bool = parameter("the oil has warmed since the boom was identified", True)
    speed_drift: float = parameter("at most, as a share of the speed", 0.1, high=0.9)
    deadband_drift: float = parameter("at most, of full command", 0.01, high=0.1)
    pump: float = parameter("largest sum of flows, each over its rate limit", 4.0, low=0.1)
    leak: Numbers = parameter("with the valve shut", _LEAK, "°/s, m/s", low=-1, high=1, length=DOF)
    watchdog: float = parameter("the valves close after this silence", 0.1, "s", low=0.06, high=5)
    encoder_bits: int = parameter("a turn", 16, low=8, high=40)
    encoder_noise: float = parameter("standard deviation", 0.005, "°", high=5)
    slide_step: float = parameter("resolution", 1e-5, "m", low=1e-12, high=0.01)
    slide_noise: float = parameter("standard deviation", 5e-5, "m", high=0.05)
    wild: float = parameter("share of the states that hold a wild reading", 0.0005, high=0.1)
    jitter: float = parameter("most that a state is older than its stamp", 0.002, "s", high=0.02)
    loss: float = parameter("share of the states that are lost", 0.01, high=0.5)
    noise_seed: int = parameter("other noise on the same boom", 0, high=2**31 - 1)
    masses: Numbers = parameter("mujoco: of each link", _MASSES, "kg", low=1, high=1e5, length=DOF)
    lowest_mode: Numbers = parameter("mujoco: at home", (1.5, 2.0), "Hz", low=0.3, high=5, length=2)
