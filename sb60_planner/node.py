"""sb60_planner_node: sends a job's hops to the controller, and exits when they are done."""

if __name__ == "__main__":  # the imports below take a second
    from sb60_core.interrupts import stop_quietly

    stop_quietly()

import math
import sys
import time
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np
from rclpy.duration import Duration

from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.messages import Message, ros_message
from sb60_core.ros.node import ANY_PUBLISHER, LOCKSTEP, Sb60Node
from sb60_core.ros.rig_topics import ANSWER, OPEN_ENDED, STEPS
from sb60_core.ros.running import run
from sb60_core.settings import load_settings, read_parameters
from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Hop, Itinerary
from sb60_description.rig import Rig, scenes_of
from sb60_description.stored import load_stored
from sb60_planner.conductor import Conductor
from sb60_planner.dispatch import Dispatcher
from sb60_planner.executive import is_plain
from sb60_planner.homing import hops_from, way_home
from sb60_planner.hop_sender import HopSender
from sb60_planner.readers import read_tour
from sb60_planner.rig_homing import Homing
from sb60_planner.round_executive import executive_for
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
        self._rig = Rig(self._scene.boom)
        self._plans = self.publisher(topics.PLAN)
        self._start, self._index = self._scene.boom.home, self.options.setup - 1 if stored else 0
        # Planning from home first refuses a bad tour before any other node is needed.
        self._adopt(stored or plan_tour(self._tour, self._scene, self.settings))
        tolerance = self.settings.supervision.rest_tolerance
        self._gates = [StartGate(self.options, tolerance, boom.names) for boom in self._rig]
        if self.options.await_resume:
            service = self.resolve_service_name(coordination.RESUME)
            for gate in self._gates:
                gate.resume = resume_wait(service, self._itinerary, self._index)
        self._awaited, self._wait_logged = "", -math.inf
        self._statuses: list[Status] = []
        self._status_stamp = self._hop_began = self._job_began = 0.0
        self._dispatchers: Sequence[Dispatcher] = ()  # one for each boom, once the job has begun
        self._conductor: Conductor | None = None  # unless one boom follows its plan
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
        self._senders = [HopSender(self, boom) for boom in self._rig]
        if not self._is_plain:
            self._steps, self._answers = (self.publisher(one, LOCKSTEP) for one in (STEPS, ANSWER))
        self._heartbeats = self.publisher(coordination.HEARTBEAT, self.stream())
        self._start_up_inputs = [
            self.subscribe(topics.JOINT_STATES, self._on_state, self.stream(ANY_PUBLISHER)),
            self.subscribe(coordination.RECORDED, self._on_recorded),
        ]
        self.subscribe(topics.DIAGNOSTICS, self._on_diagnostics, self.stream())
        self.every(coordination.HEARTBEAT_PERIOD, self._on_timer)

    def wind_down(self) -> None:
        if self._conductor:
            for publisher in (self._steps, self._answers):
                publisher.wait_for_all_acked(Duration(seconds=1))
        if self._dispatchers:
            self._beat(0)
            self._heartbeats.wait_for_all_acked(Duration(seconds=1))

    def _adopt(self, itinerary: Itinerary) -> None:
        self._itinerary, index, outline = itinerary, self._index, itinerary.thinned().to_json()
        folder = Path(self.options.run_folder) if self.options.run_folder else None
        self._work = executive_for(itinerary, self._rig, self.settings, index, folder)
        self._is_plain = is_plain(self._work, len(self._rig))
        if self._is_plain:
            self._take(itinerary.setups[index].hops)
        for note in itinerary.notes:
            self.get_logger().info(note)
        self._plans.publish(messages.plan_message(ros_message, outline, index, self.settings))

    def _take(self, hops: tuple[Hop, ...]) -> None:
        self._hops, self._targets = hops, len(hops)
        if self.options.return_home:
            self._hops += (way_home(hops[-1].reference.postures[-1], self._scene, self.settings),)

    def _on_state(self, message: Message) -> None:
        for gate in self._gates:
            gate.see(message)

    def _on_recorded(self, _: Message) -> None:
        for gate in self._gates:
            gate.recorded = True

    def _on_diagnostics(self, message: Message) -> None:
        if statuses := messages.read_statuses(message, self._rig.labels):
            self._statuses, self._status_stamp = statuses, messages.seconds(message.header.stamp)
            self._dispatch(statuses)

    def _on_timer(self) -> None:
        if self.exit_status is not None:
            return
        if self._dispatchers:
            self._beat(OPEN_ENDED if self._conductor else len(self._hops))
            self._dispatch()
            self._print_progress()
            held = (s for s in self._statuses if s.state in (State.PAUSED, State.JOGGING))
            self._tell_wait(next(map(controller_wait, held), ""))
            return
        for gate, status, label in zip_longest(self._gates, self._statuses, self._rig.labels):
            if missing := gate.missing(status):
                self._tell_wait(missing + f" ({label} boom)" * bool(label and status))
                return
        self._begin(np.array([gate.positions for gate in self._gates]))

    def _tell_wait(self, awaited: str) -> None:
        if awaited != self._awaited and time.monotonic() - self._wait_logged >= _WAIT_LOG_PERIOD:
            self._awaited = awaited
            if awaited:
                self._wait_logged = time.monotonic()
                self.get_logger().info(f"waiting for {awaited}")

    def _begin(self, positions: Array) -> None:
        same = _SAME_START_IF_LEAKING if self.settings.identified.given else _SAME_START
        same, now = max(same, self.settings.supervision.rest_tolerance), time.monotonic()
        if not self._is_plain:
            start = scenes_of(self._scene), self.settings, positions, same, self.options.return_home
            executive = Homing(self._work, *start)
            self._conductor = Conductor(executive, self._statuses, now, self.options.lockstep)
            self._dispatchers = self._conductor.couriers
        elif abs(positions[0] - self._start).max() > same:
            self._plan_from(positions[0])
            return
        else:
            self._dispatchers = [Dispatcher(self._hops, self._statuses[0], now)]
        self._job_began = self._stamp()
        for subscription in self._start_up_inputs:
            self.destroy_subscription(subscription)
        self._beat(OPEN_ENDED if self._conductor else len(self._hops))

    def _plan_from(self, start: Array) -> None:
        self._start = start
        if self.options.itinerary:
            self._take(hops_from(start, self._itinerary, self._index, self._scene, self.settings))
        else:
            self._adopt(plan_tour(self._tour, self._scene, self.settings, start))
        self._gates[0].rest.restart()  # the boom may have moved meanwhile, so look again

    def _dispatch(self, statuses: Sequence[Status] = ()) -> None:
        if not self._dispatchers or self.exit_status is not None:
            return
        first, now = self._dispatchers[0], time.monotonic()
        taken = first.taken
        for dispatcher, status in zip(self._dispatchers, statuses, strict=False):
            dispatcher.hear(status, now)
        if first.taken > taken:
            self._hop_began = self._status_stamp
        if self._conductor:
            self._conduct(self._conductor)
        else:  # the dispatcher sends the hops, but a round's executive keeps the journal
            told = Status(State.IDLE, "", first.taken, first.finished)
            self._work.answer(self._stamp() - self._job_began, [told])
        for boom, dispatcher in enumerate(self._dispatchers):
            if (index := dispatcher.due(time.monotonic(), self.options.lockstep)) is not None:
                self._send(boom, index, dispatcher.hops[index])
        if not self._conductor and first.is_done:
            self.get_logger().info(f"all {self._targets} targets are reached")
            self.exit_status = 0

    def _conduct(self, conductor: Conductor) -> None:
        stamp = self._stamp()
        if (steps := conductor.steps(self._statuses, stamp - self._job_began)) is None:
            return
        for step in steps:
            self._steps.publish(messages.text_message(ros_message, step.to_json(stamp)))
        self._answers.publish(ros_message(ANSWER.type, data=conductor.answer.numbers()))
        if conductor.is_done:
            conductor.check_outcome(self._work)
            self.get_logger().info("the set-up is over")
            self.exit_status = 0

    def _send(self, boom: int, index: int, hop: Hop) -> None:
        if self._senders[boom].send(index, hop, self._stamp()):
            is_counted = self._is_plain and index < self._targets
            count = f" ({index + 1}/{self._targets})" if is_counted else ""
            who = f"{label}: " if (label := self._rig.labels[boom]) else ""
            self.get_logger().info(f"{who}moving to {hop.target.name}{count}")

    def _stamp(self) -> float:
        if self.options.lockstep:  # the time of the tick that will start a hop
            has_ticked = any(dispatcher.taken for dispatcher in self._dispatchers)
            return self._status_stamp + self.settings.period * has_ticked
        return self.ros_time()

    def _beat(self, job_size: int) -> None:
        self._heartbeats.publish(ros_message(coordination.HEARTBEAT.type, data=job_size))

    def _print_progress(self) -> None:
        if not self.options.print_progress:
            return
        if self._conductor:
            print(f"{self._work.progress:.3f}", flush=True)
        elif taken := self._dispatchers[0].taken:
            *done, current = (hop.reference.duration for hop in self._hops[:taken])
            seconds = sum(done) + min(self._status_stamp - self._hop_began, current)
            print(f"{seconds:.3f}", flush=True)


def main() -> int:
    return run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
