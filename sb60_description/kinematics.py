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
from sb60_core.compiled import Record, kernel
from sb60_core.joints import DOF, Array
from sb60_description.records import TIP


@kernel
def place(geometry: Record, q: Array, at: Record) -> None:
    """Put the joints, the points and the tool's orientation at `q` into the placement `at`."""
    origin, rotation = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
    for j in range(DOF):
        at.q[j] = q[j]
        origin = along(origin, rotate(rotation, row(geometry.joint_offset, j)), 1.0)
        rotation = multiply(rotation, quaternion(geometry.joint_rotation[j]))
        axis = rotate(rotation, row(geometry.joint_axis, j))
        if geometry.prismatic[j]:
            origin = along(origin, axis, q[j])
        else:
            rotation = multiply(rotation, turn(row(geometry.joint_axis, j), q[j]))
        set_row(at.origins, j, origin)
        set_row(at.axes, j, axis)
        for i in range(4):
            at.rotations[j, i] = rotation[i]
    tool = multiply(rotation, quaternion(geometry.tool_rotation))
    for i in range(4):
        at.orientation[i] = tool[i]
    for point in range(geometry.point_count):
        position, j = row(geometry.point_offset, point), geometry.point_joints[point] - 1
        if j >= 0:
            position = along(row(at.origins, j), rotate(quaternion(at.rotations[j]), position), 1.0)
        set_row(at.points, point, position)


@kernel
def point_velocity(geometry: Record, at: Record, point: int, joint: int) -> Vector:
    """One column of a point's Jacobian."""
    if joint >= geometry.point_joints[point]:
        return 0.0, 0.0, 0.0
    if geometry.prismatic[joint]:
        return row(at.axes, joint)
    return cross(row(at.axes, joint), minus(row(at.points, point), row(at.origins, joint)))


@kernel
def add_gradient(geometry: Record, at: Record, point: int, direction: Vector, out: Array) -> None:
    """Add the gradient of `direction · point` to `out`."""
    for joint in range(geometry.point_joints[point]):
        out[joint] += dot(direction, point_velocity(geometry, at, point, joint))


@kernel
def tool_jacobian(geometry: Record, at: Record, out: Array) -> None:
    """Fill `out` (6, 8): the tip's linear, then the tool's angular velocity, in `world`."""
    for joint in range(DOF):
        linear = point_velocity(geometry, at, TIP, joint)
        for i in range(3):
            out[i, joint] = linear[i]
            out[3 + i, joint] = 0.0 if geometry.prismatic[joint] else at.axes[joint, i]


@kernel
def trace(geometry: Record, qs: Array, at: Record, points: Array, orientations: Array) -> None:
    """Fill `points` (n, points, 3) and `orientations` (n, 4) for each row of `qs`."""
    for sample in range(len(qs)):
        place(geometry, qs[sample], at)
        for point in range(geometry.point_count):
            set_row(points[sample], point, row(at.points, point))
        for i in range(4):
            orientations[sample, i] = at.orientation[i]
