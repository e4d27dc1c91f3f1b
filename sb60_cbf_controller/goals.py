"""A FollowJointTrajectory goal: what it allows, and how it ends."""

from dataclasses import dataclass

import numpy as np

from sb60_cbf_controller.controller import Controller
from sb60_cbf_controller.hop_progress import HopProgress
from sb60_core.errors import InputError
from sb60_core.joint_path import JointPath
from sb60_core.joints import DOF, Array, Names
from sb60_core.reference import POSTURE
from sb60_core.ros.joint_states import WholeState
from sb60_core.ros.joint_trajectories import joint_columns, read_waypoints
from sb60_core.ros.messages import Message, seconds
from sb60_core.telemetry import State

# The action's error codes.
SUCCESSFUL, INVALID_GOAL, PATH_TOLERANCE_VIOLATED, GOAL_TOLERANCE_VIOLATED = 0, -1, -4, -5
_KINDS = ("position", "velocity")


@dataclass(frozen=True)
class Outcome:
    code: int
    text: str
    is_cancelled: bool = False


class Goal:
    """Raises InputError for one that cannot be followed. Times are ROS times."""

    def __init__(self, request: Message, names: Names, rate: Array) -> None:
        if len(request.multi_dof_trajectory.points):
            raise InputError("the goal has a multi_dof_trajectory, and the boom has no such joint")
        self.path = JointPath(read_waypoints(request.trajectory, names), rate)
        self.stamp = seconds(request.trajectory.header.stamp)
        self.joints = np.flatnonzero(np.isfinite(self.path.points.positions[0]))
        self.names = [names.joints[joint] for joint in self.joints]
        self._on_path = _tolerances(request.path_tolerance, names)[:, self.joints]
        self._at_goal = _tolerances(request.goal_tolerance, names)[:, self.joints]
        self._grace = seconds(request.goal_time_tolerance)
        # Positions, then velocities, of the named joints.
        self.desired = self.actual = np.zeros((2, len(self.joints)))

    def begin(self, hop: HopProgress, now: float) -> None:
        self.hop, self.start = hop, self.stamp or now

    def judge(self, controller: Controller, state: WholeState, now: float) -> Outcome | None:
        """None while the goal goes on. It waits out a pause, unless its time runs out."""
        hop, halt = self.hop, controller.halt
        self._compare(state)
        has_arrived = hop.state is not State.TRACKING
        code = GOAL_TOLERANCE_VIOLATED if has_arrived else PATH_TOLERANCE_VIOLATED
        excess = self._excess(self._at_goal if has_arrived else self._on_path)
        if hop.finished:
            return Outcome(code, excess) if excess else Outcome(SUCCESSFUL, "the goal is reached")
        if controller.hop is not hop:
            was_aborted = halt and halt[0] is State.ABORTED
            return Outcome(INVALID_GOAL, halt[1] if halt and was_aborted else "it was replaced")
        if has_arrived and not excess and not np.isnan(self._at_goal[0]).any():
            return Outcome(SUCCESSFUL, "the goal is reached, within its tolerances")
        if halt and halt[0].is_failure:
            return Outcome(code, f"{halt[0].name.lower()}: {halt[1]}")
        if excess and not has_arrived:
            return Outcome(code, excess)
        if 0 < self._grace < now - self.start - self.path.points.times[-1]:
            cause = excess or controller.status.reason
            return Outcome(GOAL_TOLERANCE_VIOLATED, f"over {self._grace:g} s late: {cause}")
        return None

    def _compare(self, state: WholeState) -> None:
        knot = self.hop.reference.at(self.hop.clock)
        velocities = np.full(DOF, np.nan) if state.velocities is None else state.velocities
        self.desired = knot[POSTURE:].reshape(2, DOF)[:, self.joints]
        self.actual = np.array([state.positions, velocities])[:, self.joints]

    def _excess(self, tolerances: Array) -> str:
        errors = abs(self.desired - self.actual)
        for kind, joint in np.argwhere(errors > tolerances):
            return (
                f"the {_KINDS[kind]} of {self.names[joint]} is off by {errors[kind, joint]:.3g}, "
                f"and its tolerance is {tolerances[kind, joint]:g}"
            )
        return ""


def _tolerances(entries: list[Message], names: Names) -> Array:
    """(2, 8); NaN where none is given, and infinite where -1 says that any error will do."""
    table = np.full((len(_KINDS), DOF), np.nan)
    columns = joint_columns([entry.name for entry in entries], names, "the goal's tolerance")
    for joint, entry in zip(columns, entries, strict=True):
        for row, kind in zip(table, _KINDS, strict=True):
            value = getattr(entry, kind)
            if not (value >= 0 or value == -1):
                raise InputError(f"the goal has a {kind} tolerance of {value} for {entry.name}")
            row[joint] = np.inf if value == -1 else value or np.nan
    return table
