"""A coarse grid of distances to the rock, which spares the tree most of a capsule. In metres."""

import math

import numpy as np

from sb60_core.algebra import along, clip, norm
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.pointers import address_of, viewer
from sb60_core.records import Integers, Record, Records, array
from sb60_description.distance import Segment
from sb60_description.facets import Node, nearest

_MOST_CELLS, _FINEST = 100_000, 0.2  # and m
_FARTHEST = 1.6  # m, from which a distance is not measured


class Cell(Record):
    room: float  # from its centre to the rock, at least


class Grid(Record):
    address: int  # of the cells, of which z runs fastest
    counts: Integers = array(3)
    low: Array = array(3)  # the first centre
    step: float


_cells = viewer(Cell)


def grid_round(vertices: Array, nodes: Records[Node]) -> tuple[Grid, Records[Cell]]:
    """The grid holds for as long as its cells are kept."""
    grid, sizes = Grid.new(), np.ptp(vertices, axis=0)
    grid.step = max((np.prod(sizes + 1) / _MOST_CELLS) ** (1 / 3), _FINEST)
    grid.low, grid.counts = vertices.min(axis=0), np.ceil(sizes / grid.step).astype(int) + 1
    cells = Cell.many(int(np.prod(grid.counts)))
    grid.address = address_of(cells)
    _fill(
        nodes,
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
    length, first, last, least = norm(segment[1]), 1.0, 0.0, math.inf
    count = 1 + int(min(length, 100.0) / grid.step)
    for sample in range(count):
        point, index, off = along(segment[0], segment[1], (sample + 0.5) / count), 0, 0.0
        for axis in range(3):
            place = (point[axis] - grid.low[axis]) / grid.step
            # Written so that NaN gives an index too.
            cell = int(clip(place + 0.5, 0.0, grid.counts[axis] - 1.0)) if place > 0 else 0
            index, off = index * grid.counts[axis] + cell, off + (place - cell) ** 2
        room = cells[index].room - grid.step * math.sqrt(off) - length / count / 2
        if room >= within:
            least = min(least, room)
        else:
            first, last = min(first, sample / count), (sample + 1) / count
    return first, last, least


@kernel
def _fill(nodes: Records[Node], centres: Array, cells: Records[Cell]) -> None:
    leaf = 0
    for index in range(len(cells)):
        centre = centres[index, 0], centres[index, 1], centres[index, 2]
        cells[index].room, leaf, _ = nearest(nodes, (centre, (0.0, 0.0, 0.0)), _FARTHEST, leaf)
