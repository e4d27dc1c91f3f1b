"""Forward kinematics and Jacobians for the control and search loops.

They run on the chain that Pinocchio read from the URDF, without a call back into Python.
"""

import math
from typing import Any

from sb60_core.algebra import (
    Vector,
    along,
    cross,
    dot,
    minus,
    multiply,
    quaternion,
    rotate,
    row,
    scaled,
    set_row,
    vector,
)
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.lanes import Lanes, lane_rows, lanes, put, rounded, shifted
from sb60_description.records import TIP, Chain, Geometry, Placement

_SERIES = tuple(
    ((-1) ** n / math.factorial(2 * n + 1), (-1) ** n / math.factorial(2 * n)) for n in range(9)
)[::-1]


@kernel
def place(geometry: Geometry, q: Array, at: Placement) -> None:
    """Put the joints, the points and the tool's orientation at `q` into the placement `at`."""
    chain, positions = geometry.chain, lanes(q)
    put(at.q, positions)
    x, y, z, w = _rotations(chain, positions)
    axes = rotate((x, y, z, w), lane_rows(chain.joint_axis))
    steps = rotate(_earlier((x, y, z, w), 1), lane_rows(chain.joint_offset))
    steps = along(steps, axes, positions * (1.0 - lanes(chain.turns)))
    for i in range(3):
        put(at.origins[i], running_sum(steps[i]))
        put(at.axes[i], axes[i])
    for i in range(4):
        put(at.rotations[i], (x, y, z, w)[i])
    tool = multiply(quaternion(at.rotations[:, DOF - 1]), quaternion(chain.tool_rotation))
    for i in range(4):
        at.orientation[i] = tool[i]
    for point in range(chain.point_count):
        position, j = row(chain.point_offset, point), chain.point_joints[point] - 1
        if j >= 0:
            turned = rotate(quaternion(at.rotations[:, j]), position)
            position = along(vector(at.origins[:, j]), turned, 1.0)
        set_row(at.points, point, position)


@kernel
def running_sum(values: Lanes) -> Lanes:
    """For each joint, of its own value and those before it."""
    for places in (1, 2, 4):
        values = values + shifted(values, places)
    return values


@kernel
def _rotations(chain: Chain, positions: Lanes) -> Any:
    """Each joint's quaternion in `world`: the running product of their own."""
    sine, cosine = _sine_and_cosine(0.5 * positions * lanes(chain.turns))
    still, turned = chain.joint_rotation, chain.half_turned
    x, y, z = along(scaled(lane_rows(still), cosine), lane_rows(turned), sine)
    rotations = x, y, z, cosine * lanes(still[3]) + sine * lanes(turned[3])
    for places in (1, 2, 4):
        rotations = multiply(_earlier(rotations, places), rotations)
    return rotations


@kernel
def _sine_and_cosine(angles: Lanes) -> tuple[Lanes, Lanes]:
    """Taylor's series for a quarter of each angle, and then two doublings. Good to 1e-15."""
    quarter = 0.25 * (angles - rounded(angles * (1 / math.tau)) * math.tau)
    square = quarter * quarter
    sine = cosine = 0.0 * square
    for of_sine, of_cosine in _SERIES:
        sine, cosine = sine * square + of_sine, cosine * square + of_cosine
    sine = sine * quarter
    for _ in range(2):
        sine, cosine = 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
    return sine, cosine


@kernel
def _earlier(rotations: Any, places: int) -> Any:
    x, y, z, w = rotations
    first = 1.0 - shifted(0.0 * w + 1.0, places)  # these joints get no rotation
    return shifted(x, places), shifted(y, places), shifted(z, places), shifted(w, places) + first


@kernel
def velocities(geometry: Geometry, at: Placement, point: int) -> Any:
    """The three rows of a point's Jacobian, as lanes."""
    x, y, z = if_carried(geometry, at, point)
    carried = lanes(geometry.chain.carried[point])
    return carried * x, carried * y, carried * z


@kernel
def if_carried(geometry: Geometry, at: Placement, point: int) -> Any:
    """The same if every joint carried the point."""
    axes, turns = lane_rows(at.axes), lanes(geometry.chain.turns)
    round_axes = cross(axes, minus(row(at.points, point), lane_rows(at.origins)))
    return along(scaled(axes, 1.0 - turns), round_axes, turns)


@kernel
def point_velocity(geometry: Geometry, at: Placement, point: int, joint: int) -> Vector:
    """One column of a point's Jacobian."""
    if joint >= geometry.chain.point_joints[point]:
        return 0.0, 0.0, 0.0
    axis = vector(at.axes[:, joint])
    if geometry.chain.prismatic[joint]:
        return axis
    return cross(axis, minus(row(at.points, point), vector(at.origins[:, joint])))


@kernel
def add_gradient(
    geometry: Geometry, at: Placement, point: int, direction: Vector, out: Array
) -> None:
    """Add the gradient of `direction · point` to `out`."""
    put(out, lanes(out) + dot(direction, velocities(geometry, at, point)))


@kernel
def tool_jacobian(geometry: Geometry, at: Placement, out: Array) -> None:
    """Fill `out` (6, 8): the tip's linear, then the tool's angular velocity, in `world`."""
    linear = velocities(geometry, at, TIP)
    for i in range(3):
        put(out[i], linear[i])
        put(out[3 + i], lanes(at.axes[i]) * lanes(geometry.chain.turns))


@kernel
def trace(geometry: Geometry, qs: Array, at: Placement, points: Array, orientations: Array) -> None:
    """Fill `points` (n, points, 3) and `orientations` (n, 4) for each row of `qs`."""
    for sample in range(len(qs)):
        place(geometry, qs[sample], at)
        for point in range(geometry.chain.point_count):
            set_row(points[sample], point, row(at.points, point))
        for i in range(4):
            orientations[sample, i] = at.orientation[i]
