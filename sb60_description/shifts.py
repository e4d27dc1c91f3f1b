"""How far, in metres, a point of the chain can move if each joint is off by up to `spread`."""

from sb60_core.algebra import Vector, along, cross, dot, minus, norm, row
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.lanes import lanes, summed
from sb60_description.kinematics import point_velocity
from sb60_description.records import Geometry, Placement


@kernel
def find_radii(geometry: Geometry, at: Placement, radii: Array) -> None:
    """Each point's speed if each joint carried it at unit speed, whether or not it does."""
    for point in range(geometry.chain.point_count):
        for joint in range(DOF):
            arm = minus(row(at.points, point), row(at.origins, joint))
            turning = not geometry.chain.prismatic[joint]
            radii[point, joint] = norm(cross(row(at.axes, joint), arm)) if turning else 1.0


@kernel
def any_loss(geometry: Geometry, radii: Array, spread: Array) -> float:
    """No margin loses more: twice the furthest that any point moves. A quick first sieve."""
    chain, longest, turned = geometry.chain, 0.0, 0.0
    for point in range(chain.point_count):
        longest = max(longest, summed(lanes(spread) * lanes(radii[point])))
    for joint in range(DOF):
        turned += 0.0 if chain.prismatic[joint] else spread[joint]
    reach = 0.0
    for point in range(chain.point_count):
        reach = max(reach, summed(lanes(spread) * lanes(chain.lever[point])))
    return 2 * (longest + turned * reach)


@kernel
def point_shift(geometry: Geometry, radii: Array, point: int, spread: Array) -> float:
    """In any direction: |Δp| ≤ Σ spread · radius, and the second order."""
    total = _second_order(geometry, point, spread)
    for joint in range(geometry.chain.point_joints[point]):
        total += spread[joint] * radii[point, joint]
    return total


@kernel
def shift_along(geometry: Geometry, at: Placement, point: int, way: Vector, spread: Array) -> float:
    """Along a unit direction of `world`: |way · Δp| ≤ Σ spread · |way · J|, likewise."""
    total = _second_order(geometry, point, spread)
    for joint in range(geometry.chain.point_joints[point]):
        total += spread[joint] * abs(dot(way, point_velocity(geometry, at, point, joint)))
    return total


@kernel
def shift_across(
    geometry: Geometry, at: Placement, point: int, way: Vector, spread: Array
) -> float:
    """Across a unit direction of `world`: |way × Δp| ≤ Σ spread · |way × J|, likewise."""
    total = _second_order(geometry, point, spread)
    for joint in range(geometry.chain.point_joints[point]):
        velocity = point_velocity(geometry, at, point, joint)
        total += spread[joint] * norm(along(velocity, way, -dot(way, velocity)))
    return total


@kernel
def _second_order(geometry: Geometry, point: int, spread: Array) -> float:
    """What the Jacobian misses, as each joint turns the motion of those after it."""
    chain, total, turned = geometry.chain, 0.0, 0.0
    for joint in range(chain.point_joints[point]):
        own_turn = 0.0 if chain.prismatic[joint] else spread[joint]
        total += spread[joint] * chain.lever[point, joint] * (turned + own_turn / 2)
        turned += own_turn
    return total
