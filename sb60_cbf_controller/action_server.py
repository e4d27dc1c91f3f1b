"""The FollowJointTrajectory action. Its messages are read and written off the control loop."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from sb60_cbf_controller.controller import Controller
from sb60_cbf_controller.goals import INVALID_GOAL, SUCCESSFUL, Goal, Outcome
from sb60_core.errors import InputError
from sb60_core.joint_path import JointPath
from sb60_core.joints import Array, Names
from sb60_core.ros import messages
from sb60_core.ros.coordination import FOLLOW_JOINT_TRAJECTORY
from sb60_core.ros.joint_states import WholeState
from sb60_core.ros.joint_trajectories import time_since_start
from sb60_core.ros.messages import Message, ros_message, ros_type
from sb60_core.ros.node import Sb60Node
from sb60_core.ros.rig_topics import name_of_boom

_ACTION = "control_msgs/action/FollowJointTrajectory"
_FEEDBACK_PERIOD = 0.05  # s


@dataclass(frozen=True)
class Controls:
    """What the action needs of the controller's node."""

    controller: Controller
    names: Names
    rate: Array
    follow: Callable[[JointPath, float], None]  # with its stamp
    stop: Callable[[str], None]  # with the reason
    label: str = ""  # of the boom in its rig


@dataclass(frozen=True)
class _Accepted:
    goal: Goal
    handle: Any
    outcome: Future = field(default_factory=Future)


class TrajectoryAction:
    """`serve` runs in the control loop's thread, and the callbacks in the other."""

    def __init__(self, node: Sb60Node, controls: Controls) -> None:
        self._node, self._controls, self._type = node, controls, ros_type(_ACTION)
        self._incoming: deque[_Accepted] = deque()
        self._active: _Accepted | None = None
        self._fed_back, self._now = -math.inf, 0.0
        aside: Any = node.step_aside()
        self._executor = aside.executor
        self._server = ActionServer(
            aside,
            self._type,
            name_of_boom(FOLLOW_JOINT_TRAJECTORY, controls.label),
            self._execute,  # type: ignore[arg-type]
            goal_callback=self._check,
            handle_accepted_callback=self._accept,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        self._checked: Goal | None = None
        self._goals: dict[bytes, _Accepted] = {}

    @property
    def is_busy(self) -> bool:
        """Whether a client still waits for a result."""
        return bool(self._goals)

    def serve(self, now: float, state: WholeState | None) -> None:
        self._now = now
        while self._incoming:
            self._begin(self._incoming.popleft(), now)
        if not (state and (active := self._active)):
            return
        controller, goal = self._controls.controller, active.goal
        outcome = goal.judge(controller, state, now)
        if active.handle.is_cancel_requested:
            outcome = Outcome(SUCCESSFUL, "the goal was cancelled", is_cancelled=True)
        if outcome:
            if controller.hop is goal.hop and (outcome.code or outcome.is_cancelled):
                self._controls.stop(outcome.text)
            self._end(active, outcome)
            self._active = None
        elif time.monotonic() - self._fed_back >= _FEEDBACK_PERIOD:
            self._fed_back = time.monotonic()
            self._executor.create_task(self._feed_back, active, now, goal.desired, goal.actual)

    def _begin(self, accepted: _Accepted, now: float) -> None:
        try:
            self._controls.follow(accepted.goal.path, accepted.goal.stamp)
        except InputError as refusal:
            self._end(accepted, Outcome(INVALID_GOAL, str(refusal)))
            return
        if self._active:
            self._end(self._active, Outcome(INVALID_GOAL, "it was replaced by another goal"))
        assert self._controls.controller.hop
        accepted.goal.begin(self._controls.controller.hop, now)
        self._active = accepted

    def _end(self, accepted: _Accepted, outcome: Outcome) -> None:
        self._executor.create_task(accepted.outcome.set_result, outcome)

    def _check(self, request: Message) -> GoalResponse:
        """A rejection carries no text, so its cause goes to the log and the diagnostics."""
        try:
            self._checked = goal = Goal(request, self._controls.names, self._controls.rate)
            time_since_start(goal.stamp, goal.path.points, self._now)
        except InputError as refusal:
            self._node.refuse(str(refusal))
            return GoalResponse.REJECT
        return GoalResponse.ACCEPT

    def _accept(self, handle: Any) -> None:
        assert self._checked
        accepted = self._goals[bytes(handle.goal_id.uuid)] = _Accepted(self._checked, handle)
        handle.execute()
        self._incoming.append(accepted)

    async def _execute(self, handle: Any) -> Message:
        key = bytes(handle.goal_id.uuid)
        outcome: Any = await self._goals[key].outcome
        if outcome.is_cancelled:
            handle.canceled()
        else:
            (handle.abort if outcome.code else handle.succeed)()
        del self._goals[key]
        return self._type.Result(error_code=outcome.code, error_string=outcome.text)

    def _feed_back(self, accepted: _Accepted, now: float, desired: Array, actual: Array) -> None:
        since = messages.time_message(ros_message, now - accepted.goal.start, "Duration")

        def point(values: Array) -> Message:
            return ros_message(
                "trajectory_msgs/msg/JointTrajectoryPoint",
                positions=values[0].tolist(),
                velocities=[] if np.isnan(values[1]).any() else values[1].tolist(),
                time_from_start=since,
            )

        feedback = self._type.Feedback(
            header=messages.header(ros_message, now),
            joint_names=accepted.goal.names,
            desired=point(desired),
            actual=point(actual),
            error=point(desired - actual),
        )
        accepted.handle.publish_feedback(feedback)


def offer_action(node: Sb60Node, controls: Controls) -> TrajectoryAction | None:
    try:
        ros_type(_ACTION)
    except ImportError:
        node.note(
            f"{FOLLOW_JOINT_TRAJECTORY} is not offered, since control_msgs is missing; "
            "sudo apt install ros-$ROS_DISTRO-control-msgs"
        )
        return None
    return TrajectoryAction(node, controls)
