"""How far the boom's points are from the tunnel's walls and face."""

import math

from sb60_core.algebra import Vector, along, dot, minus, norm, row
from sb60_core.compiled import Record, kernel


@kernel
def to_tunnel(geometry: Record, point: Vector) -> Vector:
    """A point of `world` in the tunnel frame."""
    x, y, cosine, sine = geometry.carrier[0], geometry.carrier[1], *_yaw(geometry)
    return (
        x + cosine * point[0] - sine * point[1],
        y + sine * point[0] + cosine * point[1],
        point[2],
    )


@kernel
def direction_in_world(geometry: Record, way: Vector) -> Vector:
    cosine, sine = _yaw(geometry)
    return cosine * way[0] + sine * way[1], cosine * way[1] - sine * way[0], way[2]


@kernel
def _yaw(geometry: Record) -> tuple[float, float]:
    return geometry.carrier[2], geometry.carrier[3]


@kernel
def side_depth(geometry: Record, side: int, point: Vector) -> float:
    """How far inside one side of the outline a point of the tunnel frame is."""
    sides = geometry.sides
    return sides[side, 0] * point[1] + sides[side, 1] * point[2] + sides[side, 2]


@kernel
def outline_depth(geometry: Record, point: Vector) -> float:
    """From both ends of the list at once: the processor overlaps two chains of minima."""
    front = back = math.inf
    for side in range((geometry.side_count + 1) // 2):
        front = min(front, side_depth(geometry, side, point))
        back = min(back, side_depth(geometry, geometry.side_count - 1 - side, point))
    return min(front, back)


@kernel
def off_axis(geometry: Record, hole: int, tip: Vector) -> Vector:
    """The way from a hole's axis to the tip, in the tunnel frame."""
    offset, axis = minus(tip, row(geometry.collars, hole)), row(geometry.hole_axes, hole)
    return along(offset, axis, -dot(offset, axis))


@kernel
def nearest_hole(geometry: Record, tip: Vector) -> int:
    """The hole whose axis is nearest the tip, or -1 if no collar is near."""
    low, high = 0, geometry.hole_count
    while low < high:
        middle = (low + high) // 2
        if geometry.collars[middle, 1] < tip[1] - geometry.hole_window:
            low = middle + 1
        else:
            high = middle
    best, least = -1, geometry.hole_window
    for hole in range(low, geometry.hole_count):
        if geometry.collars[hole, 1] > tip[1] + geometry.hole_window:
            break
        if abs(geometry.collars[hole, 2] - tip[2]) <= geometry.hole_window:
            distance = norm(off_axis(geometry, hole, tip))
            if distance < least:
                best, least = hole, distance
    return best


@kernel
def zone_margin(geometry: Record, tip: Vector) -> float:
    """How far the tip is short of the zone before the face."""
    return geometry.face - geometry.face_distance - tip[0]


@kernel
def corridor_margin(geometry: Record, hole: int, tip: Vector) -> float:
    """How far the tip is inside the corridor round a hole's axis."""
    if hole < 0:
        return -math.inf
    return geometry.axis_distance - norm(off_axis(geometry, hole, tip))


@kernel
def face_margin(geometry: Record, hole: int, tip: Vector) -> float:
    """How far the tip is short of the face, which lies at the collar of the hole that it is at."""
    return (geometry.collars[hole, 0] if hole >= 0 else geometry.face) - tip[0]
