"""Ask the rock about many lines at once. Rows are points of the tunnel frame, in metres."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sb60_core.algebra import along, dot, minus, row, set_row, vector
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.records import Integers
from sb60_description.facet_tree import Tree, facet_of, gather, nearest
from sb60_description.facets import is_over, to_facet
from sb60_description.surface import Surface

_OFF_THE_EDGES = 1e-9 * np.array([1.0, 2**0.5, 3**0.5])  # a ray through an edge hits neither side


def distances(
    rock: Surface, starts: ArrayLike, ends: ArrayLike, within: float = math.inf
) -> tuple[Array, Array]:
    """From each segment to the rock, up to `within`; and the rock's nearest place, or NaN."""
    first, last = _rows(starts, ends)
    found, places = np.empty(len(first)), np.full(first.shape, math.nan)
    _measure(rock.tree, first, last - first, float(within), found, places)
    return found, places


def entries(rock: Surface, starts: ArrayLike, ends: ArrayLike, wanted: float = 0.0) -> Array:
    """Where each segment goes from free space into the rock, or NaN.

    Of several such places, that nearest the share `wanted` of the segment.
    """
    first, last = _rows(starts, ends)
    shares, room = np.empty(len(first)), np.empty(len(rock.pads), int)
    _cast(rock.tree, rock.shell, first + _OFF_THE_EDGES, last - first, float(wanted), shares, room)
    return first + shares[:, None] * (last - first)


def _rows(starts: ArrayLike, ends: ArrayLike) -> list[Array]:
    return [
        np.array(rows, float, order="C").reshape(-1, 3)
        for rows in np.broadcast_arrays(starts, ends)
    ]


@kernel
def _measure(
    tree: Tree, starts: Array, ways: Array, within: float, found: Array, places: Array
) -> None:
    facet = 0
    for index in range(len(starts)):
        segment = row(starts, index), row(ways, index)
        found[index], facet = nearest(tree, segment, within, facet)
        if facet:
            share, way = to_facet(facet_of(tree, facet), segment)
            set_row(places, index, minus(along(segment[0], segment[1], share), way))


@kernel
def _cast(
    tree: Tree, shell: int, starts: Array, ways: Array, wanted: float, shares: Array, near: Integers
) -> None:
    for index in range(len(starts)):
        start, way, best = row(starts, index), row(ways, index), math.inf
        for place in range(gather(tree, (start, way), 1e-6, near)):
            facet = facet_of(tree, near[place])
            rise = dot(way, vector(facet.normal))
            if facet.number < shell and rise < 0:
                share = dot(minus(row(facet.corners, 0), start), vector(facet.normal)) / rise
                nearer = 0 <= share <= 1 and abs(share - wanted) < abs(best - wanted)
                if nearer and is_over(facet, along(start, way, share)):
                    best = share
        shares[index] = best if best <= 1 else math.nan
