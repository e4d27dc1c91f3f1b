"""The distance from a capsule's axis to a solid, in metres."""

import math
from collections.abc import Sequence

import numpy as np

from sb60_core.algebra import Vector, along, clip, dot, minus, norm, row, scaled, vector
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.records import Record, Records, array
from sb60_description.distance import Segment
from sb60_description.solids import Solid

_LEVEL = 1e-13  # m², a slope of the squared distance that counts as none
_MOST_STEPS = 60


class Body(Record):
    """A Solid, as kernels see it."""

    low: Array = array(3)  # the corners of a box round it, along the axes of `world`
    high: Array = array(3)
    centre: Array = array(3)
    axes: Array = array(3, 3)  # its own, as rows
    half_sizes: Array = array(3)
    rounding: float
    is_cylinder: bool


def bodies_of(solids: Sequence[Solid]) -> Records[Body]:
    bodies = Body.many(len(solids))
    for body, solid in zip(bodies, solids, strict=True):
        body.low, body.high = -solid.extent(-np.eye(3)), solid.extent(np.eye(3))
        body.centre, body.axes, body.half_sizes = solid.centre, solid.rotation.T, solid.half_sizes
        body.rounding, body.is_cylinder = solid.rounding, solid.is_cylinder
    return bodies


@kernel
def rough_distance(body: Body, segment: Segment) -> float:
    """A quick lower bound: the distance between the boxes round both."""
    start, way = segment
    x = max(body.low[0] - start[0] - max(way[0], 0.0), start[0] + min(way[0], 0.0) - body.high[0])
    y = max(body.low[1] - start[1] - max(way[1], 0.0), start[1] + min(way[1], 0.0) - body.high[1])
    z = max(body.low[2] - start[2] - max(way[2], 0.0), start[2] + min(way[2], 0.0) - body.high[2])
    return norm((max(x, 0.0), max(y, 0.0), max(z, 0.0)))


@kernel
def nearest(body: Body, segment: Segment) -> tuple[float, float, Vector]:
    """The distance, where on the segment it is least (0 to 1), and the way out from the body.

    The squared distance is convex along the segment, so a secant search finds the zero of its
    slope. What the search leaves open is taken off. Inside the body, the distance is zero.
    """
    start, way = _own(body, minus(segment[0], vector(body.centre))), _own(body, segment[1])
    low, high, share, before, slope_before = 0.0, 1.0, 0.0, 0.0, 0.0
    for step in range(_MOST_STEPS):
        away = _outside(body, along(start, way, share))
        slope = dot(away, way)
        low, high = (low, share) if slope > 0 else (share, high)
        doubt = abs(slope) * (high - low)
        if doubt < _LEVEL or step == _MOST_STEPS - 1:
            break
        secant = share - slope * (share - before) / (slope - slope_before)
        before, slope_before = share, slope
        share = 1.0 if step == 0 else secant if low < secant < high else (low + high) / 2
    distance = math.sqrt(max(dot(away, away) - 2 * doubt, 0.0)) - body.rounding
    normal = scaled(_in_world(body, away), 1 / max(norm(away), 1e-12))
    return max(distance, 0.0), share, normal


@kernel
def _outside(body: Body, point: Vector) -> Vector:
    """The way from the body's core to a point, both in its own frame."""
    x, y, z = point
    width, depth, height = vector(body.half_sizes)
    if body.is_cylinder:
        beyond = max(1 - width / max(math.sqrt(x * x + y * y), 1e-300), 0.0)
        return x * beyond, y * beyond, z - clip(z, -height, height)
    return x - clip(x, -width, width), y - clip(y, -depth, depth), z - clip(z, -height, height)


@kernel
def _own(body: Body, way: Vector) -> Vector:
    return dot(row(body.axes, 0), way), dot(row(body.axes, 1), way), dot(row(body.axes, 2), way)


@kernel
def _in_world(body: Body, way: Vector) -> Vector:
    flat = along(scaled(row(body.axes, 0), way[0]), row(body.axes, 1), way[1])
    return along(flat, row(body.axes, 2), way[2])
