"""How far, in metres, a point of the chain can move if each joint is off by up to `spread`."""

from sb60_core.algebra import Vector, along, dot, norm, row
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.lanes import column, lanes, put, root, summed
from sb60_description.kinematics import point_velocity
from sb60_description.records import Geometry, Placement


@kernel
def find_radii(geometry: Geometry, at: Placement, radii: Array) -> None:
    """Each point's speed if each joint carried it at unit speed, whether or not it does."""
    chain = geometry.chain
    u, v, w = column(at.axes, 0), column(at.axes, 1), column(at.axes, 2)
    origins = column(at.origins, 0), column(at.origins, 1), column(at.origins, 2)
    for point in range(chain.point_count):
        place = row(at.points, point)
        x, y, z = place[0] - origins[0], place[1] - origins[1], place[2] - origins[2]
        a, b, c = v * z - w * y, w * x - u * z, u * y - v * x  # axis × arm
        put(radii[point], root(a * a + b * b + c * c))
    for joint in range(DOF):
        for point in range(chain.point_count if chain.prismatic[joint] else 0):
            radii[point, joint] = 1.0


@kernel
def any_loss(geometry: Geometry, radii: Array, spread: Array) -> float:
    """No margin loses more: twice the furthest that any point moves. A quick first sieve."""
    chain, longest, reach, turned = geometry.chain, 0.0, 0.0, 0.0
    for point in range(chain.point_count):
        longest = max(longest, summed(lanes(spread) * lanes(radii[point])))
        reach = max(reach, summed(lanes(spread) * lanes(chain.lever[point])))
    for joint in range(DOF):
        turned += 0.0 if chain.prismatic[joint] else spread[joint]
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
