"""Pad the triangles of a thinned scan until they hold every point that is not behind them."""

import math

import numpy as np

from sb60_core.algebra import Vector, cross, dot, minus, norm, row, set_row, vector
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.records import Integers
from sb60_description.facet_tree import Tree, facet_of, gather, nearest
from sb60_description.facets import is_over, to_facet
from sb60_description.surface import Surface
from sb60_planner.scans.thinning import Thinned

_MOST_NEAR = 64  # facets that are tried for a point before the tree is
_SHALLOW = 0.02  # m behind a facet, up to which padding is quicker than proving a point hidden
_SPARE = 2e-4  # m; it covers the rounding of a stored pad, and saves raising it by less
_STILL = 0.0, 0.0, 0.0


def padded(
    bare: Surface, points: Array, thinned: Thinned, free: np.ndarray, more: float
) -> Surface:
    """Each point of the box ends up behind the shell or within a pad; `more` is added to all.

    `free` marks the thinned vertices that touch the free space. The others lie behind the shell.
    """
    counts = np.bincount(thinned.owners + 1, minlength=len(free) + 1)
    bounds, order = np.cumsum(counts), np.empty(len(points), np.int32)
    _sort_by_owner(thinned.owners, bounds - counts, order)
    pads = np.zeros(len(bare.pads))
    room = np.empty((counts[1:].max(), 3)), np.empty((_MOST_NEAR, 4, 4)), np.empty(_MOST_NEAR, int)
    _raise_pads(bare.tree, bare.shell, points, order, bounds, thinned.vertices, free, pads, *room)
    return Surface(bare.vertices, bare.triangles, pads + more + 1e-7, bare.shell)


@kernel
def _sort_by_owner(owners: np.ndarray, places: Integers, order: np.ndarray) -> None:
    for index in range(len(owners)):
        order[places[owners[index] + 1]] = index
        places[owners[index] + 1] += 1


@kernel
def _raise_pads(
    tree: Tree,
    shell: int,
    points: Array,
    order: np.ndarray,
    bounds: Integers,
    vertices: Array,
    free: np.ndarray,
    pads: Array,
    own: Array,
    prisms: Array,
    numbers: Integers,
) -> None:
    """Voxel by voxel. The last three are room for its points, and for the facets near it."""
    found = 0
    for voxel in range(len(vertices)):
        centre, count, reach = row(vertices, voxel), bounds[voxel + 1] - bounds[voxel], 0.0
        for index in range(count):
            for axis in range(3):
                own[index, axis] = points[order[bounds[voxel] + index], axis]
        for index in range(count):
            reach = max(reach, norm(minus(row(own, index), centre)))
        depth = 0.0 if free[voxel] else nearest(tree, (centre, _STILL), reach + _SPARE, 0)[0]
        near = 0 if depth > reach else _gather(tree, centre, reach, prisms, numbers)
        for index in range(count):
            point = row(own, index)
            if norm(minus(point, centre)) < depth or _is_held(prisms, numbers, near, pads, point):
                continue
            for within in (_SHALLOW, 2 * reach + _SHALLOW, math.inf):  # a small bound is quickest
                distance, found = nearest(tree, (point, _STILL), within, found)
                if found:
                    break
            facet = facet_of(tree, found)
            height = dot(to_facet(facet, (point, _STILL))[1], vector(facet.normal))
            hidden = facet.number < shell and height < -_SHALLOW and is_over(facet, point)
            if not hidden and distance > pads[facet.number]:
                pads[facet.number] = distance + _SPARE


@kernel
def _gather(tree: Tree, centre: Vector, reach: float, prisms: Array, numbers: Integers) -> int:
    """For facets within `reach`: the plane of each, and those of its edges. Returns how many."""
    count = gather(tree, (centre, _STILL), reach, numbers)
    for k in range(count):
        facet = facet_of(tree, numbers[k])
        for side in range(4):
            corner, normal = row(facet.corners, side % 3), vector(facet.normal)
            if side < 3:
                normal = cross(normal, minus(row(facet.corners, (side + 1) % 3), corner))
            set_row(prisms[k], side, normal)
            prisms[k, side, 3] = -dot(normal, corner)
        numbers[k] = facet.number
    return count


@kernel
def _is_held(prisms: Array, numbers: Integers, count: int, pads: Array, point: Vector) -> bool:
    for k in range(count):
        inside = min(_level(prisms, k, 0, point), _level(prisms, k, 1, point))
        inside = min(inside, _level(prisms, k, 2, point))
        if inside > 0 and abs(_level(prisms, k, 3, point)) <= pads[numbers[k]]:
            return True
    return False


@kernel
def _level(prisms: Array, k: int, side: int, point: Vector) -> float:
    normal = prisms[k, side, 0], prisms[k, side, 1], prisms[k, side, 2]
    return dot(normal, point) + prisms[k, side, 3]
