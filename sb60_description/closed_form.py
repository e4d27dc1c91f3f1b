"""Inverse kinematics in closed form, from the pose, `bolting_tilt` and `feed_extension`.

The formulas are for a boom that lies straight along X with every joint at zero. `measure` finds the
mount, signs and zeros by which any URDF of such a boom differs from that.
"""

import math

import numpy as np
import pinocchio as pin

from sb60_core.algebra import (
    Quaternion,
    Vector,
    along,
    inverse,
    minus,
    multiply,
    quaternion,
    rotate,
    turn,
    vector,
)
from sb60_core.compiled import kernel
from sb60_core.joints import (
    BOLTING_TILT,
    DOF,
    EXTENSION,
    FEED_SWING,
    FEED_TILT,
    LIFT,
    ROLL,
    SWING,
    ZOOM,
    Array,
)
from sb60_core.records import Record, array
from sb60_description.boom import Boom
from sb60_description.kinematics import place
from sb60_description.records import TIP, Placement

_X, _Y, _Z = np.eye(3)
STRAIGHT_AXES = np.array([_Z, -_Y, _X, _Y, _Z, _X, _Z, _X])  # as the formulas have them
_TURNING = (SWING, LIFT, FEED_TILT, FEED_SWING, ROLL, BOLTING_TILT)
_ROUNDING = 1e-12


class Lengths(Record):
    """The boom laid straight, in a frame whose Z is the swing axis. Ways are in metres."""

    mount: Array = array(3)  # from `world` to the swing joint
    shoulder: Array = array(3)  # on to the lift joint
    arm: Array = array(3)  # on to the feed's tilt joint
    neck: Array = array(3)  # on to where the feed's swing and roll axes meet
    wrist: Array = array(3)  # on to the bolting joint
    feed: Array = array(3)  # on to the tip
    zeros: Array = array(DOF)  # the URDF's joint values there
    signs: Array = array(DOF)  # -1 for a joint whose axis points against STRAIGHT_AXES
    middles: Array = array(DOF)  # of the ranges, which decide between whole turns
    to_frame: Array = array(4)  # turns `world` into that frame
    from_tool: Array = array(4)  # turns the tool's axes into the feed's
    is_straight: bool  # the URDF needs none of the five above


def measure(boom: Boom) -> tuple[Lengths, Array]:
    """With the angle (rad) by which each joint's axis misses what the formulas assume."""
    lengths, at = Lengths.new(), Placement.new()
    place(boom.record, boom.home, at)
    lengths.signs = signs = _signs(at)
    frame = pin.Quaternion.FromTwoVectors(_Z, signs[SWING] * at.axes.T[SWING])
    rotation = _cleaned(frame.matrix(), np.eye(3))
    wanted = STRAIGHT_AXES @ rotation.T
    # Each turning joint lines up the next one, from the base outwards.
    for joint in _TURNING:
        place(boom.record, lengths.zeros, at)
        angle = _angle(at.axes.T[joint], signs[joint + 1] * at.axes.T[joint + 1], wanted[joint + 1])
        lengths.zeros[joint] = angle if abs(angle) > _ROUNDING else 0.0
    place(boom.record, lengths.zeros, at)
    ways = np.diff(_stations(at), axis=0) @ rotation
    lengths.mount, lengths.shoulder, lengths.arm, lengths.neck, lengths.wrist, lengths.feed = ways
    lengths.middles = (boom.lower + boom.upper) / 2
    from_tool = _cleaned(pin.Quaternion(at.orientation).matrix().T @ rotation, np.eye(3))
    lengths.to_frame, lengths.from_tool = (
        pin.Quaternion(r).coeffs() for r in (rotation.T, from_tool)
    )
    turned = lengths.to_frame[:3].any() or lengths.from_tool[:3].any() or lengths.zeros.any()
    past_half_turn = abs(np.array([boom.lower, boom.upper])[:, _TURNING]).max() > np.pi
    lengths.is_straight = not (turned or past_half_turn or signs.min() < 0)
    return lengths, np.arccos(np.clip(signs * (at.axes.T * wanted).sum(axis=1), -1, 1))


def _signs(at: Placement) -> Array:
    """From a posture that reaches ahead, as home does."""
    axes, signs = at.axes.T, np.ones(DOF)

    def point(joint: int, way: Array) -> Array:
        signs[joint] = -1.0 if axes[joint] @ way < 0 else 1.0
        return signs[joint] * axes[joint]

    up, out = point(SWING, _Z), point(ZOOM, at.origins.T[FEED_TILT] - at.origins.T[LIFT])
    point(FEED_TILT, -point(LIFT, np.cross(out, up)))
    point(BOLTING_TILT, point(FEED_SWING, up))
    point(ROLL, out)
    point(EXTENSION, pin.Quaternion(at.orientation).matrix()[:, 0])
    return signs


def _stations(at: Placement) -> Array:
    origins, up = at.origins.T, at.axes.T[FEED_SWING]
    rise = (origins[ROLL] - origins[FEED_SWING]) @ up
    meeting = origins[FEED_SWING] + up * (rise if abs(rise) > _ROUNDING else 0.0)
    before = origins[[SWING, LIFT, FEED_TILT]]
    return np.array([np.zeros(3), *before, meeting, origins[BOLTING_TILT], at.points[TIP]])


def _angle(axis: Array, start: Array, goal: Array) -> float:
    """The turn about `axis` that brings `start` nearest to `goal`."""
    return math.atan2(axis @ np.cross(start, goal), start @ goal - (axis @ start) * (axis @ goal))


def _cleaned(values: Array, usual: Array) -> Array:
    return usual if abs(values - usual).max() < _ROUNDING else values


@kernel
def closed_form(
    lengths: Lengths, tip: Vector, tool: Quaternion, tilt: float, feed: float, q: Array
) -> None:
    """Fill `q`; with NaN where the tip is too near the pivot. Values are the URDF's."""
    if lengths.is_straight:
        _step_back(lengths, tip, tool, tilt, feed, q)
        return
    to_frame, signs = quaternion(lengths.to_frame), lengths.signs
    turned = multiply(multiply(to_frame, tool), quaternion(lengths.from_tool))
    own_tilt = signs[BOLTING_TILT] * (tilt - lengths.zeros[BOLTING_TILT])
    _step_back(lengths, rotate(to_frame, tip), turned, own_tilt, signs[EXTENSION] * feed, q)
    for joint in range(BOLTING_TILT):
        q[joint] = lengths.zeros[joint] + signs[joint] * q[joint]
        if joint != ZOOM:
            q[joint] -= math.tau * np.rint((q[joint] - lengths.middles[joint]) / math.tau)
    q[BOLTING_TILT], q[EXTENSION] = tilt, feed


@kernel
def _step_back(
    lengths: Lengths, tip: Vector, tool: Quaternion, tilt: float, feed: float, q: Array
) -> None:
    """From the tip to the feed's swing joint, on the straight boom."""
    rolled = multiply(tool, inverse(turn((0.0, 0.0, 1.0), tilt)))
    point = minus(tip, rotate(tool, along(vector(lengths.feed), (1.0, 0.0, 0.0), feed)))
    point = minus(minus(point, rotate(rolled, vector(lengths.wrist))), vector(lengths.mount))
    aside = lengths.shoulder[1] + lengths.arm[1] + lengths.neck[1]
    ahead = math.sqrt(point[0] ** 2 + point[1] ** 2 - aside**2)
    q[0] = math.atan2(point[1] * ahead - point[0] * aside, point[0] * ahead + point[1] * aside)

    # In the boom's vertical plane, the feed pitches up by q2 − q4, then swings, then rolls.
    rolled = multiply(inverse(turn((0.0, 0.0, 1.0), q[0])), rolled)
    x, y, z = rotate(rolled, (1.0, 0.0, 0.0))
    level = math.sqrt(x * x + z * z)
    pitch, cosine, sine = math.atan2(z, x), x / level, z / level
    q[4] = math.atan2(y, level)
    up = rotate(inverse(rolled), (-sine, 0.0, cosine))
    q[5] = math.atan2(up[1], up[2])

    out = ahead - lengths.shoulder[0] - cosine * lengths.neck[0] + sine * lengths.neck[2]
    rise = point[2] - lengths.shoulder[2] - sine * lengths.neck[0] - cosine * lengths.neck[2]
    above = lengths.arm[2]
    length = math.sqrt(out * out + rise * rise - above * above)
    q[1] = math.atan2(rise * length - out * above, out * length + rise * above)
    q[2], q[3], q[6], q[7] = length - lengths.arm[0], q[1] - pitch, tilt, feed
