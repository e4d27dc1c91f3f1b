"""Convex bodies: the boom's capsules, and solids that stand still, such as the carrier's."""

from dataclasses import dataclass

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_core.shapes import shaped

_UNTURNED = (0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Capsule:
    """Everything within `radius` of the line between the origins of two links."""

    name: str
    frames: tuple[str, str]
    radius: float


@dataclass(frozen=True, eq=False)
class Solid:
    """Everything within `rounding` of a box, or of a cylinder along its own Z. In `world`."""

    name: str
    centre: Array
    orientation: Array  # (x, y, z, w)
    half_sizes: Array  # a cylinder's radius twice, then half its length
    rounding: float = 0.0
    is_cylinder: bool = False

    def __post_init__(self) -> None:
        for field, size in (("centre", 3), ("orientation", 4), ("half_sizes", 3)):
            values = shaped(getattr(self, field), f"the {field} of {self.name}", size)
            object.__setattr__(self, field, values)
        sizes = [*self.half_sizes, self.rounding]
        finite = np.isfinite([*self.centre, *self.orientation, *sizes]).all()
        if not (finite and min(sizes) >= 0 and self.orientation.any()):
            raise InputError(f"{self.name} needs a finite pose, and sizes that are not negative")

    @classmethod
    def box(
        cls, name: str, centre: ArrayLike, size: ArrayLike, orientation: ArrayLike = _UNTURNED
    ) -> "Solid":
        return cls(name, _floats(centre), _floats(orientation), _floats(size) / 2)

    @classmethod
    def cylinder(
        cls,
        name: str,
        centre: ArrayLike,
        radius: float,
        length: float,
        orientation: ArrayLike = _UNTURNED,
    ) -> "Solid":
        half_sizes = _floats([radius, radius, length / 2])
        return cls(name, _floats(centre), _floats(orientation), half_sizes, is_cylinder=True)

    @classmethod
    def capsule(cls, name: str, start: ArrayLike, end: ArrayLike, radius: float) -> "Solid":
        """With both ends in one place, a sphere."""
        half = (_floats(end) - _floats(start)) / 2
        length, turn = float(np.linalg.norm(half)), _floats(_UNTURNED)
        if length:
            turn = pin.Quaternion.FromTwoVectors(np.array([0.0, 0, 1]), half).coeffs().copy()
        return cls(name, _floats(start) + half, turn, _floats([0, 0, length]), float(radius))

    @property
    def rotation(self) -> Array:
        """Takes its own directions to `world`."""
        return pin.Quaternion(self.orientation).normalized().matrix()

    def extent(self, directions: Array) -> Array:
        """How far it reaches along each of the unit `directions` (n, 3), from the origin."""
        own = abs(directions @ self.rotation) * self.half_sizes
        across = np.hypot(own[:, 0], own[:, 1]) if self.is_cylinder else own[:, 0] + own[:, 1]
        return directions @ self.centre + across + own[:, 2] + self.rounding


def _floats(values: ArrayLike) -> Array:
    return np.array(values, dtype=float)
