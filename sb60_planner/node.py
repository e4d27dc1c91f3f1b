"""sb60_planner_node: sends a job's hops to the controller, and exits when they are done."""

if __name__ == "__main__":  # the imports below take a second
    from sb60_core.interrupts import stop_quietly

    stop_quietly()

import math
import sys
import time
from pathlib import Path

from rclpy.duration import Duration

from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.messages import Message, ros_message
from sb60_core.ros.node import ANY_PUBLISHER, Sb60Node, run
from sb60_core.ros.trajectories import reference_messages
from sb60_core.settings import load_settings, read_parameters
from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Hop, Itinerary
from sb60_description.stored import load_stored
from sb60_planner.dispatch import Dispatcher
from sb60_planner.homing import hops_from, way_home
from sb60_planner.readers import read_tour
from sb60_planner.tours import plan_tour
from sb60_planner.waiting import StartGate, controller_wait, resume_wait

_SAME_START = 2e-3  # rad or m from the start of a plan, up to which it is kept
_SAME_START_IF_LEAKING = 0.01  # real cylinders creep while the nodes start
_WAIT_LOG_PERIOD = 1.0  # s, at least, between lines that say what the node waits for


class PlannerNode(Sb60Node):
    """Waits for a controller and a boom at rest. It sets out from where the boom stands."""

    def __init__(self) -> None:
        super().__init__("sb60_planner")
        self._scene, stored = load_stored(self.options, self.settings)
        self._names = self._scene.boom.names
        self._plans = self.publisher(topics.PLAN)
        self._start, self._index = self._scene.boom.home, self.options.setup - 1 if stored else 0
        # Planning from home first refuses a bad tour before any other node is needed.
        self._adopt(stored or plan_tour(self._tour, self._scene, self.settings))
        self._gate = StartGate(self.options, self.settings.supervision.rest_tolerance, self._names)
        if self.options.await_resume:
            service = self.resolve_service_name(coordination.RESUME)
            self._gate.resume = resume_wait(service, self._itinerary, self._index)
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
        self._itinerary, index, outline = itinerary, self._index, itinerary.thinned().to_json()
        self._take(itinerary.setups[index].hops)
        for note in itinerary.notes:
            self.get_logger().info(note)
        self._plans.publish(messages.plan_message(ros_message, outline, index, self.settings))

    def _take(self, hops: tuple[Hop, ...]) -> None:
        self._hops, self._targets = hops, len(hops)
        if self.options.return_home:
            self._hops += (way_home(hops[-1].reference.postures[-1], self._scene, self.settings),)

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
            self._start = positions
            if self.options.itinerary:
                job = self._itinerary, self._index, self._scene, self.settings
                self._take(hops_from(positions, *job))
            else:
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
            self.get_logger().info(f"all {self._targets} targets are reached")
            self.exit_status = 0

    def _send(self, index: int) -> None:
        """A repeat keeps its stamp, by which the controller knows it."""
        if not self._offer or self._offer[0] != index:
            hop, stamp = self._hops[index], coordination.request_stamp(self._stamp(index))
            self._offer = index, reference_messages(ros_message, stamp, hop.reference, self._names)
            count = f" ({index + 1}/{self._targets})" if index < self._targets else ""
            self.get_logger().info(f"moving to {hop.target.name}{count}")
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
