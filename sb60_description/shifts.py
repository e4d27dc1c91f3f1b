"""How far, in metres, a point of the chain can move if each joint is off by up to `spread`."""

from sb60_core.algebra import Vector, cross, dot
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.lanes import Lanes, lanes, put, root, summed
from sb60_description.kinematics import if_carried, running_sum, velocities
from sb60_description.records import Geometry, Placement


@kernel
def find_radii(geometry: Geometry, at: Placement, radii: Array) -> None:
    """Each point's speed if each joint carried it at unit speed, whether or not it does."""
    for point in range(geometry.chain.point_count):
        velocity = if_carried(geometry, at, point)
        put(radii[point], root(dot(velocity, velocity)))


@kernel
def any_loss(geometry: Geometry, radii: Array, spread: Array) -> float:
    """No margin loses more: twice the furthest that any point moves. A quick first sieve."""
    chain, longest, reach = geometry.chain, 0.0, 0.0
    for point in range(chain.point_count):
        longest = max(longest, summed(lanes(spread) * lanes(radii[point])))
        reach = max(reach, summed(lanes(spread) * lanes(chain.lever[point])))
    return 2 * (longest + summed(lanes(spread) * lanes(chain.turns)) * reach)


@kernel
def point_shift(geometry: Geometry, radii: Array, point: int, spread: Array) -> float:
    """In any direction: |Δp| ≤ Σ spread · radius, and the second order."""
    first = lanes(spread) * lanes(radii[point]) * lanes(geometry.chain.carried[point])
    return summed(first + second_order(geometry, point, lanes(spread)))


@kernel
def shift_along(geometry: Geometry, at: Placement, point: int, way: Vector, spread: Array) -> float:
    """Along a unit direction of `world`: |way · Δp| ≤ Σ spread · |way · J|, likewise."""
    first = lanes(spread) * abs(dot(way, velocities(geometry, at, point)))
    return summed(first + second_order(geometry, point, lanes(spread)))


@kernel
def shift_across(
    geometry: Geometry, at: Placement, point: int, way: Vector, spread: Array
) -> float:
    """Across a unit direction of `world`: |way × Δp| ≤ Σ spread · |way × J|, likewise."""
    across = cross(way, velocities(geometry, at, point))
    first = lanes(spread) * root(dot(across, across))
    return summed(first + second_order(geometry, point, lanes(spread)))


@kernel
def second_order(geometry: Geometry, point: int, spread: Lanes) -> Lanes:
    """What the Jacobian misses, as each joint's sweep is turned by it and the joints before it."""
    turn = spread * lanes(geometry.chain.turns)
    return spread * lanes(geometry.chain.lever[point]) * (running_sum(turn) - 0.5 * turn)
