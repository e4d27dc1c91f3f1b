"""Scanned rock, thinned for the report and RViz. Nothing is judged by these shapes."""

from typing import NamedTuple

import numpy as np

from sb60_core.joints import Array
from sb60_core.records import Integers
from sb60_description.surface import Surface

MOST_TRIANGLES, MOST_DOTS = 9000, 1500
LEAST_SHIFT = 0.001  # m, of a collar that is drawn as shifted
_RING_SPACING, _FIRST_RING = 2.0, 1.0  # m, and before the face
_FIRST_CELL, _GROWTH = 0.15, 1.15  # m, and its factor from one try to the next
_NEIGHBOURS = 60  # triangles whose normals are averaged


class ThinRock(NamedTuple):
    vertices: Array
    triangles: Integers  # wound to face the free space
    dots: Array  # on what is too slender for a triangle, such as a cable

    def normals(self) -> Array:
        """Each as long as twice its triangle's area."""
        first, second, third = self.vertices[self.triangles].transpose(1, 0, 2)
        return np.cross(second - first, third - first)

    def facing(self) -> Array:
        """The way to the free space from each triangle, with the roughness smoothed out."""
        from scipy.spatial import KDTree  # slow to import, and tours need none

        centres = self.vertices[self.triangles].mean(axis=1)
        ranks = np.arange(min(_NEIGHBOURS, len(centres))) + 1
        return self.normals()[KDTree(centres).query(centres, ranks)[1]].sum(axis=1)

    def rings(self, face: float) -> Array:
        """Sections across the drive, from the `face` back, as lines; (n, 2, 3)."""
        starts = self.vertices[self.triangles]
        ends, lines = np.roll(starts, -1, axis=1), [np.empty((0, 3))]
        for place in np.arange(face - _FIRST_RING, self.vertices[:, 0].min(), -_RING_SPACING):
            crossing = (starts[..., 0] > place) != (ends[..., 0] > place)  # none, or two
            start, way = starts[crossing], ends[crossing] - starts[crossing]
            lines.append(start + way * ((place - start[:, 0]) / way[:, 0])[:, None])
        return np.vstack(lines).reshape(-1, 2, 3)


def thinned(rock: Surface, most: int = MOST_TRIANGLES) -> ThinRock:
    """Merge the vertices in each cell of a grid, coarser until at `most` triangles are left."""
    vertices, triangles, cell = rock.vertices, rock.triangles[: rock.shell], _FIRST_CELL
    while len(triangles) > most:
        vertices, merged = _merged(rock.vertices, cell)
        triangles = merged[rock.triangles[: rock.shell]]
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        triangles = triangles[np.unique(np.sort(triangles), axis=0, return_index=True)[1]]
        cell *= _GROWTH
    dots, cell = rock.vertices[np.unique(rock.triangles[rock.shell :])], _FIRST_CELL
    while len(dots) > MOST_DOTS:
        dots, cell = _merged(dots, cell)[0], cell * _GROWTH
    used, renumbered = np.unique(triangles, return_inverse=True)
    return ThinRock(vertices[used], renumbered.reshape(-1, 3), dots)


def _merged(points: Array, cell: float) -> tuple[Array, Integers]:
    """The mean of the points in each cell, and the cell of each point."""
    places = ((points - points.min(axis=0)) // cell).astype(np.int64)
    keys = np.ravel_multi_index(tuple(places.T), places.max(axis=0) + 1)
    _, cells, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.column_stack([np.bincount(cells, values) / counts for values in points.T]), cells
