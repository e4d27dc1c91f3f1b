"""From the messages of one set-up in a bag to its digests."""

import numpy as np

from sb60_analysis.bags.fast_decoding import States
from sb60_analysis.metrics.digest import Digest
from sb60_core.joints import DOF, Array
from sb60_core.ros import messages, topics
from sb60_core.ros.rig_topics import STEPS, of_boom
from sb60_core.telemetry import TELEMETRY, TELEMETRY_SIZE
from sb60_description.rig import Rig, scenes_of
from sb60_description.steps import read_step

_CLOCK_RESET = 0.5  # s; a smaller step back is jitter between publishers
_ROUNDING = 1e-6  # s
_HEAD_START = 1.0  # s by which readings may come before the first true state, and be left out


class Feed:
    """Joins split joint states, mends their stamps, and pairs them with the controller's ticks.

    It takes what `BoomBag.read_bulk` gives, and digests `block` states at a time.
    """

    def __init__(self, digest: Digest, block: int) -> None:
        rig, job = Rig(digest.scene.boom), (digest.settings, digest.itinerary, digest.setup_index)
        self._digests = [Digest(scene, *job) for scene in scenes_of(digest.scene)]
        self.digest, self._labels, self._block = self._digests[0], rig.labels, block
        self.tick_topics = [of_boom(topics.TELEMETRY, label) for label in rig.labels]
        self.has_joint = np.isin(np.arange(rig.home.size), rig.names.fixed)
        self._joints = np.zeros(rig.home.size)
        self.times, self._states = np.empty(0), np.empty((0, rig.home.size))  # not yet digested
        self._ticks = [[np.empty((0, TELEMETRY_SIZE))] for _ in rig]
        self._clock, self._has_truth = _Clock(), False

    def add(self, topic: topics.Topic, recorded: Array, message: messages.Message) -> None:
        if topic is topics.JOINT_STATES:
            if not self._has_truth:
                self._add_states(recorded, message)
        elif topic is topics.TRUE_STATES:
            if not self._has_truth and message.given.any():
                self._turn_to_truth()
            self._add_states(recorded, message)
        elif topic is topics.DIAGNOSTICS:
            time = messages.seconds(message.header.stamp) or float(recorded[0])
            statuses = messages.read_statuses(message, self._labels)
            for digest, status in zip(self._digests, statuses, strict=False):
                digest.add_status(time, status)
        elif topic is STEPS:
            time, step = read_step(message.data, len(self._digests))
            self._digests[step.boom].add_step(time, step)
        else:
            self._ticks[self.tick_topics.index(topic)].append(message)

    def finish(self) -> list[Digest]:
        self._flush(len(self.times))
        if self._clock.mended:
            self.digest.notes.append("Some stamps are zero or jump back, and were replaced.")
        return self._digests

    def _turn_to_truth(self) -> None:
        self._has_truth = True
        if len(self.times) and self.digest.start is None and np.ptp(self.times) < _HEAD_START:
            self.times, self._states, self._clock.time = self.times[:0], self._states[:0], None
        elif len(self.times):
            self.digest.notes.append("The true states start late; until then readings are judged.")

    def _add_states(self, recorded: Array, states: States) -> None:
        if len(recorded) and states.given.all():
            self._joints, self.has_joint = states.positions[-1], states.given[-1]
            self.times = np.append(self.times, self._clock.mend(states.stamps, recorded))
            self._states = np.vstack([self._states, states.positions])
        elif (ours := states.given.any(axis=1)).any():
            times = self._clock.mend(states.stamps[ours], recorded[ours])
            self._add_parts(times, states.positions[ours], states.given[ours])
        # The second block waits, since ticks are recorded a little after their states.
        while len(self.times) >= 2 * self._block:
            self._flush(self._block)

    def _add_parts(self, times: Array, positions: Array, given: np.ndarray) -> None:
        """A joint stays as it was last given. A part replaces the earlier parts of its time."""
        newest = np.maximum.accumulate(given * np.arange(1, len(given) + 1)[:, None])
        positions = np.take_along_axis(np.vstack([self._joints, positions]), newest, 0)
        known = self.has_joint | (newest > 0)
        self._joints, self.has_joint, is_whole = positions[-1], known[-1], known.all(axis=1)
        times = np.append(self.times, times[is_whole])
        is_part = np.append(np.zeros(len(self.times), bool), ~given[is_whole].all(axis=1))
        kept = np.ones(len(times), bool)
        kept[:-1] = ~(is_part[1:] & (times[1:] == times[:-1]))
        self.times, self._states = times[kept], np.vstack([self._states, positions[is_whole]])[kept]

    def _flush(self, count: int) -> None:
        times, states = self.times, self._states.reshape(len(self.times), -1, DOF)
        # A tick between two blocks goes with the first, which has a state on each side of it.
        until = times[count] - _ROUNDING if count < len(times) else np.inf
        for index, (digest, waiting) in enumerate(zip(self._digests, self._ticks, strict=True)):
            rows, own = np.vstack(waiting), states[:, index]
            ticked = rows.view(TELEMETRY)["time"][:, 0]
            due = ~(ticked >= until)
            waiting[:] = [rows[~due]]
            due &= np.isfinite(ticked)
            if digest.start is None:
                digest.start = float(times[0])
                due &= ticked >= times[0] - _ROUNDING
            ticks = rows[due].view(TELEMETRY)[:, 0]
            at_ticks = np.column_stack([np.interp(ticks["time"], times, q) for q in own.T])
            digest.add_ticks(ticks["time"], at_ticks, ticks)
            digest.add_states(times[:count], own[:count], states[:count])
        self.times, self._states = times[count:], self._states[count:]


class _Clock:
    """Times that never run back. The time of recording stands in for a stamp that would."""

    def __init__(self) -> None:
        self.time: float | None = None
        self.mended = False
        self._recorded = self._shift = 0.0

    def mend(self, stamps: Array, recorded: Array) -> Array:
        if self.time is not None:
            shifted = stamps + self._shift
            times = np.maximum.accumulate(np.append(self.time, shifted))
            if stamps.all() and (shifted > times[:-1] - _CLOCK_RESET).all():
                self.time, self._recorded = float(times[-1]), float(recorded[-1])
                return times[1:]
        return np.array([*map(self._mend_one, stamps.tolist(), recorded.tolist())])

    def _mend_one(self, stamp: float, recorded: float) -> float:
        if self.time is None:
            time = stamp
        elif stamp and stamp + self._shift > self.time - _CLOCK_RESET:
            time = max(stamp + self._shift, self.time)
        else:
            time = self.time + max(recorded - self._recorded, 0)
            self.mended |= time > self.time
            self._shift = time - stamp if stamp else self._shift
        self.time, self._recorded = time, recorded
        return time
