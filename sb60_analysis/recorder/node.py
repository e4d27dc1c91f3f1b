"""sb60_recorder_node: writes the bag that a run in one process writes."""

if __name__ == "__main__":  # the imports below take a second
    from sb60_core.interrupts import stop_quietly

    stop_quietly()

import math
import shutil
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

from sb60_analysis.recorder.joining import RigJoiner
from sb60_analysis.recorder.recording import Recording, load_kernels
from sb60_core.errors import InputError
from sb60_core.field_boom import FIELD_PLANTS
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.hop_reader import HopReader
from sb60_core.ros.joint_states import RestWatch, WholeState
from sb60_core.ros.messages import Message, ros_message
from sb60_core.ros.node import ANY_PUBLISHER, LOCKSTEP, Sb60Node
from sb60_core.ros.rig_states import RigAssembler
from sb60_core.ros.rig_topics import ANSWER, STEPS, Answer, of_boom
from sb60_core.ros.running import run
from sb60_core.ros.scheduling import give_way
from sb60_core.telemetry import Samples, State, Status
from sb60_description.rig import Rig
from sb60_description.steps import read_step
from sb60_description.stored import load_stored, read_announced

_FLUSH_PERIOD = 0.1  # s of wall time
_TICK_PATIENCE = 0.5  # s after which a state is recorded without a tick
_NICENESS = 3  # it must still keep up on a busy machine
_BEFORE_MOTION = (State.WAITING, State.IDLE, State.FAULT)
_NO_SAMPLES = Samples(np.empty(0), np.empty(0))


class RecorderNode(Sb60Node):
    """With a stored plan it records from the first hop to the end of the last; else everything."""

    stop_within = 10.0

    def __init__(self) -> None:
        super().__init__("sb60_recorder")
        self._scene, self._itinerary = load_stored(self.options, self.settings)
        self._index = self.options.setup - 1 if self._itinerary else 0
        self._folder = Path(self.options.bag or time.strftime("runs/ros-%Y%m%d-%H%M%S/bag"))
        if self._folder.is_file() or any(self._folder.glob("*")):
            raise InputError(f"{self._folder} is not an empty folder; choose another bag")
        load_kernels(self._scene, self.settings)
        self._rig = Rig(self._scene.boom)
        names = [boom.names for boom in self._rig]
        self._assembler, self._true_assembler = RigAssembler(names), RigAssembler(names)
        self._hops = [HopReader(names=own) for own in names]
        self._joiner = RigJoiner(2 * self.settings.period, len(names))
        if self.options.lockstep and self.settings.plant in FIELD_PLANTS:
            self._joiner.readings = []
        self._rest = RestWatch(self.settings.supervision.rest_tolerance, duration=0.5)
        self._statuses: list[Status] = []
        self._has_moved = self._has_steps = False
        self._since, self._until = math.inf if self._itinerary else -math.inf, math.inf
        self._newest: float | None = None
        self._stopped_at = -math.inf
        self._recording = self._open()
        self._connect()
        if not self.options.lockstep:  # where the sim waits for the recorder
            give_way(_NICENESS)
        self.get_logger().info(f"recording to {self._folder}")

    def _connect(self) -> None:
        self._receipts = self.publisher(coordination.RECORDED, self.stream())
        self.subscribe(topics.JOINT_STATES, self._on_state, self.stream(ANY_PUBLISHER))
        self.subscribe(topics.TRUE_STATES, self._on_true_state, self.stream(ANY_PUBLISHER))
        self.subscribe(topics.DIAGNOSTICS, self._on_diagnostics, self.stream())
        if not self._itinerary:
            self.subscribe(topics.PLAN, self._on_plan)
        for boom, (reader, label) in enumerate(zip(self._hops, self._rig.labels, strict=True)):
            reader.needs_posture = self.options.lockstep
            self.read_hops(reader, label=label)
            take = partial(self._on_telemetry, boom)
            self.subscribe(of_boom(topics.TELEMETRY, label), take, self.stream())
        self.subscribe(STEPS, self._on_step, LOCKSTEP)
        self.subscribe(ANSWER, self._on_answer, LOCKSTEP)
        self.every(_FLUSH_PERIOD, self._flush)

    def wind_down(self) -> None:
        self._rest.restart()
        self._stopped_at = -math.inf if self.options.lockstep else self.ros_time()

    def has_wound_down(self) -> bool:
        return self._rest.at_rest

    def close(self) -> None:
        try:
            # Lockstep ends on a state that nobody answers.
            self._write(self._joiner.answered_until if self.options.lockstep else math.inf)
        finally:
            self._recording.close()

    def _open(self) -> Recording:
        job = self._itinerary, self._index, self.get_namespace()
        return Recording(self._folder, self._scene, self.settings, *job)

    def _on_plan(self, message: Message) -> None:
        """A bag holds its plan from the start, so one that shows only waiting is begun again."""
        itinerary, index = read_announced(message)
        if not self._has_moved:
            self._recording.close()
            shutil.rmtree(self._folder)
            self._itinerary, self._index = itinerary, index
            self._scene = itinerary.scene(self._scene.boom, self.settings, index)
            self._recording, self._statuses = self._open(), []

    def _on_state(self, message: Message) -> None:
        if not (state := self._assemble(self._assembler, message)):
            return
        if self._joiner.readings is None:
            self._add(state)
        else:
            self._joiner.readings.append(state)

    def _on_true_state(self, message: Message) -> None:
        if state := self._assemble(self._true_assembler, message):
            if self._joiner.readings is None:
                self._joiner.readings, self._joiner.states = self._joiner.states, []
            self._add(state)

    def _assemble(self, assembler: RigAssembler, message: Message) -> WholeState | None:
        now = None if self.options.lockstep else self.ros_time()
        if now is not None and self.uses_sim_time:  # /clock may come after the state
            now = max(now, messages.seconds(message.header.stamp))
        return assembler.add(message, now)

    def _add(self, state: WholeState) -> None:
        self._joiner.states.append(state)
        self._newest = state.time
        if self.exit_status is not None:
            self._rest.see(state.positions)
        if state.time < self._stopped_at:  # a backlog, in which a hold would pass for the end
            self._rest.restart()

    def _on_step(self, message: Message) -> None:
        self._has_steps = True
        self._recording.add_step(*read_step(message.data, len(self._rig)))

    def _on_answer(self, message: Message) -> None:
        is_over = Answer.read(message.data).is_done and not self.options.lockstep
        if (
            is_over
            and self.options.itinerary
            and not any(s.state.is_failure for s in self._statuses)
        ):
            self._until = self.ros_time()

    def _on_telemetry(self, boom: int, message: Message) -> None:
        self._joiner.add_tick(boom, messages.read_telemetry(message))
        if len(self._joiner.ticks) >= coordination.RECORDER_LEAD // 2:
            self._flush()

    def _on_diagnostics(self, message: Message) -> None:
        statuses = messages.read_statuses(message, self._rig.labels)
        stamp = messages.seconds(message.header.stamp)
        if not statuses or statuses == self._statuses or stamp > self._until:
            return
        if self.options.await_resume and not any(status.hops_started for status in statuses):
            return  # the carrier may still be on its way to this set-up
        self._has_moved |= any(status.state not in _BEFORE_MOTION for status in statuses)
        if self._has_moved:
            self._since = min(self._since, stamp)
        if stamp >= self._since and (stamp or self._has_moved):  # no stamp before the first tick
            self._statuses = statuses
            self._recording.add_status(stamp, *statuses)
        is_timed = self.options.itinerary and not (self.options.lockstep or self._has_steps)
        if is_timed and self._itinerary:
            hops = len(self._itinerary.setups[self._index].hops) + self.options.return_home
            if statuses[0].hops_finished == hops and statuses[0].state is State.IDLE:
                self._until = stamp

    def _flush(self) -> None:
        if self._newest is None:
            del self._joiner.ticks[:-1]
            self._joiner.forget()
            return
        answered = self._joiner.answered_until
        if not self.options.lockstep:
            self._write(max(answered, self._newest - _TICK_PATIENCE))
        elif self._has_moved:  # else the status that opens the recording is still on its way
            self._write(min(answered, self._newest))
        if self.options.lockstep or self._joiner.ticks:
            done = max(min(answered, self._newest), 0.0)
            self._receipts.publish(ros_message(coordination.RECORDED.type, data=done))

    def _write(self, until: float) -> None:
        for boom, reader in enumerate(self._hops):
            for hop in reader.take():
                if hop.reference:
                    stamp = hop.stamp if self.options.lockstep else self.ros_time()
                    self._recording.add_reference(stamp, hop.reference, boom)
        if self._until < until:
            self._joiner.states = [s for s in self._joiner.states if s.time <= self._until]
        for booms in self._joiner.take_booms(until, self._since):
            self._recording.add_samples(*booms)
        self._recording.add_samples(_NO_SAMPLES)  # lets the bag flush during a silence


def main() -> int:
    return run(RecorderNode)


if __name__ == "__main__":
    sys.exit(main())
