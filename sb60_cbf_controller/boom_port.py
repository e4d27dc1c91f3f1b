"""One boom's topics, services and action in the controller's node."""

import time
from collections.abc import Callable, Sequence
from functools import partial

from sb60_cbf_controller import operator_input
from sb60_cbf_controller.action_server import Controls, offer_action
from sb60_cbf_controller.first_uses import rehearse
from sb60_cbf_controller.planner_link import PlannerLink
from sb60_cbf_controller.rig_controller import BoomController
from sb60_core.errors import InputError
from sb60_core.joint_path import JointPath
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.hop_reader import HopReader, ReceivedHop, Start
from sb60_core.ros.joint_states import StateAssembler, WholeState
from sb60_core.ros.joint_trajectories import time_since_start
from sb60_core.ros.messages import Message, ros_message, ros_type
from sb60_core.ros.node import NEWEST, NEWEST_OF_ANY, Sb60Node
from sb60_core.ros.rig_topics import name_of_boom, of_boom


class BoomPort:
    """`now` gives the time of a tick, and `stamp_now` that of a message sent now.

    `look` makes a tick see the booms, where lockstep has had none yet.
    """

    def __init__(
        self,
        node: Sb60Node,
        controller: BoomController,
        now: Callable[[], float],
        stamp_now: Callable[[], float],
        look: Callable[[], None],
    ) -> None:
        self._node, self.controller = node, controller
        self._now, self._stamp_now, self._look = now, stamp_now, look
        self._boom = boom = controller.scene.boom
        limits, rate = node.settings.supervision, boom.rates(node.settings.rate_profile)[0]
        self.link = PlannerLink(controller, limits.planner_timeout)
        self.assembler = StateAssembler(limits.state_timeout, boom.names)
        self.state: WholeState | None = None
        self.hops_taken = 0
        self._hops = HopReader(self._measured_start, boom.names, rate)
        self._hops.needs_posture = node.options.lockstep
        rehearse(boom)
        self._connect()
        controls = Controls(
            controller, boom.names, rate, self._follow_joints, self._stop, boom.label
        )
        self._action = offer_action(node, controls)

    @property
    def is_busy(self) -> bool:
        """Whether a client of the action still waits for a result."""
        return bool(self._action and self._action.is_busy)

    def _connect(self) -> None:
        node, label = self._node, self._boom.label
        self.commands = node.publisher(of_boom(topics.VELOCITY_COMMAND, label), node.stream(NEWEST))
        self._telemetry = node.publisher(of_boom(topics.TELEMETRY, label), node.stream())
        self._margins = node.publisher(of_boom(topics.MARGINS, label))
        node.subscribe(of_boom(topics.JOINT_JOG, label), self._jog, NEWEST_OF_ANY)
        node.subscribe(of_boom(topics.TWIST, label), self._twist, NEWEST_OF_ANY)
        node.read_hops(self._hops, label=label)
        node.read_into(self._hops, topics.JOINT_TRAJECTORY, label=label)
        if label:
            offer_services(node, [self], label)

    def serve(self) -> None:
        """Take in what has come since the last call."""
        for hop in self._hops.take():
            try:
                self._follow(hop)
            except InputError as refusal:
                self._node.refuse(str(refusal))
        if self._action:
            self._action.serve(self._stamp_now(), self.state)
        if not self._node.options.lockstep:
            self.link.watch(time.monotonic())
            self._hops.needs_posture = self.link.is_watched

    def report(self, stamp: float) -> None:
        """Publish the telemetry and the margins of the last tick."""
        controller = self.controller
        controller.telemetry["time"] = stamp
        self._telemetry.publish(messages.telemetry_message(ros_message, controller.telemetry))
        if self.state and self._margins.get_subscription_count():
            names, margins = controller.scene.names, controller.margins
            self._margins.publish(messages.margins_message(ros_message, names, margins))

    def abort(self, reason: str = "aborted on request") -> None:
        self.link.abort(time.monotonic(), reason)

    def _follow(self, hop: ReceivedHop) -> None:
        if hop.is_empty:
            self._stop("an empty trajectory came")
        elif hop.path:
            self._follow_joints(hop.path, hop.stamp)
        elif hop.reference is None:
            raise InputError(hop.refusal)
        else:
            if not self._node.options.lockstep:
                lifetime = coordination.REFERENCE_LIFETIME
                operator_input.refuse_stale("reference", hop.stamp, self._node.ros_time(), lifetime)
            self.link.follow(time.monotonic(), hop.reference)
            self.hops_taken += 1

    def _follow_joints(self, path: JointPath, stamp: float) -> None:
        self._look()  # the path sets out from what a tick has seen
        since = time_since_start(stamp, path.points, self._stamp_now())
        self.link.follow_joints(time.monotonic(), path, since)
        self.hops_taken += 1

    def _stop(self, reason: str) -> None:
        # In lockstep, only an abort keeps time running while the boom brakes.
        stop = self.link.abort if self._node.options.lockstep else self.link.stop
        stop(time.monotonic(), reason)

    def _jog(self, message: Message) -> None:
        ages = self._node.ros_time(), self._node.settings.supervision.operator_timeout
        self.controller.jog(self._now(), operator_input.read_jog(message, *ages, self._boom.names))

    def _twist(self, message: Message) -> None:
        if start := self._measured_start():
            ages = self._node.ros_time(), self._node.settings.supervision.operator_timeout
            twist = operator_input.read_tool_twist(message, *ages, start[1], self._boom.names)
            self.controller.twist(self._now(), twist)

    def _measured_start(self) -> Start | None:
        if not (state := self.state):
            return None
        trace = self._boom.trace(state.positions)  # unlike `pose`, safe in any thread
        return trace.tips[0], trace.orientations[0], state.positions


def offer_services(node: Sb60Node, ports: Sequence[BoomPort], label: str = "") -> None:
    """Pause, resume and abort, for all of `ports` at once."""
    who = "every boom" if len(ports) > 1 else "the boom"
    for name, actions, answer in (
        (coordination.PAUSE, [port.controller.pause for port in ports], "brakes, and stands"),
        (coordination.RESUME, [port.controller.resume for port in ports], "may move again"),
        (coordination.ABORT, [port.abort for port in ports], "brakes, and the hop is dropped"),
    ):
        serve = partial(_serve, actions, f"{who} {answer}")
        node.create_service(ros_type(coordination.TRIGGER), name_of_boom(name, label), serve)


def _serve(actions: Sequence[Callable], answer: str, _: Message, response: Message) -> Message:
    for action in actions:
        action()
    response.success, response.message = True, answer
    return response
