"""Decides each tick what the filter is asked to do, and says why. Times are in seconds."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sb60_cbf_controller import tick
from sb60_cbf_controller.handover import Handover
from sb60_cbf_controller.hop_progress import HopProgress
from sb60_cbf_controller.measurement import Measurement
from sb60_cbf_controller.safety_filter import NO_KNOTS, SafetyFilter, checked_request
from sb60_cbf_controller.tolerances import noise_note, steadied_limits
from sb60_core.actuator import PLANT_STEP
from sb60_core.compiled import floats_from
from sb60_core.errors import InputError
from sb60_core.joint_path import JointPath
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_core.telemetry import TELEMETRY_SIZE, State, Status
from sb60_description.scene import Scene

_REASONS = {
    State.TRACKING: "following the reference",
    State.SETTLING: "waiting for the tool to be measured at the target",
    State.HOLDING: "the target is reached",
}
_TAKEN_OVER = (State.PAUSED, "the operator took over; resume to go on with the hop")


class Controller:
    """The same object runs in the node and in the in-process loop.

    `step` returns a live view, and `margins` and `telemetry` are such views: copy to keep them.
    """

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self._filter = SafetyFilter(scene, settings)
        self.margins, self.telemetry = self._filter.margins, self._filter.telemetry
        self.status = Status(State.WAITING, "no whole joint state yet")
        self._told: tuple = ()  # its parts, which are quicker to compare
        self._limits = steadied_limits(self._filter.scene, settings)
        work = self._filter.work
        self._measurement = Measurement(
            self._filter.readings, work["rate"], self._limits, self._filter.scene.boom.names
        )
        self._handover = Handover(work, self._limits)
        self._outcome = floats_from(work, "step", 5)
        self.telemetry_row = floats_from(work, "telemetry", TELEMETRY_SIZE)
        self._header: Any = self.telemetry_row.data  # a memoryview, which is quick to write
        self._period_steps = round(settings.period / PLANT_STEP)
        self._last_step: int | None = None
        self._hop: HopProgress | None = None
        self._held: HopProgress | None = None  # the last hop that reached its target
        self._held_reason, self._tolerances = "", settings.supervision
        self._started = self._finished = 0
        self._halt: tuple[State, str] | None = None  # why the hop stands, until it is resumed
        self._paused = False
        self._operator_task, self._operator_until = tick.STOP, -math.inf
        self._operator_locked = False
        self._jogging = [
            (State.JOGGING, f"held back by {held}" if held else "following the operator")
            for held in self._filter.obstacles
        ]

    @property
    def at_rest(self) -> bool:
        return self._filter.at_rest

    @property
    def hop(self) -> HopProgress | None:
        """The one under way, or halted."""
        return self._hop

    @property
    def halt(self) -> tuple[State, str] | None:
        """Why the boom stands until `resume`, or until the next hop."""
        return self._halt

    def measure(self, time: float, positions: Array) -> None:
        """Take a whole joint state, sampled at `time`."""
        self._measurement.take(time, positions)

    def follow(self, reference: Reference) -> None:
        """Start a hop, in place of any that is under way. A pause stays in force."""
        self._begin(self._handover.to_reference(reference, self._hop, self.status.state))

    def follow_joints(self, path: JointPath, since: float | None = None) -> None:
        """The same for joints. The path's start was `since` seconds ago; by default it is now."""
        if self.status.state is State.WAITING:
            raise InputError("a joint trajectory came before the first whole joint state")
        self._begin(self._handover.to_joints(path, since, self._hop, self.status.state))

    def stop(self) -> None:
        """Brake and drop the hop, which is no failure."""
        if self._hop:
            self._hop = self._halt = None

    def jog(self, now: float, velocities: ArrayLike) -> None:
        """An operator's joint velocities. They lapse unless they are repeated."""
        values = checked_request(velocities, DOF, "joint velocities")
        self._request(now, tick.JOG, values * (abs(values) >= self._limits.dead_zone))

    def twist(self, now: float, twist: ArrayLike) -> None:
        """An operator's tool twist in `world`, linear then angular."""
        parts = checked_request(twist, 6, "twist").reshape(2, 3)
        counts = np.linalg.norm(parts, axis=1, keepdims=True) >= self._limits.dead_zone
        self._request(now, tick.TWIST, (parts * counts).ravel())

    def pause(self) -> None:
        """Brake, and stand until `resume`."""
        self._paused = True

    def resume(self) -> None:
        """End a pause, a halt or the monitor's fault. A hop goes on from where the boom stopped."""
        self._filter.resume()
        self._paused, self._halt, self._operator_locked = False, None, False
        if self._hop:
            self._hop.restart_watch()

    def abort(self, reason: str = "aborted on request") -> None:
        """Brake and drop the hop. An operator must let go before the boom moves again."""
        self._hop, self._halt = None, (State.ABORTED, reason)
        self._paused, self._operator_locked = False, True

    def fault(self, reason: str) -> None:
        """Brake until the next good state. A hop stands until `resume`."""
        self._measurement.fault = reason
        self._filter.start_anew()
        self._halt_hop(reason)

    def _halt_hop(self, reason: str) -> None:
        if self._hop and not (self._halt and self._halt[0].is_failure):
            self._halt = State.FAULT, reason

    def step(self, now: float) -> Array:
        """The joint velocities to send."""
        safety, measurement, hop = self._filter, self._measurement, self._hop
        last = self._last_step
        self._last_step = step = round(now / PLANT_STEP)
        elapsed = self._period_steps if last is None else step - last
        if elapsed < 0:
            self._operator_until, elapsed = -math.inf, self._period_steps
            self.fault("the clock went backwards")
        age = measurement.age(now)
        if measurement.fault:
            self.fault(measurement.fault)
        if age is None:
            state, reason = self._stand_blind(elapsed)
        elif safety.fault_flag[0]:
            state, reason = self._stand(elapsed, age)
        elif now <= self._operator_until and not (self._paused or self._operator_locked):
            self._halt = (self._halt or _TAKEN_OVER) if hop else None
            safety.run(self._operator_task, NO_KNOTS, 0.0, elapsed, age)
            state, reason = self._jogging[safety.blocker[0]]
        elif hop and not (self._paused or self._halt):
            state, reason = self._follow(hop, elapsed, age)
        else:
            state, reason = self._stand(elapsed, age)
        if safety.fault_flag[0] and (latched := safety.fault):
            self._halt_hop(latched)
            state, reason = State.FAULT, latched
        header = self._header
        header[0], header[3] = now, hop.clock if hop else 0.0
        if (told := (state, reason, self._started, self._finished)) != self._told:
            self._told, self.status = told, Status(*told)
            header[1], header[2] = state, self._started - 1
        return safety.command

    def _begin(self, hop: HopProgress) -> None:
        self._hop = hop
        self._started += 1
        if not self._handover.is_stream:  # whose next message is no decision to go on
            self._halt = None

    def _request(self, now: float, task: int, values: Array) -> None:
        moves = any(values.tolist())
        if not moves or now > self._operator_until:
            self._operator_locked = False
        self._filter.request[: len(values)] = values
        # A joystick at rest sends zeros, which must not take over from a hop.
        self._operator_until = now + self._limits.operator_timeout if moves else -math.inf
        self._operator_task = task

    def _follow(self, hop: HopProgress, elapsed: int, age: int) -> tuple[State, str]:
        self._filter.run(hop.task, hop.knots, hop.clock, elapsed, age)
        step, pace, *errors = self._outcome.tolist()
        hop.advance(step, pace, errors)
        if hop.finished:
            self._hop = None
            self._finished += 1
        elif hop.stuck:
            self._halt = State.STUCK, self._explain_stuck(*errors[:2])
            return self._halt
        elif self._handover.is_stream and (held := self._filter.obstacle):
            return hop.state, f"held back by {held}"  # a stream is never found stuck
        if hop.state is State.HOLDING and hop is not self._held:
            self._held, self._held_reason = hop, _REASONS[hop.state] + self._noise_note()
        return hop.state, self._held_reason if hop.state is State.HOLDING else _REASONS[hop.state]

    def _stand(self, elapsed: int, age: int) -> tuple[State, str]:
        if hop := self._hop:
            self._filter.run(tick.COAST, hop.knots, hop.clock, elapsed, age)
            hop.coast(self._outcome[0] * self._outcome[1])
        else:
            self._filter.run(tick.STOP, NO_KNOTS, 0.0, elapsed, age)
        if self._halt:
            return self._halt
        if self._paused:
            return State.PAUSED, "paused on request"
        return State.IDLE, "no reference and no operator request"

    def _stand_blind(self, elapsed: int) -> tuple[State, str]:
        self._stand(elapsed, tick.BLIND)
        if self._measurement.fault:
            return State.FAULT, self._measurement.fault
        return State.WAITING, "no whole joint state yet"

    def _explain_stuck(self, distance: float, angle: float) -> str:
        held = self._filter.obstacle
        cause = f"held back by {held}" if held else "the boom gets no closer"
        miss = f"{1e3 * distance:.1f} mm and {math.degrees(angle):.2f}° from the reference"
        return f"{cause}, {miss}{self._noise_note()}"

    def _noise_note(self) -> str:
        return noise_note(self._filter.scene, self._filter.work.observer, self._tolerances)
