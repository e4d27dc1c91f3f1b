"""Closed-form distance between two capsules' axes, and its gradient."""

from sb60_core.algebra import Vector, along, cross, dot, minus, norm, row, scaled
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.lanes import greater, lesser
from sb60_core.moved import moved
from sb60_description.kinematics import add_gradient
from sb60_description.records import Geometry, Placement

Segment = tuple[Vector, Vector]  # the start, and the way from there to the end

_TINY = 1e-24  # m², below which a segment is a point

__getattr__ = moved(__name__, pair_gradient="sb60_description.released")


@kernel
def axis_of(geometry: Geometry, at: Placement, capsule: int) -> Segment:
    start = row(at.points, geometry.chain.capsule_ends[capsule, 0])
    return start, minus(row(at.points, geometry.chain.capsule_ends[capsule, 1]), start)


@kernel
def to_share(value: float) -> float:
    """Clipped to 0 to 1. Like the kernels up to `gap`, it takes lanes too."""
    return lesser(greater(value, 0.0), 1.0)


@kernel
def nearest_share(segment: Segment, point: Vector) -> float:
    """Where on `segment`, from 0 to 1, `point` is nearest."""
    start, way = segment
    # The reciprocal does not have to wait for `point`.
    return to_share(dot(minus(point, start), way) * (1.0 / greater(dot(way, way), _TINY)))


@kernel
def point_on(segment: Segment, share: float) -> Vector:
    return along(segment[0], segment[1], share)


@kernel
def closest_shares(first: Segment, second: Segment) -> tuple[float, float]:
    """Where on each segment the two are closest. Parallel ones give one of their closest places."""
    # Cross products keep their precision on near-parallel axes; |u|²|v|² − (u·v)² does not.
    normal = cross(first[1], second[1])
    on_lines = dot(cross(minus(second[0], first[0]), second[1]), normal)
    s = to_share(on_lines / greater(dot(normal, normal), _TINY * _TINY))
    t = nearest_share(second, point_on(first, s))
    return nearest_share(first, point_on(second, t)), t


@kernel
def gap(first: Segment, second: Segment, s: float, t: float) -> Vector:
    return minus(point_on(first, s), point_on(second, t))


@kernel
def parting_direction(first: Segment, second: Segment, s: float, t: float) -> Vector:
    """The unit vector from the second segment to the first; for touching ones, a normal."""
    for direction in (
        gap(first, second, s, t),
        cross(first[1], second[1]),
        cross(first[1], (0.0, 0.0, 1.0)),
        cross(second[1], (0.0, 0.0, 1.0)),
    ):
        length = norm(direction)
        if length > 1e-12:
            return scaled(direction, 1 / length)
    return 1.0, 0.0, 0.0


@kernel
def add_axis_gradient(
    geometry: Geometry, at: Placement, capsule: int, share: float, way: Vector, out: Array
) -> None:
    """Add the gradient of `way` · p to `out`, for the place p at `share` of a capsule's axis.

    Each end takes its own Jacobian, since the two ends of a capsule may ride on different links.
    """
    for end, weight in ((0, 1 - share), (1, share)):
        if weight != 0:
            point = geometry.chain.capsule_ends[capsule, end]
            add_gradient(geometry, at, point, scaled(way, weight), out)
