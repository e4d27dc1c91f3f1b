"""sb60_controller_node: the controller between /joint_states and the velocity command."""

if __name__ == "__main__":  # the imports below take a second
    from sb60_core.interrupts import stop_quietly

    stop_quietly()

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sb60_cbf_controller import operator_input
from sb60_cbf_controller.action_server import Controls, offer_action
from sb60_cbf_controller.controller import Controller
from sb60_cbf_controller.first_uses import rehearse
from sb60_cbf_controller.pacing import ClockGuard, Pacer
from sb60_cbf_controller.planner_link import PlannerLink
from sb60_core.errors import InputError
from sb60_core.joint_path import JointPath
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.hop_reader import HopReader, ReceivedHop, Start
from sb60_core.ros.joint_states import StateAssembler, WholeState
from sb60_core.ros.joint_trajectories import time_since_start
from sb60_core.ros.messages import Message, ros_message, ros_type
from sb60_core.ros.node import ANY_PUBLISHER, NEWEST, NEWEST_OF_ANY, Sb60Node, run
from sb60_core.telemetry import State, Status
from sb60_description.stored import load_stored

_STATUS_PERIOD = 0.1  # s of wall time between repeats of an unchanged status
_REFUSAL_SHOWN = 2.0  # s


class ControllerNode(Sb60Node):
    """On the wall clock it ticks whatever comes. In lockstep it answers each state once."""

    def __init__(self) -> None:
        super().__init__("sb60_controller")
        self._scene, _ = load_stored(self.options, self.settings)
        self._names = self._scene.boom.names
        self._controller = Controller(self._scene, self.settings)
        if self.options.await_resume:
            self._controller.pause()
        limits = self.settings.supervision
        self._link = PlannerLink(self._controller, limits.planner_timeout)
        self._assembler = StateAssembler(limits.state_timeout, self._names)
        self._pacer, self._guard = Pacer(self.settings.period), ClockGuard(limits.state_timeout)
        rate = self._scene.boom.rates(self.settings.rate_profile)[0]
        self._hops = HopReader(self._measured_start, self._names, rate)
        self._hops.needs_posture = self.options.lockstep
        self._state: WholeState | None = None
        self._unanswered, self._due = False, 0.0  # lockstep: whether a tick is due, and its time
        self._tick_stamp = self._ticked = 0.0
        self._status, self._status_sent = self._controller.status, -math.inf
        self._refusal, self._refused = "", -math.inf
        rehearse(self._scene.boom)
        self._connect()
        controls = Controls(self._controller, self._names, rate, self._follow_joints, self._stop)
        self._action = offer_action(self, controls)
        self.run_first()

    def _connect(self) -> None:
        self._commands = self.publisher(topics.VELOCITY_COMMAND, self.stream(NEWEST))
        self._telemetry = self.publisher(topics.TELEMETRY, self.stream())
        self._margins = self.publisher(topics.MARGINS)
        self._diagnostics = self.publisher(topics.DIAGNOSTICS, self.stream())
        self._states = self.subscribe(
            topics.JOINT_STATES, self._on_state, self.stream(ANY_PUBLISHER)
        )
        self.subscribe(topics.JOINT_JOG, self._jog, NEWEST_OF_ANY)
        self.subscribe(topics.TWIST, self._twist, NEWEST_OF_ANY)
        self.subscribe(coordination.HEARTBEAT, self._on_heartbeat, self.stream(NEWEST_OF_ANY))
        self.read_hops(self._hops)
        self.read_into(self._hops, topics.JOINT_TRAJECTORY)
        for name, action, answer in (
            (coordination.PAUSE, self._controller.pause, "the boom brakes, and stands"),
            (coordination.RESUME, self._controller.resume, "the boom may move again"),
            (coordination.ABORT, self._abort, "the boom brakes, and the hop is dropped"),
        ):
            serve = partial(_serve, action, answer)
            self.create_service(ros_type(coordination.TRIGGER), name, serve)
        self.every(self.settings.period, self._on_timer)
        if self.uses_sim_time:  # which may run faster than the wall clock
            self.create_timer(self.settings.period, self._on_timer)

    def wind_down(self) -> None:
        if self._link.has_hop and not self._status.state.is_failure:
            self._abort("the controller was stopped")
        self._controller.pause()  # locks out the operator

    def has_wound_down(self) -> bool:
        return self._controller.at_rest and not (self._action and self._action.is_busy)

    def refuse(self, cause: str) -> None:
        self._refusal, self._refused = cause, time.monotonic()
        super().refuse(cause)

    def _now(self) -> float:
        if self.options.lockstep:
            return self._due
        return self._guard.now(self.ros_time(), time.monotonic())

    def _on_state(self, message: Message) -> None:
        if self.options.lockstep:
            if state := self._assembler.add(message):
                self._state, self._unanswered, self._due = state, True, state.time
            elif not message.name:  # the sim lost this state
                self._unanswered, self._due = True, messages.seconds(message.header.stamp)
            self._answer()
            return
        # After a delay, one tick on the newest state is worth more than a tick on each.
        waiting, newest = [message, *self.backlog(self._states)], None
        now = self._now()
        for part in waiting:
            if state := self._assembler.add(part, now - self._guard.offset):
                self._state = newest = state
                self._controller.measure(state.time + self._guard.offset, state.positions)
                self._pacer.see_state(state.time)
        if newest and self._pacer.state_ticks(now):
            self._tick(now, newest.time)

    def _on_timer(self) -> None:
        for hop in self._hops.take():
            try:
                self._follow(hop)
            except InputError as refusal:
                self.refuse(str(refusal))
        if self._action:
            self._action.serve(self._stamp_now(), self._state)
        if self.options.lockstep:
            self._answer()
        else:
            self._link.watch(time.monotonic())
            self._hops.needs_posture = self._link.is_watched
            if self._pacer.timer_ticks(now := self._now()):
                self._tick(now, now - self._guard.offset)
        if time.monotonic() - self._status_sent >= _STATUS_PERIOD:
            self._publish_status()

    def _answer(self) -> None:
        """Lockstep. Time stands until the next hop is here, as it does in one process."""
        if self._state and self._unanswered and self._link.has_work:
            self._unanswered = False
            if self._state.time == self._due:
                self._controller.measure(self._due, self._state.positions)
            self._tick(self._due, self._due)

    def _tick(self, now: float, stamp: float) -> None:
        controller = self._controller
        self._make_up_for_stall(now)
        if self._guard.stopped:
            controller.fault("the ROS clock stands still (is use_sim_time meant to be set?)")
        self._commands.publish(messages.command_message(ros_message, controller.step(now)))
        self._tick_stamp = stamp
        if controller.status is not self._status:
            self._status = controller.status
            self._publish_status()
        controller.telemetry["time"] = stamp
        self._telemetry.publish(messages.telemetry_message(ros_message, controller.telemetry))
        if self._state and self._margins.get_subscription_count():
            names, margins = self._scene.names, controller.margins
            self._margins.publish(messages.margins_message(ros_message, names, margins))

    def _make_up_for_stall(self, now: float) -> None:
        """Brake as the plant's watchdog has, or the next command would jump back to speed."""
        last, self._ticked = self._ticked, now
        missed = last + self.settings.actuators.watchdog
        while missed < now - self.settings.period and not self._controller.at_rest:
            self._controller.fault(f"the controller stalled for {1e3 * (now - last):.0f} ms")
            self._controller.step(missed)
            missed += self.settings.period

    def _publish_status(self) -> None:
        self._status_sent = time.monotonic()
        status = self._explained(self._status)
        self._diagnostics.publish(messages.status_message(ros_message, self._tick_stamp, status))

    def _explained(self, status: Status) -> Status:
        """`status` with what only the node knows."""
        reasons = [status.reason]
        if status.state in (State.WAITING, State.FAULT):
            reasons.append(self._assembler.complaint())
        if time.monotonic() - self._refused < _REFUSAL_SHOWN:
            reasons.append(f"refused: {self._refusal}")
        return replace(status, reason="; ".join(filter(None, reasons)))

    def _follow(self, hop: ReceivedHop) -> None:
        if hop.is_empty:
            self._stop("an empty trajectory came")
        elif hop.path:
            self._follow_joints(hop.path, hop.stamp)
        elif hop.reference is None:
            raise InputError(hop.refusal)
        else:
            if not self.options.lockstep:
                lifetime = coordination.REFERENCE_LIFETIME
                operator_input.refuse_stale("reference", hop.stamp, self.ros_time(), lifetime)
            self._link.follow(time.monotonic(), hop.reference)

    def _follow_joints(self, path: JointPath, stamp: float) -> None:
        if self.options.lockstep and self._state and self._status.state is State.WAITING:
            self._controller.measure(self._due, self._state.positions)
            self._controller.step(self._due)  # the path sets out from what a tick has seen
        since = time_since_start(stamp, path.points, self._stamp_now())
        self._link.follow_joints(time.monotonic(), path, since)

    def _stop(self, reason: str) -> None:
        # In lockstep, only an abort keeps time running while the boom brakes.
        (self._link.abort if self.options.lockstep else self._link.stop)(time.monotonic(), reason)

    def _stamp_now(self) -> float:
        return self._due if self.options.lockstep else self.ros_time()

    def _jog(self, message: Message) -> None:
        lifetime = self.settings.supervision.operator_timeout
        velocities = operator_input.read_jog(message, self.ros_time(), lifetime, self._names)
        self._controller.jog(self._now(), velocities)

    def _twist(self, message: Message) -> None:
        if start := self._measured_start():
            lifetime = self.settings.supervision.operator_timeout
            twist = operator_input.read_tool_twist(
                message, self.ros_time(), lifetime, start[1], self._names
            )
            self._controller.twist(self._now(), twist)

    def _on_heartbeat(self, message: Message) -> None:
        self._link.hear(time.monotonic(), message.data)

    def _abort(self, reason: str = "aborted on request") -> None:
        self._link.abort(time.monotonic(), reason)

    def _measured_start(self) -> Start | None:
        if not (state := self._state):
            return None
        trace = self._scene.boom.trace(state.positions)  # unlike `pose`, safe in any thread
        return trace.tips[0], trace.orientations[0], state.positions


def _serve(action: Callable[[], None], answer: str, _: Message, response: Message) -> Message:
    action()
    response.success, response.message = True, answer
    return response


def main() -> int:
    return run(ControllerNode)


if __name__ == "__main__":
    sys.exit(main())
