"""A Reference to and from its two messages: timed tool poses, and the posture."""

import numpy as np

from sb60_core.algebra import rotation_between
from sb60_core.errors import InputError
from sb60_core.joints import DOF, SHIPPED_NAMES, Array, Names
from sb60_core.reference import KNOT_SIZE, POSTURE, Reference
from sb60_core.ros import topics
from sb60_core.ros.joint_trajectories import joint_columns
from sb60_core.ros.messages import (
    Factory,
    Message,
    geometry,
    header,
    read_twist,
    seconds,
    time_message,
    transform,
)


def reference_messages(
    make: Factory, time: float, reference: Reference, names: Names = SHIPPED_NAMES
) -> tuple[Message, Message]:
    """The messages for sb60/reference and sb60/posture_reference, with one stamp."""
    offsets = [time_message(make, offset, "Duration") for offset in reference.times.tolist()]
    poses = [
        make(
            "trajectory_msgs/msg/MultiDOFJointTrajectoryPoint",
            transforms=[transform(make, position, orientation)],
            velocities=[_twist(make, twist)],
            time_from_start=offset,
        )
        for offset, position, orientation, twist in zip(
            offsets, reference.positions, reference.orientations, reference.twists, strict=True
        )
    ]
    given = np.flatnonzero(np.isfinite(reference.postures).all(axis=0))
    values, rates = reference.postures[:, given], reference.posture_rates[:, given]
    postures = [
        make(
            "trajectory_msgs/msg/JointTrajectoryPoint",
            positions=value,
            velocities=rate,
            time_from_start=offset,
        )
        for offset, value, rate in zip(offsets, values.tolist(), rates.tolist(), strict=True)
    ]
    head = header(make, time, names.root)
    joints = [names.joints[joint] for joint in given]
    return (
        make(topics.REFERENCE.type, header=head, joint_names=[names.tool], points=poses),
        make(topics.POSTURE_REFERENCE.type, header=head, joint_names=joints, points=postures),
    )


def read_reference(
    poses: Message,
    posture: Message | None = None,
    start: tuple[Array, Array, Array] | None = None,
    names: Names = SHIPPED_NAMES,
) -> Reference:
    """Check and join the two messages.

    Missing velocities are estimated. The posture may name any of the joints, in any order, at its
    own times. `start` is the measured (position, orientation, joints): a message whose first point
    lies in the future sets out from there, as ROS trajectory controllers do.
    """
    reference = _read_poses(poses, start, names)
    if posture is None or not len(posture.joint_names) or not len(posture.points):
        return reference
    joints = _read_posture(posture, None if start is None else start[2], names)
    times = np.union1d(reference.times, joints.times)
    knots = np.hstack([_knots(reference, times)[:, :POSTURE], _knots(joints, times)[:, POSTURE:]])
    return Reference(np.ascontiguousarray(knots))


def _twist(make: Factory, twist: Array) -> Message:
    linear, angular = geometry(make, "Vector3", twist[:3]), geometry(make, "Vector3", twist[3:])
    return make("geometry_msgs/msg/Twist", linear=linear, angular=angular)


def _knots(reference: Reference, times: Array) -> Array:
    own = np.isin(times, reference.times)
    knots = np.empty((len(times), KNOT_SIZE))
    knots[own] = reference.knots
    for index in np.flatnonzero(~own):
        knots[index] = reference.at(times[index])
    return knots


def _tool_column(poses: Message, boom: Names) -> int:
    frame, names = poses.header.frame_id, list(poses.joint_names)
    if frame.lstrip("/") not in ("", boom.root):
        raise InputError(f"the reference is in frame '{frame}'; it must be '{boom.root}'")
    if len(names) > 1 and boom.tool not in names:
        raise InputError(f"the reference moves {', '.join(names)}, but not '{boom.tool}'")
    return names.index(boom.tool) if len(names) > 1 else 0


def _read_poses(
    poses: Message, start: tuple[Array, Array, Array] | None, names: Names
) -> Reference:
    column, rows = _tool_column(poses, names), []
    for index, point in enumerate(poses.points):
        if len(point.transforms) <= column:
            raise InputError(f"point {index} of the reference has no transform for the tool")
        p, q = point.transforms[column].translation, point.transforms[column].rotation
        given = len(point.velocities) > column
        twist = read_twist(point.velocities[column]) if given else np.zeros(6)
        time = seconds(point.time_from_start)
        rows.append([time, p.x, p.y, p.z, q.x, q.y, q.z, q.w, *twist, not given])
    table = np.array(rows).reshape(-1, 15)
    reference = _build(table)  # before a start is added, so that errors count the sender's points
    if start is not None and table[0, 0] > 0:
        table = np.vstack([np.r_[0, start[0], start[1], np.zeros(7)], table])
        reference = _build(table)
    missing = table[:, -1] > 0
    if missing.any():
        turns = [tuple(turn) for turn in reference.orientations.tolist()]
        angles = np.array(list(map(rotation_between, turns[:-1], turns[1:]))).reshape(-1, 3)
        steps = np.hstack([np.diff(reference.positions, axis=0), angles])
        reference.twists[missing] = _estimate_rates(reference.times, steps)[missing]
    return reference


def _build(table: Array) -> Reference:
    return Reference.build(table[:, 0], table[:, 1:4], table[:, 4:8], table[:, 8:14])


def _read_posture(posture: Message, start: Array | None, names: Names) -> Reference:
    """A reference whose posture columns alone mean something."""
    columns = joint_columns(list(posture.joint_names), names, "the posture reference")
    times = np.array([seconds(point.time_from_start) for point in posture.points])
    values, rates = np.full((2, len(times), DOF), np.nan)
    for index, point in enumerate(posture.points):
        place = f"point {index} of the posture reference"
        if len(point.positions) != len(columns) or len(point.velocities) not in (0, len(columns)):
            raise InputError(f"{place} must have a value for each of its {len(columns)} joints")
        if not np.isfinite([*point.positions, *point.velocities]).all():
            raise InputError(f"{place} holds a NaN or an infinity")
        if times[index] < 0 or (index and times[index] <= times[index - 1]):
            raise InputError(f"{place} is not later than the point before it")
        values[index, columns] = point.positions
        if len(point.velocities):
            rates[index, columns] = point.velocities
    if start is not None and times[0] > 0:
        first = np.where(np.isnan(values[0]), np.nan, start)
        times, values = np.r_[0, times], np.vstack([first, values])
        rates = np.vstack([np.zeros(DOF), rates])
    rates = np.where(np.isnan(rates), _estimate_rates(times, np.diff(values, axis=0)), rates)
    still = np.zeros((len(times), 13))
    still[:, 6] = 1
    return Reference.build(times, still[:, :3], still[:, 3:7], still[:, 7:], values, rates)


def _estimate_rates(times: Array, steps: Array) -> Array:
    """Rest at both ends; between, the harmonic mean of the slopes, which never overshoots."""
    slopes = steps / np.diff(times)[:, None]
    before, after = slopes[:-1], slopes[1:]
    rates = np.zeros((len(times), steps.shape[1]))
    np.divide(2 * before * after, before + after, out=rates[1:-1], where=before * after > 0)
    return rates
