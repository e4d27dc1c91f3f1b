"""The tunnel frame, and how far the tip is from the face and its holes, in metres."""

import math

import numpy as np

from sb60_core.algebra import Vector, along, dot, minus, norm, row
from sb60_core.compiled import kernel
from sb60_core.moved import moved
from sb60_core.parameters import TunnelRules
from sb60_description.records import TIP, Geometry, Placement, World
from sb60_description.tunnel import Tunnel

HOLE_RANGE = 0.3  # m before the zone, from where the tip looks for a hole
BACK = (-1.0, 0.0, 0.0)  # away from the face

__getattr__ = moved(
    __name__, side_depth="sb60_description.released", outline_depth="sb60_description.released"
)


def add_holes(world: World, tunnel: Tunnel, rules: TunnelRules) -> None:
    world.face = tunnel.face
    world.face_distance, world.axis_distance = rules.face_distance, rules.axis_distance
    collars, axes = tunnel.collars, tunnel.axes
    order = np.argsort(collars[:, 1])
    world.hole_count = count = len(order)
    world.collars[:count], world.hole_axes[:count] = collars[order], axes[order]
    depths = collars[:, 0] - tunnel.face + rules.face_distance
    if tunnel.rock:
        depths = np.full(count, rules.bare_steel)
    drift = depths * np.linalg.norm(axes[:, 1:], axis=1) / np.maximum(axes[:, 0], 0.1)
    world.hole_window = drift.max() + rules.axis_distance + HOLE_RANGE / 2


@kernel
def to_tunnel(geometry: Geometry, point: Vector) -> Vector:
    """A point of `world` in the tunnel frame."""
    pose, (x, y, z) = geometry.world.carrier, point
    return (
        pose[0] + pose[3] * x + pose[4] * y + pose[5] * z,
        pose[1] + pose[6] * x + pose[7] * y + pose[8] * z,
        pose[2] + pose[9] * x + pose[10] * y + pose[11] * z,
    )


@kernel
def direction_in_world(geometry: Geometry, way: Vector) -> Vector:
    pose, (x, y, z) = geometry.world.carrier, way
    return (
        pose[3] * x + pose[6] * y + pose[9] * z,
        pose[4] * x + pose[7] * y + pose[10] * z,
        pose[5] * x + pose[8] * y + pose[11] * z,
    )


@kernel
def tip_in_tunnel(geometry: Geometry, at: Placement) -> Vector:
    return to_tunnel(geometry, row(at.points, TIP))


@kernel
def hole_at(geometry: Geometry, tip: Vector) -> int:
    """The nearest hole once the tip is near the zone; else -1."""
    return nearest_hole(geometry, tip) if zone_margin(geometry, tip) < HOLE_RANGE else -1


@kernel
def off_axis(geometry: Geometry, hole: int, tip: Vector) -> Vector:
    """The way from a hole's axis to the tip, in the tunnel frame."""
    offset, axis = (
        minus(tip, row(geometry.world.collars, hole)),
        row(geometry.world.hole_axes, hole),
    )
    return along(offset, axis, -dot(offset, axis))


@kernel
def nearest_hole(geometry: Geometry, tip: Vector) -> int:
    """The hole whose axis is nearest the tip, or -1 if no collar is near."""
    world = geometry.world
    low, high = 0, world.hole_count
    while low < high:
        middle = (low + high) // 2
        if world.collars[middle, 1] < tip[1] - world.hole_window:
            low = middle + 1
        else:
            high = middle
    best, least = -1, world.hole_window
    for hole in range(low, world.hole_count):
        if world.collars[hole, 1] > tip[1] + world.hole_window:
            break
        if abs(world.collars[hole, 2] - tip[2]) <= world.hole_window:
            distance = norm(off_axis(geometry, hole, tip))
            if distance < least:
                best, least = hole, distance
    return best


@kernel
def zone_margin(geometry: Geometry, tip: Vector) -> float:
    """How far the tip is short of the zone before the face."""
    return geometry.world.face - geometry.world.face_distance - tip[0]


@kernel
def corridor_margin(geometry: Geometry, hole: int, tip: Vector) -> float:
    """How far the tip is inside the corridor round a hole's axis."""
    if hole < 0:
        return -math.inf
    return geometry.world.axis_distance - norm(off_axis(geometry, hole, tip))


@kernel
def face_margin(geometry: Geometry, hole: int, tip: Vector) -> float:
    """How far the tip is short of the face, which lies at the collar of the hole that it is at."""
    return (geometry.world.collars[hole, 0] if hole >= 0 else geometry.world.face) - tip[0]
