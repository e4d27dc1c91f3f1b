"""How a plan's own frame lies to the tunnel frame."""

from dataclasses import dataclass, field

import numpy as np

from sb60_core.joints import Array


@dataclass(frozen=True, eq=False)
class PlanFrame:
    """tunnel = file @ axes − shift. By default the two frames are one."""

    axes: Array = field(default_factory=lambda: np.eye(3))  # columns: the tunnel's, in the file
    shift: Array = field(default_factory=lambda: np.zeros(3))  # m along them, to its origin

    @property
    def left_handed(self) -> bool:
        return bool(np.linalg.det(self.axes) < 0)

    def to_tunnel(self, points: Array) -> Array:
        return points @ self.axes - self.shift + 0.0

    def to_file(self, points: Array) -> Array:
        return (points + self.shift) @ self.axes.T + 0.0
