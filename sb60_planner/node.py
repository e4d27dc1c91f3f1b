"""sb60_planner_node: sends a job's hops to the controller, and exits when they are done."""

import math
import sys
import time
from pathlib import Path

import numpy as np
from rclpy.duration import Duration

from sb60_core.errors import Sb60Error
from sb60_core.joints import Array, format_joint_value
from sb60_core.parameters import Settings
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.messages import Message, ros_message
from sb60_core.ros.node import ANY_PUBLISHER, Sb60Node, run
from sb60_core.ros.trajectories import reference_messages
from sb60_core.settings import load_settings, read_parameters
from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Itinerary
from sb60_description.stored import load_stored
from sb60_planner.dispatch import Dispatcher
from sb60_planner.readers import read_tour
from sb60_planner.tours import plan_tour
from sb60_planner.waiting import StartGate, controller_wait

_SAME_START = 2e-3  # rad or m from the start of a plan, up to which it is kept
_SAME_START_IF_LEAKING = 0.01  # real cylinders creep while the nodes start
_WAIT_LOG_PERIOD = 1.0  # s, at least, between lines that say what the node waits for


class PlannerNode(Sb60Node):
    """Waits for a controller and a boom at rest. Without a stored plan, it plans from there."""

    def __init__(self) -> None:
        super().__init__("sb60_planner")
        self._scene, stored = load_stored(self.options, self.settings)
        self._names = self._scene.boom.names
        self._plans = self.publisher(topics.PLAN)
        self._start = self._scene.boom.home
        # Planning from home first refuses a bad tour before any other node is needed.
        self._adopt(stored or plan_tour(self._tour, self._scene, self.settings))
        self._gate = StartGate(self.options, self.settings.supervision.rest_tolerance, self._names)
        self._awaited, self._wait_logged = "", -math.inf
        self._status: Status | None = None
        self._status_stamp = self._hop_began = 0.0
        self._dispatcher: Dispatcher | None = None
        self._offer: tuple[int, tuple[Message, Message]] | None = None
        self._connect()

    def choose_settings(self) -> Settings:
        """A tour names its parameter set, unless the user does."""
        settings = super().choose_settings()
        if self.options.itinerary:
            return settings
        self._tour = read_tour(self.options.tour)
        given = read_parameters(Path(self.options.params)) if self.options.params else {}
        return load_settings({"profile": self._tour.profile} | given | self.overrides)

    def _connect(self) -> None:
        self._outputs = [
            self.publisher(topic, self.stream())
            for topic in (topics.REFERENCE, topics.POSTURE_REFERENCE)
        ]
        self._heartbeats = self.publisher(coordination.HEARTBEAT, self.stream())
        self._start_up_inputs = [
            self.subscribe(topics.JOINT_STATES, self._gate.see, self.stream(ANY_PUBLISHER)),
            self.subscribe(coordination.RECORDED, self._on_recorded),
        ]
        self.subscribe(topics.DIAGNOSTICS, self._on_diagnostics, self.stream())
        self.every(coordination.HEARTBEAT_PERIOD, self._on_timer)

    def wind_down(self) -> None:
        if self._dispatcher:
            self._beat(0)
            self._heartbeats.wait_for_all_acked(Duration(seconds=1))

    def _adopt(self, itinerary: Itinerary) -> None:
        index = self.options.setup - 1 if self.options.itinerary else 0
        self._hops, outline = itinerary.setups[index].hops, itinerary.thinned().to_json()
        for note in itinerary.notes:
            self.get_logger().info(note)
        self._plans.publish(messages.plan_message(ros_message, outline, index, self.settings))

    def _on_recorded(self, _: Message) -> None:
        self._gate.recorded = True

    def _on_diagnostics(self, message: Message) -> None:
        if not (status := messages.read_status(message)):
            return
        self._status, self._status_stamp = status, messages.seconds(message.header.stamp)
        if self._dispatcher:
            self._dispatch(status)

    def _on_timer(self) -> None:
        if self.exit_status is not None:
            return
        if self._dispatcher:
            self._beat(len(self._hops))
            self._dispatch()
            self._print_progress(self._dispatcher)
            held = self._status and self._status.state in (State.PAUSED, State.JOGGING)
            self._tell_wait(controller_wait(self._status) if self._status and held else "")
        elif missing := self._gate.missing(self._status):
            self._tell_wait(missing)
        elif self._status:
            self._begin(self._status, self._gate.positions)

    def _tell_wait(self, awaited: str) -> None:
        if awaited != self._awaited and time.monotonic() - self._wait_logged >= _WAIT_LOG_PERIOD:
            self._awaited = awaited
            if awaited:
                self._wait_logged = time.monotonic()
                self.get_logger().info(f"waiting for {awaited}")

    def _begin(self, status: Status, positions: Array) -> None:
        gaps = abs(positions - self._start)
        same = _SAME_START_IF_LEAKING if self.settings.identified.given else _SAME_START
        if gaps.max() > max(same, self.settings.supervision.rest_tolerance):
            joint = int(np.argmax(gaps))
            if self.options.itinerary:
                name, gap = self._names.joints[joint], format_joint_value(joint, gaps[joint])
                raise Sb60Error(f"the stored plan starts from home; {name} is {gap} off")
            self._start = positions
            self._adopt(plan_tour(self._tour, self._scene, self.settings, positions))
            self._gate.rest.restart()  # the boom may have moved meanwhile, so look again
            return
        for subscription in self._start_up_inputs:
            self.destroy_subscription(subscription)
        self._dispatcher = Dispatcher(self._hops, status, time.monotonic())
        self._beat(len(self._hops))

    def _dispatch(self, status: Status | None = None) -> None:
        dispatcher, now = self._dispatcher, time.monotonic()
        if not dispatcher or self.exit_status is not None:
            return
        taken = dispatcher.taken
        if status:
            dispatcher.hear(status, now)
        if dispatcher.taken > taken:
            self._hop_began = self._status_stamp
        if (index := dispatcher.due(now, patient=self.options.lockstep)) is not None:
            self._send(index)
        if dispatcher.is_done:
            self.get_logger().info(f"all {len(self._hops)} targets are reached")
            self.exit_status = 0

    def _send(self, index: int) -> None:
        """A repeat keeps its stamp, by which the controller knows it."""
        if not self._offer or self._offer[0] != index:
            hop, stamp = self._hops[index], coordination.request_stamp(self._stamp(index))
            self._offer = index, reference_messages(ros_message, stamp, hop.reference, self._names)
            self.get_logger().info(f"moving to {hop.target.name} ({index + 1}/{len(self._hops)})")
        for publisher, message in zip(self._outputs, self._offer[1], strict=True):
            publisher.publish(message)

    def _stamp(self, index: int) -> float:
        if self.options.lockstep:  # the time of the tick that will start the hop
            return self._status_stamp + self.settings.period * bool(index)
        return self.ros_time()

    def _beat(self, job_size: int) -> None:
        self._heartbeats.publish(ros_message(coordination.HEARTBEAT.type, data=job_size))

    def _print_progress(self, dispatcher: Dispatcher) -> None:
        if self.options.print_progress and dispatcher.taken:
            *done, current = (hop.reference.duration for hop in self._hops[: dispatcher.taken])
            seconds = sum(done) + min(self._status_stamp - self._hop_began, current)
            print(f"{seconds:.3f}", flush=True)


def main() -> int:
    return run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
