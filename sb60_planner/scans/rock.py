"""Turn a scan into the rock round a plan."""

import numpy as np

from sb60_core.joints import Array
from sb60_description.surface import Surface
from sb60_planner.scans.centreline import STEP, centreline
from sb60_planner.scans.closing import closed_surface
from sb60_planner.scans.padding import padded
from sb60_planner.scans.thinning import thin

_AHEAD, _ASIDE, _ABOVE = 3.0, 7.0, 5.0  # m beyond the collars, up to which points are used
_CAP_SPACING = 0.4  # m
_MESH_SPACING = 0.05  # m between the points that stand for a mesh's triangles
_MESH_PAD = 0.003  # m that a ball of 0.2 m could sink between those points


def scanned_rock(
    points: Array, triangles: np.ndarray | None, collars: Array, length: float
) -> Surface | None:
    """The rock up to `length` behind the collars. None if the scan has no heading there."""
    low = collars.min(axis=0) - [length, _ASIDE, _ABOVE]
    high = collars.max(axis=0) + np.array([_AHEAD, _ASIDE, _ABOVE])
    if triangles is not None:
        points = np.vstack([points, _points_on(points, triangles, low, high)])
    thinned = thin(points, low, high)
    if not len(thinned.vertices) or len(line := centreline(thinned.vertices, collars)) < 2:
        return None
    rear = line[-1, 0]
    kept = thinned.vertices[:, 0] > rear
    vertices = thinned.vertices[kept]
    bare, touching = closed_surface(np.vstack([vertices, _cap(vertices, rear)]), line)
    free = np.zeros(len(kept), bool)
    free[kept] = touching[: len(vertices)]
    return padded(bare, points, thinned, free, 0.0 if triangles is None else _MESH_PAD)


def _cap(vertices: Array, rear: float) -> Array:
    """A wall of points across the open end: what lies behind it was not scanned."""
    last = vertices[vertices[:, 0] < rear + 2 * STEP, 1:]
    spans = zip(last.min(axis=0), last.max(axis=0), strict=True)
    y, z = np.meshgrid(*(np.arange(low, high + _CAP_SPACING, _CAP_SPACING) for low, high in spans))
    return np.column_stack([np.full(y.size, rear), y.ravel(), z.ravel()])


def _points_on(points: Array, triangles: np.ndarray, low: Array, high: Array) -> Array:
    """Halve the triangles that reach into a box at their longest sides, until all are small."""
    found = [np.empty((0, 3))]
    for batch in np.array_split(triangles, len(triangles) // 50_000 + 1):
        corners = points[batch]
        while len(corners):
            sides = np.square(corners - np.roll(corners, -1, axis=1)).sum(axis=2)
            large = sides.max(axis=1) > _MESH_SPACING**2
            large &= ((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)
            turned = (sides[large].argmax(axis=1)[:, None] + np.arange(3)) % 3
            a, b, c = np.take_along_axis(corners[large], turned[:, :, None], axis=1).swapaxes(0, 1)
            found.append(middle := (a + b) / 2)
            corners = np.vstack(
                [np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)]
            )
    return np.vstack(found)
