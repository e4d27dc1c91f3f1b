"""A coarse grid of distances to the rock, which spares the tree most of a capsule. In metres."""

import numpy as np

from sb60_core.algebra import along, minus, norm, scaled, vector
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.lanes import WIDTH, at_least, greater, lanes, least, lesser, picked, root, rounded
from sb60_core.pointers import address_of, viewer
from sb60_core.records import Integers, Record, Records, array
from sb60_description.distance import Segment
from sb60_description.facet_tree import Tree, nearest

_MOST_CELLS, _FINEST = 100_000, 0.2  # and m
_FARTHEST = 1.6  # m, from which a distance is not measured
_ODD = np.arange(1, 2 * WIDTH, 2, dtype=float)
_NONE = 1e6  # added to a lane that does not count


class Cell(Record):
    room: float  # from its centre to the rock, at least


class Grid(Record):
    address: int  # of the cells, of which z runs fastest
    counts: Integers = array(3)
    low: Array = array(3)  # the first centre
    step: float


_cells = viewer(Cell)


def grid_round(vertices: Array, tree: Tree) -> tuple[Grid, Records[Cell]]:
    """The grid holds for as long as its cells are kept."""
    grid, sizes = Grid.new(), np.ptp(vertices, axis=0)
    grid.step = max((np.prod(sizes + 1) / _MOST_CELLS) ** (1 / 3), _FINEST)
    grid.low, grid.counts = vertices.min(axis=0), np.ceil(sizes / grid.step).astype(int) + 1
    cells = Cell.many(int(np.prod(grid.counts)))
    grid.address = address_of(cells)
    _fill(
        tree,
        grid.low + grid.step * np.indices(grid.counts.tolist()).reshape(3, -1).T.copy(),
        cells,
    )
    return grid, cells


@kernel
def narrow(grid: Grid, segment: Segment, within: float) -> tuple[float, float, float]:
    """The first and last share (0 to 1) that may be `within` that distance of the rock.

    If there is none, the first is above the last. The third number bounds the rest from below.
    """
    cells = _cells(grid.address, grid.counts[0] * grid.counts[1] * grid.counts[2])
    length, per_step = norm(segment[1]), 1 / grid.step
    blocks = 1 + int(min(length, 100.0) * per_step / WIDTH)
    start, way = scaled(minus(segment[0], vector(grid.low)), per_step), scaled(segment[1], per_step)
    half = 0.5 / (WIDTH * blocks)  # the share that a sample stands for, to each side
    first = rest = last = 0.0 * lanes(_ODD) + _NONE
    for block in range(blocks):
        shares = (lanes(_ODD) + 2.0 * WIDTH * block) * half
        places, index, off = along(start, way, shares), 0.0 * shares, 0.0 * shares
        for axis in range(3):
            count = float(grid.counts[axis])
            cell = lesser(greater(0.0, rounded(places[axis])), count - 1.0)  # 0 for NaN
            index, off = index * count + cell, off + (places[axis] - cell) * (places[axis] - cell)
        room = picked(cells, index) - grid.step * root(off) - length * half
        far = _NONE * at_least(room, within)
        first, last = lesser(first, shares + far), lesser(last, far - shares)
        rest = lesser(rest, room + (_NONE - far))
    return min(least(first) - half, 1.0), max(half - least(last), 0.0), least(rest)


@kernel
def _fill(tree: Tree, centres: Array, cells: Records[Cell]) -> None:
    facet = 0
    for index in range(len(cells)):
        centre = centres[index, 0], centres[index, 1], centres[index, 2]
        cells[index].room, facet = nearest(tree, (centre, (0.0, 0.0, 0.0)), _FARTHEST, facet)
