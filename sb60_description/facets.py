"""The distance from a segment to many padded triangles, in metres, through a tree of discs.

The tree is a heap: node 1 is the root, and node i has the children 2i and 2i + 1.
"""

import math

from sb60_core.algebra import Vector, along, clip, cross, dot, minus, norm, row, scaled, vector
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.pointers import viewer
from sb60_core.records import Record, Records, array
from sb60_description.distance import Segment, closest_shares, gap, nearest_share, point_on


class Facet(Record):
    """Everything within `pad` of a triangle, which may have shrunk to a line or a point."""

    corners: Array = array(3, 3)
    normal: Array = array(3)  # by the right-hand rule; zero if it has no area
    pad: float
    number: int  # of the triangle in its surface


class Node(Record):
    """A flat cylinder round some triangles."""

    centre: Array = array(3)
    normal: Array = array(3)
    radius: float
    half_height: float
    pad: float  # the greatest of theirs
    address: int  # of a leaf's facets
    count: int  # of those; 0 for a branch


facets_at = viewer(Facet)


@kernel
def nearest(
    nodes: Records[Node], segment: Segment, within: float, hint: int
) -> tuple[float, int, int]:
    """The distance, and the leaf and the facet in it that have it. Else `within`, and leaf 0.

    The leaf `hint` is tried first, which saves most of the search if it is the right one.
    """
    best_leaf, best_facet, searching = 0, 0, not len(nodes) // 2 <= hint < len(nodes)
    leaf = next_leaf(nodes, segment, within, 0) if searching else hint
    while leaf:
        facets = facets_at(nodes[leaf].address, nodes[leaf].count)
        for index in range(0 if searching and leaf == hint else len(facets)):
            distance = norm(to_facet(facets[index], segment, within)[1]) - facets[index].pad
            if distance < within:
                within, best_leaf, best_facet = distance, leaf, index
        leaf, searching = next_leaf(nodes, segment, within, leaf if searching else 0), True
    return within, best_leaf, best_facet


@kernel
def facet_of(nodes: Records[Node], leaf: int, place: int) -> Facet:
    return facets_at(nodes[leaf].address, nodes[leaf].count)[place]


@kernel
def next_leaf(nodes: Records[Node], segment: Segment, within: float, after: int) -> int:
    """The next leaf that may be `within` that distance, or 0. To get the first, give 0."""
    start, way = segment
    inverse, index, opens = 1 / max(dot(way, way), 1e-24), max(after, 1), after == 0
    while True:
        if opens:
            node = nodes[index]
            away = minus(start, vector(node.centre))
            away = along(away, way, clip(-dot(away, way) * inverse, 0.0, 1.0))
            # No point of the segment lies nearer along `away`, so compare the extents along it.
            squared, height = dot(away, away), abs(dot(away, vector(node.normal)))
            across = math.sqrt(max(squared - height * height, 0.0))
            extent = node.half_height * height + node.radius * across
            if squared - extent <= max(within + node.pad, 0.0) * math.sqrt(squared):
                if node.count:
                    return index
                index *= 2
                continue
        while index & 1:
            index >>= 1
        if index == 0:
            return 0
        index, opens = index + 1, True


@kernel
def to_facet(facet: Facet, segment: Segment, within: float) -> tuple[float, Vector]:
    """Where on the segment (0 to 1) the triangle is nearest, and the way from it to that place.

    If the facet is not `within` that distance, the way may be any that shows as much.
    """
    normal = vector(facet.normal)
    height, rise = dot(minus(segment[0], row(facet.corners, 0)), normal), dot(segment[1], normal)
    share = clip(-height / rise, 0.0, 1.0) if rise else 0.0
    height += share * rise
    if abs(height) - facet.pad > within:
        return share, scaled(normal, height)
    a, b, c = row(facet.corners, 0), row(facet.corners, 1), row(facet.corners, 2)
    middle = scaled(along(along(a, b, 1.0), c, 1.0), 1 / 3)
    place = point_on(segment, nearest_share(segment, middle))
    away = minus(place, middle)
    apart, squared = (
        dot(away, place) - max(dot(away, a), dot(away, b), dot(away, c)),
        dot(away, away),
    )
    if apart > 0 and apart * apart > (within + facet.pad) ** 2 * squared:
        return share, scaled(away, apart / squared)
    if is_over(facet, point_on(segment, share)):
        return share, scaled(normal, height)
    least, way = math.inf, normal
    for corner in range(3):
        first = row(facet.corners, corner)
        edge = first, minus(row(facet.corners, (corner + 1) % 3), first)
        s, t = closest_shares(segment, edge)
        between = gap(segment, edge, s, t)
        if dot(between, between) < least:
            least, share, way = dot(between, between), s, between
    return share, way


@kernel
def is_over(facet: Facet, point: Vector) -> bool:
    """Whether a point lies straight before or behind the triangle."""
    for corner in range(3):
        first = row(facet.corners, corner)
        edge = minus(row(facet.corners, (corner + 1) % 3), first)
        if dot(cross(edge, minus(point, first)), vector(facet.normal)) <= 0:
            return False
    return True
