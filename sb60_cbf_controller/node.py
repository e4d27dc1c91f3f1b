"""sb60_controller_node: the controller between /joint_states and the velocity command."""

if __name__ == "__main__":  # the imports below take a second
    from sb60_core.interrupts import stop_quietly

    stop_quietly()

import math
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sb60_cbf_controller.boom_port import BoomPort, offer_services
from sb60_cbf_controller.pacing import ClockGuard, Pacer
from sb60_cbf_controller.rig_controller import RigController
from sb60_core.joints import Array
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.messages import Message, ros_message
from sb60_core.ros.node import ANY_PUBLISHER, LOCKSTEP, NEWEST_OF_ANY, Sb60Node
from sb60_core.ros.rig_topics import ANSWER, OPEN_ENDED, Answer, of_boom
from sb60_core.ros.running import run
from sb60_core.telemetry import State, Status
from sb60_description.rig import scenes_of
from sb60_description.stored import load_stored

_STATUS_PERIOD = 0.1  # s of wall time between repeats of an unchanged status
_REFUSAL_SHOWN = 2.0  # s
_REQUESTS = (topics.JOINT_JOG, topics.TWIST, topics.REFERENCE, topics.JOINT_TRAJECTORY)


class ControllerNode(Sb60Node):
    """On the wall clock it ticks whatever comes. In lockstep it answers each state once.

    All booms of a rig are in this one node, since each must know what the others were just sent.
    """

    def __init__(self) -> None:
        super().__init__("sb60_controller")
        scenes = scenes_of(load_stored(self.options, self.settings)[0])
        self._rig, self._labels = (
            RigController(scenes, self.settings),
            [s.boom.label for s in scenes],
        )
        timeout = self.settings.supervision.state_timeout
        self._pacer, self._guard = Pacer(self.settings.period), ClockGuard(timeout)
        self._unanswered, self._due = False, 0.0  # lockstep: whether a tick is due, and its time
        self._tick_stamp = self._commanded = 0.0
        self._plant_brakes = math.inf  # from this time on, by its watchdog
        self._statuses, self._status_sent = self._rig.statuses, -math.inf
        self._refusal, self._refused = "", -math.inf
        self._is_led = self._has_ended = False  # by an executive, which answers each change
        self._executive_said: Answer | None = None
        clocks = self._now, self._stamp_now, self._look
        self._ports = [BoomPort(self, boom, *clocks) for boom in self._rig.booms]
        for boom in self._rig.booms if self.options.await_resume else ():
            boom.pause()
        self._connect()
        self.run_first()

    def _connect(self) -> None:
        self._diagnostics = self.publisher(topics.DIAGNOSTICS, self.stream())
        self._states = self.subscribe(
            topics.JOINT_STATES, self._on_state, self.stream(ANY_PUBLISHER)
        )
        self.subscribe(coordination.HEARTBEAT, self._on_heartbeat, self.stream(NEWEST_OF_ANY))
        self.subscribe(ANSWER, self._on_answer, LOCKSTEP)
        for topic in _REQUESTS if len(self._ports) > 1 else ():
            self.subscribe(topic, partial(self._ask_which, topic), NEWEST_OF_ANY, raw=True)
        offer_services(self, self._ports)
        self.every(self.settings.period, self._on_timer)
        if self.uses_sim_time:  # which may run faster than the wall clock
            self.create_timer(self.settings.period, self._on_timer)

    def wind_down(self) -> None:
        self._is_led = False
        for port in self._ports:
            if port.link.has_hop and not port.controller.status.state.is_failure:
                port.abort("the controller was stopped")
            port.controller.pause()  # locks out the operator

    def has_wound_down(self) -> bool:
        return self._rig.at_rest and not any(port.is_busy for port in self._ports)

    def refuse(self, cause: str) -> None:
        self._refusal, self._refused = cause, time.monotonic()
        super().refuse(cause)

    def _ask_which(self, topic: topics.Topic, _: bytes) -> None:
        choices = " or ".join(of_boom(topic, label).name for label in self._labels)
        self.refuse(f"{topic.name} does not say which boom is meant; use {choices}")

    def _now(self) -> float:
        if self.options.lockstep:
            return self._due
        return self._guard.now(self.ros_time(), time.monotonic())

    def _stamp_now(self) -> float:
        return self._due if self.options.lockstep else self.ros_time()

    def _on_state(self, message: Message) -> None:
        if self.options.lockstep:
            for port in self._ports:
                if state := port.assembler.add(message):
                    port.state, self._unanswered, self._due = state, True, state.time
            if not message.name:  # the sim lost this state
                self._unanswered, self._due = True, messages.seconds(message.header.stamp)
            self._answer()
            return
        # After a delay, one tick on the newest state is worth more than a tick on each.
        waiting, newest = [message, *self.backlog(self._states)], None
        now = self._now()
        for part in waiting:
            whole = None
            for index, port in enumerate(self._ports):
                if state := port.assembler.add(part, now - self._guard.offset):
                    port.state = newest = whole = state
                    self._rig.measure(index, state.time + self._guard.offset, state.positions)
            if whole:
                self._pacer.see_state(whole.time)
        if newest and self._pacer.state_ticks(now):
            self._tick(now, newest.time)

    def _on_timer(self) -> None:
        for port in self._ports:
            port.serve()
        if self.options.lockstep:
            self._answer()
        elif self._pacer.timer_ticks(now := self._now()):
            self._tick(now, now - self._guard.offset)
        if time.monotonic() - self._status_sent >= _STATUS_PERIOD:
            self._publish_status()

    def _on_heartbeat(self, message: Message) -> None:
        self._is_led = message.data == OPEN_ENDED and self.exit_status is None
        for port in self._ports:
            port.link.hear(time.monotonic(), message.data)

    def _on_answer(self, message: Message) -> None:
        self._executive_said, self._has_ended = Answer.read(message.data), False
        if self.options.lockstep:
            self._answer()

    def _answer(self) -> None:
        """Lockstep. Time stands until the next hop is here, as it does in one process."""
        if self._unanswered and all(port.state for port in self._ports) and self._has_work():
            self._unanswered = False
            self._measure_due()
            self._tick(self._due, self._due)

    def _has_work(self) -> bool:
        said = self._executive_said
        if said and said.is_done and not self._has_ended:
            return True
        if not self._is_led:
            return any(port.link.has_work for port in self._ports)
        news = tuple(status.news for status in self._statuses)
        return said == Answer(False, news, tuple(port.hops_taken for port in self._ports))

    def _measure_due(self) -> None:
        for index, port in enumerate(self._ports):
            if port.state and port.state.time == self._due:
                self._rig.measure(index, self._due, port.state.positions)

    def _look(self) -> None:
        is_first = self.options.lockstep and self._statuses[0].state is State.WAITING
        if is_first and all(port.state for port in self._ports):
            self._measure_due()
            self._rig.step(self._due)

    def _tick(self, now: float, stamp: float) -> None:
        said, rig, began = self._executive_said, self._rig, time.monotonic()
        is_at_work = self._is_led and self._ports[0].link.is_watched and said and not said.is_done
        rig.keep_stations(bool(is_at_work))
        self._make_up_for_stall(now)
        for boom in rig.booms if self._guard.stopped else ():
            boom.fault("the ROS clock stands still (is use_sim_time meant to be set?)")
        self._send(rig.step(now), now, began)
        self._tick_stamp = stamp
        if rig.statuses is not self._statuses:
            self._statuses = rig.statuses
            self._publish_status()
        for port in self._ports:
            port.report(stamp)
        if said and said.is_done and self.options.lockstep:
            self._has_ended = rig.at_rest

    def _send(self, commands: Sequence[Array], now: float, began: float) -> None:
        """Unless this tick stalled until the plant braked. The next one then makes up for that."""
        period, late = self.settings.period, time.monotonic() - began
        if not self.options.lockstep and late > period + max(self._plant_brakes - now, 0.0):
            self._plant_brakes = max(self._plant_brakes, now + period)
            return
        for port, command in zip(self._ports, commands, strict=True):
            port.commands.publish(messages.command_message(ros_message, command))
        self._commanded, self._plant_brakes = now, now + self.settings.actuators.watchdog

    def _make_up_for_stall(self, now: float) -> None:
        """Brake as the plant's watchdog has, or the next command would jump back to speed."""
        while self._plant_brakes < now - self.settings.period:
            if self._rig.at_rest:
                self._plant_brakes = math.inf
                return
            for boom in (boom for boom in self._rig.booms if not boom.at_rest):
                boom.fault(f"the controller stalled for {1e3 * (now - self._commanded):.0f} ms")
            self._rig.step(self._plant_brakes)
            self._plant_brakes += self.settings.period

    def _publish_status(self) -> None:
        self._status_sent = time.monotonic()
        statuses = list(map(self._explained, self._statuses, self._ports))
        message = messages.statuses_message(ros_message, self._tick_stamp, statuses, self._labels)
        self._diagnostics.publish(message)

    def _explained(self, status: Status, port: BoomPort) -> Status:
        """`status` with what only the node knows."""
        reasons = [status.reason]
        if status.state in (State.WAITING, State.FAULT):
            reasons.append(port.assembler.complaint())
        if time.monotonic() - self._refused < _REFUSAL_SHOWN:
            reasons.append(f"refused: {self._refusal}")
        return replace(status, reason="; ".join(filter(None, reasons)))


def main() -> int:
    return run(ControllerNode)


if __name__ == "__main__":
    sys.exit(main())
