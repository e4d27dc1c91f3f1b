"""Thin a scan to one vertex a voxel, and pad the triangles until they hold every point again."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from sb60_core.algebra import Vector, dot, minus, norm, row, vector
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.records import Integers, Records, columns
from sb60_description.facets import Facet, Node, facet_of, is_over, nearest, to_facet
from sb60_description.surface import Surface

MOST_VERTICES = 24_000  # about
_FINEST = 0.08  # m, of a voxel
_SAMPLE = 400_000  # points, by which the voxels' size is chosen
_NEIGHBOURS = 8  # facets that are tried for a point before the tree is
_SHALLOW = 0.02  # m behind a facet, up to which padding is quicker than proving a point hidden
_ROUNDING = 1e-6  # m
_OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Thinned:
    vertices: Array
    owners: np.ndarray  # each point's vertex, or _OUTSIDE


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


def padded(
    bare: Surface, points: Array, thinned: Thinned, free: np.ndarray, more: float
) -> Surface:
    """Each point of the box ends up behind the shell or within a pad, and `more` is added to all.

    `free` marks the thinned vertices that touch the free space; the others lie behind the shell.
    """
    facets = columns(bare.facets)
    neighbours = KDTree(facets["corners"].mean(axis=1)).query(thinned.vertices, _NEIGHBOURS)[1]
    pads, depths = np.zeros(len(facets)), np.where(free, 0.0, math.nan)
    tree = bare.nodes, bare.facets, bare.shell
    _raise_pads(*tree, points, thinned.owners, thinned.vertices, neighbours, depths, pads)
    return Surface(bare.vertices, bare.triangles, pads + more + _ROUNDING, bare.shell)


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


@kernel
def _raise_pads(
    nodes: Records[Node],
    facets: Records[Facet],
    shell: int,
    points: Array,
    owners: np.ndarray,
    vertices: Array,
    neighbours: Integers,
    depths: Array,
    pads: Array,
) -> None:
    """`depths` is how far each vertex lies behind the shell, and NaN until that is needed."""
    still, leaves = (0.0, 0.0, 0.0), np.zeros(len(vertices), np.int64)
    for index in range(len(points)):
        owner, point = owners[index], row(points, index)
        if owner == _OUTSIDE or _is_held(facets, neighbours[owner], pads, point):
            continue
        if math.isnan(depths[owner]):
            depths[owner] = nearest(nodes, (row(vertices, owner), still), math.inf, 0)[0]
        if norm(minus(point, row(vertices, owner))) < depths[owner]:
            continue
        distance, leaf, place = nearest(nodes, (point, still), math.inf, leaves[owner])
        facet, leaves[owner] = facet_of(nodes, leaf, place), leaf
        height = dot(to_facet(facet, (point, still), math.inf)[1], vector(facet.normal))
        if not (facet.number < shell and height < -_SHALLOW and is_over(facet, point)):
            pads[facet.number] = max(pads[facet.number], distance)


@kernel
def _is_held(facets: Records[Facet], tried: Integers, pads: Array, point: Vector) -> bool:
    for index in tried:
        facet = facets[index]
        height = dot(minus(point, row(facet.corners, 0)), vector(facet.normal))
        if is_over(facet, point) and abs(height) <= pads[facet.number]:
            return True
    return False
