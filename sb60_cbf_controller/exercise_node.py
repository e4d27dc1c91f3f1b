"""The node of `sb60 exercise --ros`. It stands in for the planner and the controller."""

if __name__ == "__main__":  # the imports below take a second
    from sb60_core.interrupts import stop_quietly

    stop_quietly()

import sys
import time
from functools import partial

import numpy as np

from sb60_cbf_controller.exercise import blank_tick
from sb60_cbf_controller.rig_exercise import RigExercise
from sb60_core.errors import Sb60Error
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.joint_states import StateAssembler
from sb60_core.ros.messages import Message, ros_message, ros_type
from sb60_core.ros.node import ANY_PUBLISHER, NEWEST, RELIABLE, Sb60Node
from sb60_core.ros.rig_topics import of_boom
from sb60_core.ros.running import run
from sb60_core.telemetry import State, Status
from sb60_description.rig import Rig, scenes_of
from sb60_description.stored import load_stored

_REPORT_PERIOD = 0.1  # s of wall time
_GO = f"/{coordination.RESUME}; clear the space round the boom first"


class ExerciseNode(Sb60Node):
    """Its command changes only on a state, so that the bag holds every change."""

    def __init__(self) -> None:
        super().__init__("sb60_exercise")
        scenes = scenes_of(load_stored(self.options, self.settings)[0])
        self._exercise, rig = RigExercise(scenes, self.settings), Rig(scenes[0].boom)
        self._exercise.paused = self.options.await_resume
        self._timeout = self.settings.supervision.state_timeout
        self._assembler = StateAssembler(self._timeout, rig.names)
        self._command, self._tick, self._labels = 0 * rig.home, blank_tick(), rig.labels
        self._recorded = not self.options.await_recorder
        self._status, self._awaited, self._heard = self._exercise.status, "", -np.inf
        self._commands, self._telemetry = (
            [self.publisher(of_boom(topic, label), self.stream(qos)) for label in rig.labels]
            for topic, qos in ((topics.VELOCITY_COMMAND, NEWEST), (topics.TELEMETRY, RELIABLE))
        )
        self._diagnostics = self.publisher(topics.DIAGNOSTICS, self.stream())
        self._states = self.subscribe(
            topics.JOINT_STATES, self._on_state, self.stream(ANY_PUBLISHER)
        )
        self.subscribe(coordination.RECORDED, self._on_recorded)
        for name in (coordination.PAUSE, coordination.RESUME, coordination.ABORT):
            self.create_service(ros_type(coordination.TRIGGER), name, partial(self._serve, name))
        self.every(_REPORT_PERIOD, self._report)
        if not self.options.lockstep:
            self.every(2 * self.settings.period, self._between_states)
        self.run_first()

    def wind_down(self) -> None:
        self._exercise.abort("the exercise was stopped")

    def has_wound_down(self) -> bool:
        return not self._command.any()

    def _on_recorded(self, _: Message) -> None:
        self._recorded = True

    def _serve(self, name: str, _: Message, response: Message) -> Message:
        self._exercise.paused = name != coordination.RESUME
        if name == coordination.ABORT:
            self._exercise.abort("aborted on request")
        response.success = True
        response.message = "the boom brakes" if self._exercise.paused else "the boom may move again"
        return response

    def _on_state(self, message: Message) -> None:
        if self.options.lockstep:  # where even a lost state earns a tick
            stamp = round(messages.seconds(message.header.stamp), 9)
            if state := self._assembler.add(message):
                self._exercise.measure(stamp, state.positions)
            if not self._exercise.ended:
                self._step(stamp, stamp)
            return
        # The wall clock times the moves, unless a simulator has a pace of its own.
        now, newest = self.ros_time(), None
        clock = now if self.uses_sim_time else time.monotonic()
        for part in [message, *self.backlog(self._states)]:
            if state := self._assembler.add(part, now):
                newest, self._heard = state, time.monotonic()
                if self._exercise.status.state is not State.WAITING or not self._awaits():
                    self._exercise.measure(clock, state.positions)
        if newest:
            self._step(clock, newest.time)

    def _between_states(self) -> None:
        """Keeps a slow driver's watchdog quiet, and brakes if the states stop."""
        silence = time.monotonic() - self._heard
        if silence > self._timeout:
            for message in self.backlog(self._states):  # it may be this node that stalled
                self._on_state(message)
        if time.monotonic() - self._heard > self._timeout:
            now = self.ros_time()
            self._step(now if self.uses_sim_time else time.monotonic(), now)
        elif silence > 2 * self.settings.period:
            self._send()

    def _send(self) -> None:
        for publisher, command in zip(self._commands, self._command, strict=True):
            publisher.publish(messages.command_message(ros_message, command))

    def _step(self, clock: float, stamp: float) -> None:
        self._command, self._tick["time"] = self._exercise.step(clock), stamp
        self._send()
        if self._exercise.status is not self._status:
            self._publish_status()
        for boom, status in enumerate(self._exercise.statuses):
            self._tick["state"], self._tick["command"] = status.state, self._command[boom]
            self._telemetry[boom].publish(messages.telemetry_message(ros_message, self._tick))

    def _awaits(self) -> str:
        if time.monotonic() - self._heard > self._timeout:
            return ": ".join(filter(None, ["joint states", self._assembler.complaint()]))
        for publisher, label in zip(self._commands, self._labels, strict=True):
            if not publisher.get_subscription_count():
                return f"a driver that takes {of_boom(topics.VELOCITY_COMMAND, label).name}"
        return "" if self._recorded else "the recorder"

    def _publish_status(self) -> None:
        self._status = self._exercise.status
        stamp, statuses = float(self._tick["time"]), self._exercise.statuses
        if self._exercise.paused:
            paused = Status(State.PAUSED, "waiting for resume")
            statuses = [paused if one.state is State.JOGGING else one for one in statuses]
        message = messages.statuses_message(ros_message, stamp, statuses, self._labels)
        self._diagnostics.publish(message)

    def _report(self) -> None:
        self._publish_status()
        waits = self._status.state is State.WAITING
        awaited = self._awaits() if waits else _GO if self._exercise.paused else ""
        if awaited and awaited != self._awaited and not self._status.state.is_failure:
            self.get_logger().info(f"waiting for {awaited}")
        self._awaited = awaited
        if self.options.print_progress and not waits:
            print(f"{100 * self._exercise.done:.1f}", flush=True)
        if self._exercise.ended and self.exit_status is None:
            if self._status.state.is_failure:
                raise Sb60Error(self._status.reason)
            self.exit_status = 0


def main() -> int:
    return run(ExerciseNode)


if __name__ == "__main__":
    sys.exit(main())
