"""A tunnel's outline, its holes, and where the carrier stands.

The tunnel frame has X along the drive, Y left and Z up, with the face near x = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_core.shapes import shaped
from sb60_description.records import MAX_HOLES, MAX_SIDES

LARGEST_DENT = 0.05  # m by which a surveyed outline may fall short of convex


@dataclass(frozen=True, eq=False)
class Hole:
    id: str
    collar: Array
    end: Array
    kind: str = ""

    def __post_init__(self) -> None:
        shaped(self.collar, f"the collar of hole {self.id}", 3)
        shaped(self.end, f"the end of hole {self.id}", 3)

    @property
    def axis(self) -> Array:
        """The unit vector into the rock."""
        return (self.end - self.collar) / np.linalg.norm(self.end - self.collar)


@dataclass(frozen=True)
class Carrier:
    """The pose of `world` in the tunnel frame."""

    x: float
    y: float
    yaw_deg: float = 0.0

    @property
    def rotation(self) -> Array:
        """Takes directions in `world` to the tunnel frame."""
        cosine, sine = np.cos(np.radians(self.yaw_deg)), np.sin(np.radians(self.yaw_deg))
        return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])

    def to_tunnel(self, points: Array) -> Array:
        return points @ self.rotation.T + [self.x, self.y, 0]

    def to_world(self, points: Array) -> Array:
        return (points - np.array([self.x, self.y, 0])) @ self.rotation


@dataclass(frozen=True, eq=False)
class Tunnel:
    """A convex `outline` of (y, z) corners, turning from Y to Z, and the holes of its face."""

    outline: Array
    holes: tuple[Hole, ...]

    def __post_init__(self) -> None:
        shaped(self.outline, "a tunnel's outline", None, 2)
        for count, most, what in (
            (len(self.outline), MAX_SIDES, "corners in its outline"),
            (len(self.holes), MAX_HOLES, "holes"),
        ):
            if not 1 <= count <= most:
                raise InputError(f"the tunnel has {count} {what}; the limit is 1 to {most}")

    @classmethod
    def around(cls, holes: Sequence[Hole], overbreak: float) -> "Tunnel":
        """The convex hull of the collars, with each side moved out by `overbreak`."""
        collars = np.array([hole.collar[1:] for hole in holes])
        if _is_flat(collars):
            square = 1e-3 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
            collars = (collars[:, None] + square).reshape(-1, 2)
        return cls(_moved_out(_hull(collars), overbreak), tuple(holes))

    @classmethod
    def surveyed(cls, points: Array, holes: Sequence[Hole], source: str = "outline") -> "Tunnel":
        return cls(convex_outline(points, source), tuple(holes))

    @property
    def sides(self) -> Array:
        """Rows (a, b, c) such that a·y + b·z + c is the depth inside a side."""
        return _sides(self.outline)

    @property
    def collars(self) -> Array:
        return np.array([hole.collar for hole in self.holes])

    @property
    def axes(self) -> Array:
        return np.array([hole.axis for hole in self.holes])

    @property
    def face(self) -> float:
        """The x of the collar that is nearest the carrier."""
        return float(self.collars[:, 0].min())


def convex_outline(points: Array, source: str) -> Array:
    """An outline through (y, z) `points`. Sides move in to clear small dents."""
    if _is_flat(points := shaped(points, f"{source}: the points", None, 2)):
        raise InputError(f"{source}: an outline needs three points that are not in line")
    hull = _hull(points)
    depths = np.column_stack([points, np.ones(len(points))]) @ _sides(hull).T
    dents = depths.min(axis=1)
    if dents[worst := int(dents.argmax())] > LARGEST_DENT:
        raise InputError(
            f"{source}: the outline must be convex, but point {worst + 1} (y = "
            f"{points[worst, 0]:g}, z = {points[worst, 1]:g}) lies {dents[worst]:.3f} m inside "
            f"the hull of the others; up to {LARGEST_DENT} m is accepted"
        )
    sides = _sides(hull)
    np.minimum.at(sides[:, 2], depths.argmin(axis=1), sides[depths.argmin(axis=1), 2] - dents)
    return _corners(sides, hull.mean(axis=0))


def _is_flat(points: Array) -> bool:
    return len(points) < 3 or np.linalg.matrix_rank(points - points[0], tol=1e-6) < 2


def _hull(points: Array) -> Array:
    from scipy.spatial import ConvexHull  # slow to import, and tours need none

    return points[ConvexHull(points).vertices]


def _sides(corners: Array) -> Array:
    ways = np.roll(corners, -1, axis=0) - corners
    inward = np.column_stack([-ways[:, 1], ways[:, 0]]) / np.linalg.norm(ways, axis=1)[:, None]
    return np.column_stack([inward, -(inward * corners).sum(axis=1)])


def _moved_out(corners: Array, distance: float) -> Array:
    return _corners(_sides(corners) + np.array([0, 0, distance]), corners.mean(axis=0))


def _corners(sides: Array, inside: Array) -> Array:
    from scipy.spatial import HalfspaceIntersection

    return _hull(HalfspaceIntersection(-sides, inside).intersections.round(9))
