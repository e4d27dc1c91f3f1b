"""Small vector, quaternion and matrix kernels. Tuples keep them free of allocation.

Quaternions are (x, y, z, w), as in ROS, SciPy and Pinocchio.
"""

import math
from typing import Any

from sb60_core.compiled import kernel
from sb60_core.joints import Array

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]


@kernel
def row(matrix: Array, index: int) -> Vector:
    index = index + len(matrix) if index < 0 else index  # see `lowering`
    return matrix[index, 0], matrix[index, 1], matrix[index, 2]


@kernel
def set_row(matrix: Array, index: int, v: Vector) -> None:
    index = index + len(matrix) if index < 0 else index
    matrix[index, 0], matrix[index, 1], matrix[index, 2] = v


@kernel
def vector(values: Any) -> Vector:
    return values[0], values[1], values[2]


@kernel
def quaternion(values: Any) -> Quaternion:
    return values[0], values[1], values[2], values[3]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def along(start: Vector, direction: Vector, amount: float) -> Vector:
    """start + amount * direction."""
    return (
        start[0] + amount * direction[0],
        start[1] + amount * direction[1],
        start[2] + amount * direction[2],
    )


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def copy_into(target: Array, source: Array) -> None:
    """`target[:] = source` without the seconds that slice assignment takes to compile."""
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    return (
        a[3] * b[0] + a[0] * b[3] + a[1] * b[2] - a[2] * b[1],
        a[3] * b[1] - a[0] * b[2] + a[1] * b[3] + a[2] * b[0],
        a[3] * b[2] + a[0] * b[1] - a[1] * b[0] + a[2] * b[3],
        a[3] * b[3] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2],
    )


@kernel
def inverse(q: Quaternion) -> Quaternion:
    return -q[0], -q[1], -q[2], q[3]


@kernel
def rotate(q: Quaternion, v: Vector) -> Vector:
    axis = (q[0], q[1], q[2])
    twice = scaled(cross(axis, v), 2.0)
    return along(along(v, twice, q[3]), cross(axis, twice), 1.0)


@kernel
def turn(axis: Vector, angle: float) -> Quaternion:
    """The rotation by `angle` about a unit `axis`."""
    sine = math.sin(angle / 2)
    return axis[0] * sine, axis[1] * sine, axis[2] * sine, math.cos(angle / 2)


@kernel
def exponential(rotation: Vector) -> Quaternion:
    angle = norm(rotation)
    return turn(scaled(rotation, 1 / max(angle, 1e-300)), angle)


@kernel
def rotation_between(start: Quaternion, goal: Quaternion) -> Vector:
    """The shortest rotation vector, in the world frame, that takes `start` to `goal`."""
    x, y, z, w = multiply(goal, inverse(start))
    sine = norm((x, y, z))
    if sine < 1e-12:
        return 0.0, 0.0, 0.0
    return scaled((x, y, z), math.copysign(2 * math.atan2(sine, abs(w)) / sine, w))


@kernel
def solve_positive(matrix: Array, rhs: Array) -> None:
    """Overwrite `rhs` with the solution and the positive definite `matrix` with its factor."""
    for i in range(len(rhs)):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            # The diagonal holds reciprocals.
            matrix[i, j] = 1 / math.sqrt(total) if i == j else total * matrix[j, j]
    substitute(matrix, rhs)


@kernel
def substitute(factor: Array, rhs: Array) -> None:
    """Solve for one more `rhs`, with the factor that `solve_positive` left."""
    size = len(rhs)
    for i in range(size):
        for k in range(i):
            rhs[i] -= factor[i, k] * rhs[k]
        rhs[i] *= factor[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            rhs[i] -= factor[k, i] * rhs[k]
        rhs[i] *= factor[i, i]


@kernel
def slot_for(values: Array, count: int, capacity: int, value: float) -> int:
    """Where `value` goes in a list that keeps its least `capacity`; `capacity` if it is dropped."""
    if count < capacity:
        return count
    slot, greatest = capacity, value
    for index in range(capacity):
        if values[index] > greatest:
            slot, greatest = index, values[index]
    return slot
