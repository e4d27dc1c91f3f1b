"""Find the facets near a segment, through a tree of discs that are tried eight at a time.

Node 0 is the root, and node i has the children 8i to 8i + 7. A leaf's children are facets, which go
by that index. 0 is no facet. The root has only the child 1, or 2 and 3, or 4 to 7.
"""

import numpy as np

from sb60_core.algebra import along, dot, minus
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.lanes import WIDTH, Lanes, below, greater, lane_rows, lanes, least, lesser, root
from sb60_core.pointers import viewer
from sb60_core.records import Integers, Record, array
from sb60_description.distance import Segment, nearest_share
from sb60_description.facets import Bundle, Facet, bundle_bounds, to_bundle

MOST_FACETS = WIDTH**7 * 4  # a walk keeps a byte for each of up to seven levels

_LOWEST_BIT = np.array([(bits & -bits).bit_length() - 1 for bits in range(256)])


class Node(Record):
    """A flat cylinder round the triangles of each child. If there is none, its pad is −∞."""

    centre: Array = array(3, WIDTH)
    normal: Array = array(3, WIDTH)
    radius: Array = array(WIDTH)
    half_height: Array = array(WIDTH)
    pad: Array = array(WIDTH)  # the greatest of theirs


class Tree(Record):
    leaves: int  # how many, and the index of the first
    nodes: int  # addresses
    bundles: int
    facets: int


_nodes, _bundles, _facets = viewer(Node), viewer(Bundle), viewer(Facet)


@kernel
def facet_of(tree: Tree, index: int) -> Facet:
    return _facets(tree.facets, WIDTH * tree.leaves)[index - WIDTH * tree.leaves]


@kernel
def nearest(tree: Tree, segment: Segment, within: float, hint: int) -> tuple[float, int]:
    """The distance, and the facet that has it. Else `within`, and 0.

    The leaf of the facet `hint` is tried first, which saves much of the search if it is right.
    """
    best, hinted = 0, hint // WIDTH
    searching = not tree.leaves <= hinted < 2 * tree.leaves
    leaf, trail = _next_leaf(tree, segment, within, 0, 0) if searching else (hinted, 0)
    while leaf:
        bundle = _bundles(tree.bundles, tree.leaves)[leaf - tree.leaves]
        if not searching or (leaf != hinted and below(bundle_bounds(bundle, segment), within)):
            distances = to_bundle(bundle, segment)
            if below(distances, within):
                within, best = least(distances), WIDTH * leaf + _least_lane(distances)
        leaf, trail = _next_leaf(tree, segment, within, leaf if searching else 0, trail)
        searching = True
    return within, best


@kernel
def gather(tree: Tree, segment: Segment, within: float, out: Integers) -> int:
    """Put the facets `within` that distance into `out`, as far as they fit. Returns how many."""
    count, (leaf, trail) = 0, _next_leaf(tree, segment, within, 0, 0)
    while leaf:
        bundle = _bundles(tree.bundles, tree.leaves)[leaf - tree.leaves]
        near = below(to_bundle(bundle, segment), within)
        while near and count < len(out):
            out[count], count, near = WIDTH * leaf + _LOWEST_BIT[near], count + 1, near & (near - 1)
        leaf, trail = _next_leaf(tree, segment, within, leaf, trail)
    return count


@kernel
def _next_leaf(tree: Tree, segment: Segment, within: float, at: int, trail: int) -> tuple[int, int]:
    """The next leaf that may be `within` that distance, or 0; and the trail to go on with.

    Start with two zeros. Each byte of the trail marks the children of a node that are still to try.
    """
    while True:
        near = child = 0
        if at < tree.leaves:
            bounds = _lower_bounds(_nodes(tree.nodes, 1 + tree.leaves // 4)[at], segment)
            near, child = below(bounds, within), _least_lane(bounds)
        if near:
            at, trail = WIDTH * at + child, trail << 8 | near ^ 1 << child
        elif trail:
            while not trail & 255:
                at, trail = at // WIDTH, trail >> 8
            at, trail = at & -WIDTH | _LOWEST_BIT[trail & 255], trail & (trail - 1)
        else:
            return 0, 0
        if at >= tree.leaves:
            return at, trail


@kernel
def _lower_bounds(node: Node, segment: Segment) -> Lanes:
    """How far each disc is from the segment along its own normal, or as seen from its centre."""
    centre, normal = lane_rows(node.centre), lane_rows(node.normal)
    start, half_height = minus(segment[0], centre), lanes(node.half_height)
    first, rise = dot(start, normal), dot(segment[1], normal)
    above = greater(first + lesser(rise, 0.0), -1.0 * (first + greater(rise, 0.0))) - half_height
    # No point of the segment lies nearer along `away`, so compare the extents along it.
    away = along(start, segment[1], nearest_share(segment, centre))
    squared, height = dot(away, away) + 1e-30, abs(dot(away, normal))
    across = root(greater(squared - height * height, 0.0))
    aside = (squared - half_height * height - lanes(node.radius) * across) / root(squared)
    return greater(above, aside) - lanes(node.pad)


@kernel
def _least_lane(values: Lanes) -> int:
    return int(_LOWEST_BIT[255 ^ below(least(values), values)])
