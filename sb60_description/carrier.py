"""Where the carrier stands in the tunnel frame."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sb60_core.joints import Array


@dataclass(frozen=True)
class Carrier:
    """The pose of `world` in the tunnel frame. The angles are ZYX; positive pitch points down.

    In a scan, a carrier with only x, y and yaw is stood on the floor, unless it is `surveyed`.
    """

    x: float
    y: float
    yaw_deg: float = 0.0
    z: float = 0.0
    pitch_deg: float = 0.0
    roll_deg: float = 0.0
    surveyed: bool = False

    @classmethod
    def from_pose(
        cls, x: float, y: float, z: float, yaw: float, pitch: float, roll: float
    ) -> "Carrier":
        """A surveyed pose, in metres and degrees, which is kept as it is."""
        return cls(x, y, yaw, z, pitch, roll, surveyed=True)

    @property
    def pose(self) -> tuple[float, ...]:
        """As `from_pose` takes it."""
        return self.x, self.y, self.z, self.yaw_deg, self.pitch_deg, self.roll_deg

    @property
    def is_level(self) -> bool:
        """Upright, at z = 0."""
        return not (self.z or self.pitch_deg or self.roll_deg)

    @property
    def position(self) -> Array:
        return np.array([self.x, self.y, self.z], float)

    @property
    def rotation(self) -> Array:
        """Takes directions in `world` to the tunnel frame."""
        return self.packed[3:12].reshape(3, 3).copy()

    @cached_property
    def packed(self) -> Array:
        """For `World.carrier`: the position, the rotation's rows, and its inverse quaternion."""
        angles = np.radians([self.yaw_deg, self.pitch_deg, self.roll_deg])
        (cy, cp, cr), (sy, sp, sr) = np.cos(angles), np.sin(angles)
        yaw = np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]])
        tilt = np.array([[cp, sp * sr, sp * cr], [0, cr, -sr], [-sp, cp * sr, cp * cr]])
        (_, cp, cr), (_, sp, sr) = np.cos(angles / 2), np.sin(angles / 2)
        half = math.sqrt((1 + cy) / 2)
        cy, sy = half, sy / (2 * half) if half > 1e-4 else 1.0
        back = (
            sy * sp * cr - cy * cp * sr,
            -cy * sp * cr - sy * cp * sr,
            cy * sp * sr - sy * cp * cr,
        )
        return np.array([*self.position, *(yaw @ tilt).flat, *back, cy * cp * cr + sy * sp * sr])

    def to_tunnel(self, points: Array) -> Array:
        return points @ self.rotation.T + self.position

    def to_world(self, points: Array) -> Array:
        return (points - self.position) @ self.rotation
