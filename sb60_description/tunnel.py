"""A tunnel's outline or scanned rock, and its holes.

The tunnel frame has X along the drive, Y left and Z up, with the face near x = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_core.shapes import shaped
from sb60_description.carrier import Carrier as Carrier
from sb60_description.outlines import LARGEST_DENT as LARGEST_DENT
from sb60_description.outlines import convex_outline as convex_outline
from sb60_description.outlines import (
    dents_of,
    hull_of,
    is_convex,
    outline_around,
    sides_of,
    surveyed_outline,
)
from sb60_description.records import MAX_HOLES, MAX_SIDES
from sb60_description.surface import Surface


@dataclass(frozen=True, eq=False)
class Hole:
    id: str
    collar: Array
    end: Array
    kind: str = ""
    planned: Array | None = None  # the plan's collar, if the hole is drilled from another

    def __post_init__(self) -> None:
        shaped(self.collar, f"the collar of hole {self.id}", 3)
        shaped(self.end, f"the end of hole {self.id}", 3)

    @property
    def axis(self) -> Array:
        """The unit vector into the rock."""
        return (self.end - self.collar) / np.linalg.norm(self.end - self.collar)

    @property
    def shift(self) -> float:
        """Metres from the planned axis to the collar."""
        if self.planned is None:
            return 0.0
        way = self.end - self.planned
        return float(
            np.linalg.norm(np.cross(self.collar - self.planned, way)) / np.linalg.norm(way)
        )


@dataclass(frozen=True, eq=False)
class Tunnel:
    """An `outline` of (y, z) corners, turning from Y to Z, and the holes of its face.

    With scanned `rock`, the outline is a section of it near the face, and only for drawing.
    """

    outline: Array
    holes: tuple[Hole, ...]
    rock: Surface | None = None

    def __post_init__(self) -> None:
        shaped(self.outline, "a tunnel's outline", None, 2)
        for count, most, what in (
            (len(self.hull), MAX_SIDES, "corners in its outline"),
            (len(self.holes), MAX_HOLES, "holes"),
        ):
            if not 1 <= count <= most:
                raise InputError(f"the tunnel has {count} {what}; the limit is 1 to {most}")

    @classmethod
    def around(cls, holes: Sequence[Hole], overbreak: float) -> "Tunnel":
        """The convex hull of the collars, with each side moved out by `overbreak`."""
        collars = np.array([hole.collar[1:] for hole in holes])
        return cls(outline_around(collars, overbreak), tuple(holes))

    @classmethod
    def surveyed(cls, points: Array, holes: Sequence[Hole], source: str = "outline") -> "Tunnel":
        return cls(surveyed_outline(points, source), tuple(holes))

    @cached_property
    def hull(self) -> Array:
        """The outline without its dents."""
        return self.outline if is_convex(self.outline) else hull_of(self.outline)

    @cached_property
    def dents(self) -> Surface | None:
        """The walls that stand inside the hull of a surveyed outline."""
        plain = self.rock or self.hull is self.outline
        return None if plain else dents_of(self.outline, self.face)

    @property
    def sides(self) -> Array:
        """Rows (a, b, c) such that a·y + b·z + c is the depth inside a side of the hull."""
        return sides_of(self.hull)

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
