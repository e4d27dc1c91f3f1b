"""A JointTrajectory, checked by the rules of ros2_control's trajectory controller."""

import numpy as np

from sb60_core.errors import InputError, unknown
from sb60_core.joint_path import Waypoints
from sb60_core.joints import DOF, SHIPPED_NAMES, Names
from sb60_core.ros.messages import Message, seconds

_FIELDS = ("positions", "velocities", "accelerations")
_LARGEST = 1e3  # SI; far beyond any boom, and far below an overflow


def joint_columns(given: list[str], names: Names, what: str) -> list[int]:
    """The boom's index of each name. Errors start with `what`."""
    for name in given:
        if name not in names.joints:
            raise InputError(f"{what} has the {unknown('joint', name, names.joints)}")
        if given.count(name) > 1:
            raise InputError(f"{what} names '{name}' {given.count(name)} times")
    return [names.joints.index(name) for name in given]


def read_waypoints(message: Message, names: Names = SHIPPED_NAMES) -> Waypoints:
    """It may name any of the joints, in any order."""
    columns = joint_columns(list(message.joint_names), names, "the joint trajectory")
    if not columns or not len(message.points):
        raise InputError(f"the joint trajectory has no {'points' if columns else 'joint_names'}")
    times = np.array([seconds(point.time_from_start) for point in message.points])
    table = np.full((len(_FIELDS), len(times), DOF), np.nan)
    for index, point in enumerate(message.points):
        place = f"point {index} of the joint trajectory"
        if index and times[index] <= times[index - 1]:
            raise InputError(f"{place} is not later than the point before it")
        if len(point.effort):
            raise InputError(f"{place} has efforts, and the boom takes only velocities")
        for rows, field in zip(table, _FIELDS, strict=True):
            values = getattr(point, field)
            if not len(values) and field != "positions":
                continue
            if len(values) != len(columns):
                raise InputError(f"{place} has {len(values)} {field} for {len(columns)} joints")
            if not all(abs(value) <= _LARGEST for value in values):
                raise InputError(f"{place} has {field} that are NaN or beyond ±{_LARGEST:g}")
            rows[index, columns] = values
    return Waypoints(times, *table)


def time_since_start(stamp: float, points: Waypoints, now: float) -> float | None:
    """None for a zero stamp, which means "as soon as possible"."""
    if stamp and (late := now - stamp - points.times[-1]) > 0:
        raise InputError(
            f"the joint trajectory ended {late:.3g} s ago (do the clocks and use_sim_time agree?)"
        )
    return now - stamp if stamp else None
