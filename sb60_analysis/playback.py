"""Digest a bag: ours, or anyone's that has /joint_states. True states win over those."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sb60_analysis.bags.boom_bag import BoomBag
from sb60_analysis.digest import Digest
from sb60_core.errors import InputError
from sb60_core.joints import DOF
from sb60_core.parameters import Settings
from sb60_core.ros import messages, topics
from sb60_core.ros.rig_topics import STEPS, of_boom
from sb60_core.settings import load_settings
from sb60_core.telemetry import TELEMETRY, TELEMETRY_SIZE
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.rig import Rig, scenes_of
from sb60_description.scene import Scene
from sb60_description.steps import read_step

BLOCK = 4096  # states
_CLOCK_RESET = 0.5  # s; a smaller step back is jitter between publishers
_ROUNDING = 1e-6  # s
_HEAD_START = 1.0  # s by which readings may come before the first true state, and be left out
_READ = (topics.JOINT_STATES, topics.TRUE_STATES, STEPS, topics.DIAGNOSTICS, topics.PLAN)


def digest_bag(path: Path, boom: Boom | None = None, settings: Settings | None = None) -> Digest:
    """The first boom in a bag's first set-up, which in one of our own is the only set-up."""
    return digest_setups(path, boom, settings)[0]


def digest_setups(path: Path, boom: Boom | None, settings: Settings | None) -> list[Digest]:
    """A digest for each boom in each set-up of the bag's first job.

    `boom`, and the safety and tunnel rules of `settings`, win over those in the bag.
    """
    bag, notes = BoomBag(Path(path), Rig(boom).names if boom else None), list[str]()
    found = bag.latched(topics.PLAN, topics.ROBOT_DESCRIPTION)
    boom = boom or recorded_boom(found.get(topics.ROBOT_DESCRIPTION), notes)
    rig = Rig(boom)
    bag.expect(rig.names)
    plan = found.get(topics.PLAN)
    if plan is None and settings is None:
        notes.append("The bag has no plan, so margins use the default parameters (see --params).")
    feeds = [_Feed(_empty_digest(plan, boom, settings))]
    for topic, time, message in bag.read(*_READ, *feeds[0].tick_topics):
        if topic is not topics.PLAN:
            feeds[-1].add(topic, time, message)
        elif plan is not None and message.data != plan.data:
            plan, following = message, _empty_digest(message, boom, settings)
            if not _is_later_setup(following, feeds[-1].digest):
                notes.append("The bag goes on with another job, which is left out.")
                break
            feeds.append(_Feed(following))
    digests = [digest for feed in feeds if feed.times for digest in feed.finish()]
    digests = [digest for digest in digests if digest.counts["samples"]]
    if not digests:
        missing = [name for j, name in enumerate(rig.names.joints) if j not in feeds[0].joints]
        cause = f"never gives a position for {', '.join(missing)}" if missing else "holds only NaN"
        cause += "; give --urdf if the joints have other names" * (len(missing) == rig.home.size)
        raise InputError(f"{path}: {bag.prefix}{topics.JOINT_STATES.name} {cause}")
    if bag.unreadable:
        notes.append(f"{bag.unreadable} messages could not be decoded and were left out.")
    if bag.reader.cut_short:
        notes.append(f"The bag is cut short; it was read up to {digests[-1].duration:.1f} s.")
    digests[-1].notes[:0] = notes
    return digests


def recorded_boom(description: messages.Message | None, notes: list[str]) -> Boom:
    if description is None:
        notes.append("The bag has no robot description, so the shipped boom is used (see --urdf).")
        return Boom.load()
    try:
        return Rig.read(description.data, strict=False)[0]  # its meshes may be on another machine
    except InputError as cause:
        raise InputError(f"{cause}. Give the boom's URDF with --urdf.") from None


def _empty_digest(plan: messages.Message | None, boom: Boom, given: Settings | None) -> Digest:
    if plan is None:
        settings = given or load_settings()
        return Digest(Scene(boom, settings), settings)
    text, index, settings = messages.read_plan(plan)
    if given:
        settings = replace(settings, safety=given.safety, tunnel=given.tunnel)
    if text is None:
        return Digest(Scene(boom, settings), settings)
    itinerary = Itinerary.from_json(text, topics.PLAN.name)
    if not 0 <= index < len(itinerary.setups):
        raise InputError(f"{topics.PLAN.name} has no set-up with the index {index}")
    return Digest(itinerary.scene(boom, settings, index), settings, itinerary, index)


def _is_later_setup(new: Digest, old: Digest) -> bool:
    if not (new.itinerary and old.itinerary) or new.setup_index <= old.setup_index:
        return False
    return new.itinerary.to_json() == old.itinerary.to_json()


class _Feed:
    """Joins split joint states, mends their stamps, and pairs them with the controller's ticks."""

    def __init__(self, digest: Digest) -> None:
        rig, job = Rig(digest.scene.boom), (digest.settings, digest.itinerary, digest.setup_index)
        self._digests = [Digest(scene, *job) for scene in scenes_of(digest.scene)]
        self._labels, self._size = rig.labels, rig.home.size
        self.tick_topics = [of_boom(topics.TELEMETRY, label) for label in rig.labels]
        self.joints = dict.fromkeys(rig.names.fixed, 0.0)
        self.times: list[float] = []
        self._ticks: list[list[tuple[float, ...]]] = [[] for _ in rig]
        self._mended = self._has_truth = False
        self.digest = self._digests[0]
        self._states: list[list[float]] = []
        self._time: float | None = None
        self._recorded = self._shift = 0.0

    def add(self, topic: topics.Topic, recorded: float, message: messages.Message) -> None:
        if topic is topics.JOINT_STATES:
            if not self._has_truth:
                self._add_state(recorded, *message)
        elif topic is topics.TRUE_STATES:
            if message.joints and not self._has_truth:
                self._turn_to_truth()
            self._add_state(recorded, *message)
        elif topic is topics.DIAGNOSTICS:
            statuses = messages.read_statuses(message, self._labels)
            for digest, status in zip(self._digests, statuses, strict=False):
                digest.add_status(messages.seconds(message.header.stamp) or recorded, status)
        elif topic is STEPS:
            time, step = read_step(message.data, len(self._digests))
            self._digests[step.boom].add_step(time, step)
        else:
            self._ticks[self.tick_topics.index(topic)].append(message)

    def finish(self) -> list[Digest]:
        self._flush(len(self.times))
        if self._mended:
            self.digest.notes.append("Some stamps are zero or jump back, and were replaced.")
        return self._digests

    def _turn_to_truth(self) -> None:
        self._has_truth = True
        if self.times and self.digest.start is None and np.ptp(self.times) < _HEAD_START:
            self.times, self._states, self._time = [], [], None
        elif self.times:
            self.digest.notes.append("The true states start late; until then readings are judged.")

    def _add_state(self, recorded: float, stamp: float, values: dict[int, float]) -> None:
        if not values:
            return
        self.joints |= values
        time = self._mend(stamp, recorded)
        if len(self.joints) < self._size:
            return
        if len(values) < self._size and self.times and time == self.times[-1]:
            del self.times[-1], self._states[-1]  # an earlier part of this state
        self.times.append(time)
        self._states.append([self.joints[joint] for joint in range(self._size)])
        # The second block waits, since ticks are recorded a little after their states.
        if len(self.times) == 2 * BLOCK:
            self._flush(BLOCK)

    def _flush(self, count: int) -> None:
        times, states = np.array(self.times), np.reshape(self._states, (len(self.times), -1, DOF))
        # A tick between two blocks goes with the first, which has a state on each side of it.
        until = times[count] - _ROUNDING if count < len(times) else np.inf
        for index, (digest, rows) in enumerate(zip(self._digests, self._ticks, strict=True)):
            ticks, own = _records(rows), states[:, index]
            due = ~(ticks["time"] >= until)
            rows[:] = [rows[row] for row in np.flatnonzero(~due)]
            ticks = ticks[due & np.isfinite(ticks["time"])]
            if digest.start is None:
                digest.start = float(times[0])
                ticks = ticks[ticks["time"] >= times[0] - _ROUNDING]
            at_ticks = np.column_stack([np.interp(ticks["time"], times, q) for q in own.T])
            digest.add_ticks(ticks["time"], at_ticks, ticks)
            digest.add_states(times[:count], own[:count], states[:count])
        del self.times[:count], self._states[:count]

    def _mend(self, stamp: float, recorded: float) -> float:
        """A time that never runs back."""
        if self._time is None:
            time = stamp
        elif stamp and stamp + self._shift > self._time - _CLOCK_RESET:
            time = max(stamp + self._shift, self._time)
        else:
            time = self._time + max(recorded - self._recorded, 0)
            self._mended |= time > self._time
            self._shift = time - stamp if stamp else self._shift
        self._time, self._recorded = time, recorded
        return time


def _records(rows: list[tuple[float, ...]]) -> np.ndarray:
    """TELEMETRY rows, which another version may have sent shorter or longer."""
    blank = (0.0,) * TELEMETRY_SIZE
    table = np.array([row[:TELEMETRY_SIZE] + blank[len(row) :] for row in rows], float)
    return table.reshape(-1, TELEMETRY_SIZE).view(TELEMETRY)[:, 0]
