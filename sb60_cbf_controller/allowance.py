"""How much of a margin can be lost when each joint is off by up to `spread`."""

import math

from sb60_core.algebra import along, cross, dot, minus, norm, row
from sb60_core.compiled import Record, kernel
from sb60_core.joints import DOF, Array
from sb60_description.kinematics import point_velocity
from sb60_description.records import TIP
from sb60_description.rock import direction_in_world, side_depth, to_tunnel


@kernel
def find_radii(geometry: Record, at: Record, radii: Array) -> None:
    """Each point's speed if each joint carried it at unit speed, whether or not it does."""
    for point in range(geometry.point_count):
        for joint in range(DOF):
            arm = minus(row(at.points, point), row(at.origins, joint))
            turning = not geometry.prismatic[joint]
            radii[point, joint] = norm(cross(row(at.axes, joint), arm)) if turning else 1.0


@kernel
def allowance(geometry: Record, at: Record, radii: Array, margin: int, spread: Array) -> float:
    if margin < geometry.pair_count:
        return _pair_allowance(geometry, radii, margin, spread)
    if margin == geometry.margin_count - 2:
        return _point_shift(geometry, radii, TIP, spread)
    if margin == geometry.margin_count - 1:
        return tip_shifts(geometry, at, spread)[0]
    ends = geometry.capsule_ends[margin - geometry.pair_count]
    least = min(
        _least_depth(geometry, at, radii, ends[0], spread),
        _least_depth(geometry, at, radii, ends[1], spread),
    )
    return min(at.depths[ends[0]], at.depths[ends[1]]) - least


@kernel
def tip_shifts(geometry: Record, at: Record, spread: Array) -> tuple[float, float]:
    """How far the tip can move towards the face, and away from the nearest hole's axis."""
    ahead = aside = _second_order(geometry, TIP, spread)
    drive = direction_in_world(geometry, (1.0, 0.0, 0.0))
    axis = (0.0, 0.0, 0.0)
    if at.hole >= 0:
        axis = direction_in_world(geometry, row(geometry.hole_axes, at.hole))
    for joint in range(DOF):
        velocity = point_velocity(geometry, at, TIP, joint)
        ahead += spread[joint] * abs(dot(drive, velocity))
        aside += spread[joint] * norm(along(velocity, axis, -dot(axis, velocity)))
    return ahead, aside


@kernel
def _pair_allowance(geometry: Record, radii: Array, pair: int, spread: Array) -> float:
    """A joint moves the ends beyond it; seen from those, it moves the others. The less counts."""
    first = geometry.capsule_ends[geometry.pairs[pair, 0]]
    second = geometry.capsule_ends[geometry.pairs[pair, 1]]
    joints = geometry.point_joints
    counts = joints[first[0]], joints[first[1]], joints[second[0]], joints[second[1]]
    total, turned, reach = 0.0, 0.0, 0.0
    for joint in range(min(counts), max(counts)):
        beyond, before = 0.0, 0.0
        for ends in (first, second):
            moved, unmoved = 0.0, 0.0
            for point in ends:
                if joint < joints[point]:
                    moved = max(moved, radii[point, joint])
                else:
                    unmoved = max(unmoved, radii[point, joint])
            beyond, before = beyond + moved, before + unmoved
        total += spread[joint] * min(beyond, before)
        reach += spread[joint] * max(beyond, before)
        turned += 0.0 if geometry.prismatic[joint] else spread[joint]
    # The radii change too as the joints move.
    return total + turned * reach / 2


@kernel
def _point_shift(geometry: Record, radii: Array, point: int, spread: Array) -> float:
    total = _second_order(geometry, point, spread)
    for joint in range(geometry.point_joints[point]):
        total += spread[joint] * radii[point, joint]
    return total


@kernel
def _second_order(geometry: Record, point: int, spread: Array) -> float:
    total, turned = 0.0, 0.0
    for joint in range(geometry.point_joints[point]):
        own_turn = 0.0 if geometry.prismatic[joint] else spread[joint]
        total += spread[joint] * geometry.lever[point, joint] * (turned + own_turn / 2)
        turned += own_turn
    return total


@kernel
def _shift_along(geometry: Record, at: Record, point: int, side: int, spread: Array) -> float:
    """How far a point can move towards one side of the outline."""
    normal = direction_in_world(geometry, (0.0, geometry.sides[side, 0], geometry.sides[side, 1]))
    total = _second_order(geometry, point, spread)
    for joint in range(geometry.point_joints[point]):
        total += spread[joint] * abs(dot(normal, point_velocity(geometry, at, point, joint)))
    return total


@kernel
def _least_depth(geometry: Record, at: Record, radii: Array, point: int, spread: Array) -> float:
    position, least = to_tunnel(geometry, row(at.points, point)), math.inf
    shift = _point_shift(geometry, radii, point, spread)
    if point != TIP:
        least = geometry.face - position[0] - shift
    for side in range(geometry.side_count):
        depth = side_depth(geometry, side, position)
        if depth - shift <= min(least, at.depths[point]):
            least = min(least, depth - _shift_along(geometry, at, point, side, spread))
    return min(least, at.depths[point])
