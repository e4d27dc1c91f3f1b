"""Forward kinematics and Jacobians for the control and search loops.

They run on the chain that Pinocchio read from the URDF, without a call back into Python.
"""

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
    set_row,
    turn,
)
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_description.records import TIP, Geometry, Placement


@kernel
def place(geometry: Geometry, q: Array, at: Placement) -> None:
    """Put the joints, the points and the tool's orientation at `q` into the placement `at`."""
    chain, origin, rotation = geometry.chain, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
    for j in range(DOF):
        at.q[j] = q[j]
        origin = along(origin, rotate(rotation, row(chain.joint_offset, j)), 1.0)
        rotation = multiply(rotation, quaternion(chain.joint_rotation[j]))
        axis = rotate(rotation, row(chain.joint_axis, j))
        if chain.prismatic[j]:
            origin = along(origin, axis, q[j])
        else:
            rotation = multiply(rotation, turn(row(chain.joint_axis, j), q[j]))
        set_row(at.origins, j, origin)
        set_row(at.axes, j, axis)
        for i in range(4):
            at.rotations[j, i] = rotation[i]
    tool = multiply(rotation, quaternion(chain.tool_rotation))
    for i in range(4):
        at.orientation[i] = tool[i]
    for point in range(chain.point_count):
        position, j = row(chain.point_offset, point), chain.point_joints[point] - 1
        if j >= 0:
            position = along(row(at.origins, j), rotate(quaternion(at.rotations[j]), position), 1.0)
        set_row(at.points, point, position)


@kernel
def point_velocity(geometry: Geometry, at: Placement, point: int, joint: int) -> Vector:
    """One column of a point's Jacobian."""
    if joint >= geometry.chain.point_joints[point]:
        return 0.0, 0.0, 0.0
    if geometry.chain.prismatic[joint]:
        return row(at.axes, joint)
    return cross(row(at.axes, joint), minus(row(at.points, point), row(at.origins, joint)))


@kernel
def add_gradient(
    geometry: Geometry, at: Placement, point: int, direction: Vector, out: Array
) -> None:
    """Add the gradient of `direction · point` to `out`."""
    for joint in range(geometry.chain.point_joints[point]):
        out[joint] += dot(direction, point_velocity(geometry, at, point, joint))


@kernel
def tool_jacobian(geometry: Geometry, at: Placement, out: Array) -> None:
    """Fill `out` (6, 8): the tip's linear, then the tool's angular velocity, in `world`."""
    for joint in range(DOF):
        linear = point_velocity(geometry, at, TIP, joint)
        for i in range(3):
            out[i, joint] = linear[i]
            out[3 + i, joint] = 0.0 if geometry.chain.prismatic[joint] else at.axes[joint, i]


@kernel
def trace(geometry: Geometry, qs: Array, at: Placement, points: Array, orientations: Array) -> None:
    """Fill `points` (n, points, 3) and `orientations` (n, 4) for each row of `qs`."""
    for sample in range(len(qs)):
        place(geometry, qs[sample], at)
        for point in range(geometry.chain.point_count):
            set_row(points[sample], point, row(at.points, point))
        for i in range(4):
            orientations[sample, i] = at.orientation[i]
