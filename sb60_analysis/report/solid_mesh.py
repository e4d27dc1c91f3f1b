"""A tour's obstacles as triangles, for the replay."""

from collections.abc import Sequence

import numpy as np

from sb60_core.joints import Array
from sb60_description.solids import Solid

_AROUND, _RINGS = 16, 8


def solid_mesh(solids: Sequence[Solid]) -> Array:
    """Triangles (n, 3, 3) in `world`."""
    return np.concatenate([np.empty((0, 3, 3)), *map(_triangles, solids)])


def _triangles(solid: Solid) -> Array:
    """A globe of directions, each moved to the point of the solid that lies furthest that way."""
    turn = (np.arange(_AROUND + 1) + 0.5) * 2 * np.pi / _AROUND
    rise = np.linspace(-np.pi / 2, np.pi / 2, _RINGS)[:, None]
    level = np.cos(rise).round(9)
    ways = np.dstack([level * np.cos(turn), level * np.sin(turn), np.sin(rise) + 0 * turn])
    core = np.sign(ways)
    if solid.is_cylinder:
        core[..., :2] = ways[..., :2] / np.maximum(level, 1e-9)[..., None]
    grid = solid.centre + (core * solid.half_sizes + ways * solid.rounding) @ solid.rotation.T
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    triangles = np.stack([np.stack([a, b, c], 2), np.stack([a, c, d], 2)]).reshape(-1, 3, 3)
    sides = np.diff(triangles, axis=1)
    return triangles[np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) > 1e-12]
