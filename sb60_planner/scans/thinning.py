"""Thin a scan to one vertex a voxel. `padding` makes up for the points that this leaves out."""

import math
from dataclasses import dataclass

import numpy as np

from sb60_core.algebra import row
from sb60_core.compiled import kernel
from sb60_core.joints import Array

MOST_VERTICES = 24_000  # about
_FINEST = 0.08  # m, of a voxel
_SAMPLE = 400_000  # points, by which the voxels' size is chosen
_OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Thinned:
    vertices: Array
    owners: np.ndarray  # each point's vertex, or -1 outside the box


def thin(points: Array, low: Array, high: Array) -> Thinned:
    """The points within a box if they are few, else the mean of those in each voxel."""
    step = max(len(points) // _SAMPLE, 1)
    size = _FINEST
    for _ in range(2):
        count = len(_by_voxel(np.ascontiguousarray(points[::step]), low, high, size).vertices)
        size = max(size * math.sqrt(count / MOST_VERTICES), _FINEST)
    thinned = _by_voxel(points, low, high, size)
    if np.count_nonzero(inside := thinned.owners != _OUTSIDE) > MOST_VERTICES:
        return thinned
    vertices, thinned.owners[inside] = np.unique(points[inside], axis=0, return_inverse=True)
    return Thinned(vertices, thinned.owners)


def _by_voxel(points: Array, low: Array, high: Array, size: float) -> Thinned:
    grid = np.zeros(np.ceil((high - low) / size).astype(int) + 1, np.int32)
    owners, sums = np.empty(len(points), np.int32), np.zeros((min(len(points), grid.size), 4))
    count = _sum_voxels(points, low, high, size, grid, owners, sums)
    return Thinned(sums[:count, :3] / sums[:count, 3:], owners)


@kernel
def _sum_voxels(
    points: Array,
    low: Array,
    high: Array,
    size: float,
    grid: np.ndarray,
    owners: np.ndarray,
    sums: Array,
) -> int:
    """Number the voxels as points fall into them. `sums` gets their x, y, z and count."""
    count, scale = 0, 1 / size
    for index in range(len(points)):
        x, y, z = row(points, index)
        owners[index] = _OUTSIDE
        if low[0] <= x <= high[0] and low[1] <= y <= high[1] and low[2] <= z <= high[2]:
            cell = int((x - low[0]) * scale), int((y - low[1]) * scale), int((z - low[2]) * scale)
            if grid[cell] == 0:
                count += 1
                grid[cell] = count
            owner = owners[index] = grid[cell] - 1
            for column, value in enumerate((x, y, z, 1.0)):
                sums[owner, column] += value
    return count
