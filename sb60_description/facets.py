"""The distance from a segment to padded triangles, in metres: to one, or to eight at once."""

import math
from typing import Any

from sb60_core.algebra import Vector, along, cross, dot, minus, row, scaled, vector
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.lanes import WIDTH, Lanes, at_least, greater, lane_rows, lanes, lesser, root
from sb60_core.records import Record, array
from sb60_description.distance import (
    Segment,
    closest_shares,
    gap,
    nearest_share,
    point_on,
    to_share,
)


class Facet(Record):
    """Everything within `pad` of a triangle, which may have shrunk to a line or a point."""

    corners: Array = array(3, 3)
    normal: Array = array(3)  # by the right-hand rule; zero if it has no area
    pad: float
    number: int  # of the triangle in its surface


class Bundle(Record):
    """Facets side by side. A place that is empty has the pad −∞."""

    corners: Array = array(3, 3, WIDTH)
    normal: Array = array(3, WIDTH)
    pad: Array = array(WIDTH)


@kernel
def to_bundle(bundle: Bundle, segment: Segment) -> Lanes:
    """The distance to each triangle, less its pad."""
    a, b = lane_rows(bundle.corners[0]), lane_rows(bundle.corners[1])
    c, normal = lane_rows(bundle.corners[2]), lane_rows(bundle.normal)
    share, height = _to_plane(a, normal, segment)
    beside = at_least(0.0, _inside(a, b, c, normal, point_on(segment, share)))
    edges = lesser(_to_edge(segment, a, b)[0], _to_edge(segment, b, c)[0])
    edges = lesser(edges, _to_edge(segment, c, a)[0])
    return root(beside * edges + (1.0 - beside) * height * height) - lanes(bundle.pad)


@kernel
def bundle_bounds(bundle: Bundle, segment: Segment) -> Lanes:
    """At most `to_bundle`, and far quicker: the gap as seen from each triangle's middle."""
    a, b = lane_rows(bundle.corners[0]), lane_rows(bundle.corners[1])
    c = lane_rows(bundle.corners[2])
    middle = scaled(along(along(a, b, 1.0), c, 1.0), 1 / 3)
    place = point_on(segment, nearest_share(segment, middle))
    away = minus(place, middle)
    apart = dot(away, place) - greater(greater(dot(away, a), dot(away, b)), dot(away, c))
    return apart / root(dot(away, away) + 1e-18) - lanes(bundle.pad)


@kernel
def to_facet(facet: Facet, segment: Segment) -> tuple[float, Vector]:
    """Where on the segment (0 to 1) the triangle is nearest, and the way from it to that place."""
    normal = vector(facet.normal)
    share, height = _to_plane(row(facet.corners, 0), normal, segment)
    if is_over(facet, point_on(segment, share)):
        return share, scaled(normal, height)
    least, way = math.inf, normal
    for corner in range(3):
        found = _to_edge(segment, row(facet.corners, corner), row(facet.corners, (corner + 1) % 3))
        if found[0] < least:
            least, share, way = found
    return share, way


@kernel
def is_over(facet: Facet, point: Vector) -> bool:
    """Whether a point lies straight before or behind the triangle."""
    a, b, c = row(facet.corners, 0), row(facet.corners, 1), row(facet.corners, 2)
    return _inside(a, b, c, vector(facet.normal), point) > 0


@kernel
def _to_plane(corner: Vector, normal: Vector, segment: Segment) -> tuple[Any, Any]:
    """Where on the segment the plane is nearest, and the height of that place."""
    height, rise = dot(minus(segment[0], corner), normal), dot(segment[1], normal)
    share = to_share(-1.0 * height * rise / greater(rise * rise, 1e-200))
    return share, height + share * rise


@kernel
def _to_edge(segment: Segment, start: Vector, end: Vector) -> tuple[Any, Any, Vector]:
    """The square of the distance, and what `to_facet` gives."""
    edge = start, minus(end, start)
    s, t = closest_shares(segment, edge)
    way = gap(segment, edge, s, t)
    return dot(way, way), s, way


@kernel
def _inside(a: Vector, b: Vector, c: Vector, normal: Vector, point: Vector) -> Any:
    """Above zero if the point is on the inner side of all three edges."""
    first = dot(cross(minus(b, a), minus(point, a)), normal)
    second = dot(cross(minus(c, b), minus(point, b)), normal)
    return lesser(lesser(first, second), dot(cross(minus(a, c), minus(point, c)), normal))
