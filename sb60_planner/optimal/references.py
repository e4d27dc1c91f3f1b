"""Turn a timed path into the pose and posture reference that the controller follows."""

import math

import numpy as np

from sb60_core.algebra import copy_into
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.reference import (
    KNOT_SIZE,
    LINEAR,
    ORIENTATION,
    POSITION,
    POSTURE,
    POSTURE_RATE,
    TIME,
    Reference,
)
from sb60_description.boom import Boom
from sb60_description.itinerary import Hop, Target
from sb60_description.kinematics import place, tool_jacobian
from sb60_description.records import TIP, Geometry, Placement
from sb60_planner.optimal.proof import set_piece
from sb60_planner.optimal.records import Path

_KNOT_SPACING = 0.15  # s; keeps the interpolated pose within 0.05 mm of the posture's
_NO_TIME = 1e-6  # s; stamps in messages could not tell the ends of a shorter piece apart


def hop_along(path: Path, target: Target, boom: Boom, hold: float) -> Hop:
    """The hop that follows `path`, and then holds at `target`."""
    waypoints = boom.trace(path.points[: path.count]).tips
    return Hop(target, reference_along(path, boom).with_hold(hold), waypoints)


def reference_along(path: Path, boom: Boom) -> Reference:
    """A knot stands at every switch of acceleration, so the posture is reproduced exactly."""
    piece, start, blocks = np.empty((3, DOF)), 0.0, []
    for index in range(2 * path.count - 1):
        duration = set_piece(path, index, piece)
        if duration > _NO_TIME:
            count = math.ceil(duration / _KNOT_SPACING)
            times = np.arange(count)[:, None] * (duration / count)
            rates = piece[1] + times * piece[2]
            postures = piece[0] + times * (piece[1] + rates) / 2
            blocks.append(np.hstack([start + times, postures, rates]))
            start += duration
    blocks.append(np.concatenate([[start], path.points[path.count - 1], np.zeros(DOF)]))
    motion = np.vstack(blocks)
    knots = np.zeros((len(motion), KNOT_SIZE))
    knots[:, TIME], knots[:, POSTURE:] = motion[:, 0], motion[:, 1:]
    _add_poses(boom.record, knots, Placement.new(), np.empty((6, DOF)))
    return Reference(knots)


@kernel
def _add_poses(geometry: Geometry, knots: Array, at: Placement, jacobian: Array) -> None:
    for k in range(len(knots)):
        knot = knots[k]
        place(geometry, knot[POSTURE:POSTURE_RATE], at)
        tool_jacobian(geometry, at, jacobian)
        copy_into(knot[POSITION:ORIENTATION], at.points[TIP])
        copy_into(knot[ORIENTATION:LINEAR], at.orientation)
        for i in range(6):
            for joint in range(DOF):
                knot[LINEAR + i] += jacobian[i, joint] * knot[POSTURE_RATE + joint]
