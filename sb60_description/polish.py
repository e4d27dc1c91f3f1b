"""Newton's method from a closed-form solution, for a boom that the formulas do not quite fit.

It keeps its own small copy of the chain, so that it goes wherever the closed form does.
"""

import numpy as np

from sb60_core.algebra import (
    Quaternion,
    Vector,
    along,
    cross,
    dot,
    minus,
    multiply,
    quaternion,
    rotate,
    rotation_between,
    row,
    scaled,
    set_row,
    solve_positive,
    turn,
    vector,
)
from sb60_core.compiled import kernel
from sb60_core.joints import BOLTING_TILT, DOF, EXTENSION, ROLL, ZOOM, Array
from sb60_core.records import Record, array
from sb60_description.boom import Boom
from sb60_description.kinematics import place
from sb60_description.records import TIP, Placement

_ITERATIONS = 20
_TOLERANCE = 1e-10  # m and rad
_DAMPING = 1e-9


class Polisher(Record):
    """The chain in `world` with every joint at zero, and room to work."""

    axes: Array = array(DOF, 3)
    origins: Array = array(DOF, 3)
    tip: Array = array(3)
    tool: Array = array(4)
    free: Array = array(DOF)  # 1 for a joint that may move
    held: Array = array(DOF)  # the value of each locked joint; NaN for the others
    any_roll: bool  # only the drill's axis counts, since a locked joint leaves no choice of roll
    is_needed: bool
    moved_axes: Array = array(DOF, 3)
    moved_origins: Array = array(DOF, 3)
    columns: Array = array(DOF, 6)  # of the Jacobian
    matrix: Array = array(6, 6)
    error: Array = array(6)


def new_polisher(boom: Boom, inexact: bool, hold_locked: bool) -> Polisher:
    """`bolting_tilt` and `feed_extension` stay, unless a locked joint needs the feed's help."""
    work, at = Polisher.new(), Placement.new()
    place(boom.record, np.zeros(DOF), at)
    work.axes, work.origins, work.tip = at.axes.T, at.origins.T, at.points[TIP]
    work.tool, work.held = at.orientation, np.where(boom.locked & hold_locked, boom.lower, np.nan)
    locked = np.isfinite(work.held)
    work.free[:BOLTING_TILT] = ~locked[:BOLTING_TILT]
    work.free[EXTENSION] = locked[:ROLL].any() and not locked[EXTENSION]
    work.any_roll = bool(locked[:BOLTING_TILT].any())
    work.is_needed = inexact or work.any_roll
    return work


@kernel
def polish(work: Polisher, tip: Vector, tool: Quaternion, q: Array) -> bool:
    """Move `q` to the pose, whatever the ranges. True if it gets there."""
    for joint in range(BOLTING_TILT):
        if not work.free[joint]:
            q[joint] = work.held[joint]
    for _ in range(_ITERATIONS):
        squared = _linearise(work, tip, tool, q)
        if not squared > _TOLERANCE**2:
            return squared <= _TOLERANCE**2  # unless NaN
        for i in range(6):
            for k in range(i + 1):
                total = _DAMPING + 0.01 * squared if i == k else 0.0
                for joint in range(DOF):
                    total += work.columns[joint, i] * work.columns[joint, k]
                work.matrix[i, k] = total
        solve_positive(work.matrix, work.error)
        for joint in range(DOF):
            for i in range(6):
                q[joint] += work.columns[joint, i] * work.error[i]
    return False


@kernel
def _linearise(work: Polisher, tip: Vector, tool: Quaternion, q: Array) -> float:
    """Fill the error and the free joints' columns at `q`. Returns the squared error."""
    reached, turned = _move(work, q)
    drill, miss = rotate(turned, (1.0, 0.0, 0.0)), minus(tip, reached)
    twist = rotation_between(turned, tool)
    if work.any_roll:
        wanted = rotate(tool, (1.0, 0.0, 0.0))
        twist = scaled(cross(drill, wanted), 1 / max(1 + dot(drill, wanted), 1e-9) * 2)
    for i in range(3):
        work.error[i], work.error[3 + i] = miss[i], twist[i]
    for joint in range(DOF):
        linear, angular = scaled(row(work.moved_axes, joint), work.free[joint]), (0.0, 0.0, 0.0)
        if joint not in (ZOOM, EXTENSION):
            angular = along(linear, drill, -dot(linear, drill) * work.any_roll)
            linear = cross(linear, minus(reached, row(work.moved_origins, joint)))
        for i in range(3):
            work.columns[joint, i], work.columns[joint, 3 + i] = linear[i], angular[i]
    return dot(miss, miss) + dot(twist, twist)


@kernel
def _move(work: Polisher, q: Array) -> tuple[Vector, Quaternion]:
    """The tool's pose, as a product of each joint's motion about its axis at zero."""
    shift, rotation = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
    for joint in range(DOF):
        axis, rest = rotate(rotation, row(work.axes, joint)), row(work.origins, joint)
        origin = along(shift, rotate(rotation, rest), 1.0)
        set_row(work.moved_axes, joint, axis)
        set_row(work.moved_origins, joint, origin)
        if joint in (ZOOM, EXTENSION):
            shift = along(shift, axis, q[joint])
        else:
            rotation = multiply(turn(axis, q[joint]), rotation)
            shift = minus(origin, rotate(rotation, rest))
    tip = along(shift, rotate(rotation, vector(work.tip)), 1.0)
    return tip, multiply(rotation, quaternion(work.tool))
