"""The boom's joints, in the order of every joint vector."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The roles, as tours and parameters name them. `Names` has them as one URDF spells them.
JOINTS = (
    "boom_swing",
    "boom_lift",
    "boom_zoom",
    "feed_tilt",
    "feed_swing",
    "feed_roll",
    "bolting_tilt",
    "feed_extension",
)
DOF = len(JOINTS)
SWING, LIFT, ZOOM, FEED_TILT, FEED_SWING, ROLL, BOLTING_TILT, EXTENSION = range(DOF)
PRISMATIC = np.array([joint in (ZOOM, EXTENSION) for joint in range(DOF)])
# Files give degrees and metres; multiply by this for SI.
TO_SI = np.where(PRISMATIC, 1.0, np.pi / 180)


@dataclass(frozen=True)
class Names:
    """What a URDF calls one boom's joints and frames. The defaults are the shipped boom's."""

    joints: tuple[str, ...] = JOINTS
    prefix: str = ""
    root: str = "world"
    tool: str = "tool"
    fixed: tuple[int, ...] = ()  # joints of the type `fixed`: always zero, so no driver sends them


SHIPPED_NAMES = Names()


def format_joint_value(joint: int, value: float) -> str:
    """An SI joint value in the units that people use."""
    return f"{value:.3g} m" if PRISMATIC[joint] else f"{np.degrees(value):.4g}°"
