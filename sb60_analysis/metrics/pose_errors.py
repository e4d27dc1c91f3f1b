"""How far the tool is from where it should be."""

import math

import numpy as np

from sb60_core.algebra import cross, dot, minus, norm, quaternion, rotate, rotation_between, row
from sb60_core.compiled import kernel
from sb60_core.joints import Array


def pose_errors(tips: Array, turns: Array, wanted_tips: Array, wanted_turns: Array) -> Array:
    """For each row: the distance, the angle between the poses, and that between the drill axes."""
    poses = (tips, turns, wanted_tips, wanted_turns)
    errors = np.empty((len(tips), 3))
    tips, turns, wanted_tips, wanted_turns = (np.array(part, float, order="C") for part in poses)
    _measure(tips, turns, wanted_tips, wanted_turns, errors)
    return errors


@kernel
def _measure(tips: Array, turns: Array, wanted_tips: Array, wanted: Array, out: Array) -> None:
    drill = (1.0, 0.0, 0.0)
    for i in range(len(tips)):
        turn, goal = quaternion(turns[i]), quaternion(wanted[i])
        axis, wanted_axis = rotate(turn, drill), rotate(goal, drill)
        out[i, 0] = norm(minus(row(tips, i), row(wanted_tips, i)))
        out[i, 1] = norm(rotation_between(turn, goal))
        out[i, 2] = math.atan2(norm(cross(axis, wanted_axis)), dot(axis, wanted_axis))
