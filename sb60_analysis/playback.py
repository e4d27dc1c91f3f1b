"""Digest a bag: ours, or anyone's that has /joint_states."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from struct import error as StructError

import numpy as np
from rosbags.serde import SerdeError

from sb60_analysis.bags.cdr import typestore
from sb60_analysis.bags.reader import BagReader
from sb60_analysis.digest import Digest
from sb60_core.errors import InputError
from sb60_core.joints import DOF, JOINTS
from sb60_core.parameters import Settings
from sb60_core.ros import messages, topics
from sb60_core.ros.topics import Topic
from sb60_core.settings import load_settings
from sb60_core.telemetry import TELEMETRY, TELEMETRY_SIZE
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.scene import Scene

BLOCK = 4096  # states
_CLOCK_RESET = 0.5  # s; a smaller step back is jitter between publishers
_ROUNDING = 1e-6  # s
_UNREADABLE = (SerdeError, StructError, ValueError, AssertionError, IndexError)


def digest_bag(path: Path, boom: Boom | None = None, settings: Settings | None = None) -> Digest:
    """`boom` and `settings` win over those in the bag; without either, the shipped ones serve."""
    bag = _Bag(Path(path))
    digest = _empty_digest(bag, boom, settings)
    feed = _Feed(digest)
    for topic, time, message in bag.read(topics.JOINT_STATES, topics.TELEMETRY, topics.DIAGNOSTICS):
        if topic is topics.JOINT_STATES:
            feed.add_state(time, message)
        elif topic is topics.TELEMETRY:
            feed.ticks.append(message.data)
        elif status := messages.read_status(message):
            digest.add_status(messages.seconds(message.header.stamp) or time, status)
    feed.flush(len(feed.times))
    if not digest.counts["samples"]:
        missing = [name for index, name in enumerate(JOINTS) if index not in feed.joints]
        cause = f"never gives a position for {', '.join(missing)}" if missing else "holds only NaN"
        raise InputError(f"{path}: {bag.prefix}{topics.JOINT_STATES.name} {cause}")
    if bag.reader.cut_short:
        digest.notes.append(f"The bag is cut short; it was read up to {digest.duration:.1f} s.")
    if bag.unreadable:
        digest.notes.append(f"{bag.unreadable} messages could not be decoded and were left out.")
    if feed.mended_stamps:
        digest.notes.append("Some stamps are zero or jump back; the time of recording stands in.")
    return digest


class _Bag:
    """The suite's topics in the namespace that has the boom's joint states."""

    def __init__(self, path: Path) -> None:
        self.reader = BagReader(path)
        self.unreadable = 0
        self.prefix = self._find_prefix(path)

    def read(self, *wanted: Topic) -> Iterator[tuple[Topic, float, messages.Message]]:
        known = {self.prefix + topic.name: topic for topic in wanted}
        entries = self.reader.messages(
            lambda name, kind: name in known and known[name].type == kind
        )
        for name, stamp, data in entries:
            if (message := self._decode(known[name], data)) is not None:
                yield known[name], stamp / 1e9, message

    def latched(self, *wanted: Topic) -> dict[Topic, messages.Message]:
        """The first message of each topic that has one."""
        found: dict[Topic, messages.Message] = {}
        with closing(self.read(*wanted)) as entries:  # type: ignore[type-var]
            for topic, _, message in entries:
                found.setdefault(topic, message)
                if len(found) == len(wanted):
                    break
        return found

    def _decode(self, topic: Topic, data: bytes) -> messages.Message | None:
        # rclpy's serialiser leaves spare bytes after empty arrays, which `rosbags` refuses.
        for spare in range(0, 20, 4):
            try:
                return typestore().deserialize_cdr(data[: len(data) - spare], topic.type)
            except _UNREADABLE:
                continue
        self.unreadable += 1
        return None

    def _find_prefix(self, path: Path) -> str:
        states, seen = topics.JOINT_STATES, Counter[str]()
        entries = self.reader.messages(
            lambda name, kind: kind == states.type and name.rpartition("/")[2] == states.name
        )
        with closing(entries):  # type: ignore[type-var]
            for name, _, data in entries:
                message = self._decode(states, data)
                seen[name] += 1
                if message is not None and set(message.name) & set(JOINTS):
                    self.unreadable = 0
                    return name.removesuffix(states.name)
        if seen:
            raise InputError(f"{path}: {', '.join(seen)} names none of {', '.join(JOINTS)}")
        if self.reader.cut_short:
            raise InputError(f"{path}: the bag is cut short before its first joint state")
        found = ", ".join(sorted(self.reader.types)) or "none"
        raise InputError(f"{path}: the bag has no message on /{states.name}; its topics: {found}")


def _empty_digest(bag: _Bag, boom: Boom | None, settings: Settings | None) -> Digest:
    found = bag.latched(topics.PLAN, topics.ROBOT_DESCRIPTION)
    notes, itinerary, index = [], None, 0
    if topics.PLAN in found:
        text, index, recorded = messages.read_plan(found[topics.PLAN])
        settings = settings or recorded
        itinerary = Itinerary.from_json(text, topics.PLAN.name) if text else None
        if itinerary and not 0 <= index < len(itinerary.setups):
            raise InputError(f"{topics.PLAN.name} has no set-up with the index {index}")
    elif settings is None:
        notes.append("The bag has no plan, so margins use the default parameters (see --params).")
    if boom is None and topics.ROBOT_DESCRIPTION in found:
        try:
            boom = Boom(found[topics.ROBOT_DESCRIPTION].data)
        except InputError as cause:
            raise InputError(f"{cause}. Give the boom's URDF with --urdf.") from None
    elif boom is None:
        notes.append("The bag has no robot description, so the shipped boom is used (see --urdf).")
    boom, settings = boom or Boom.load(), settings or load_settings()
    scene = itinerary.scene(boom, settings, index) if itinerary else Scene(boom, settings)
    digest = Digest(scene, settings, itinerary, index)
    digest.notes += notes
    return digest


class _Feed:
    """Joins split joint states, mends their stamps, and pairs them with the controller's ticks."""

    def __init__(self, digest: Digest) -> None:
        self.joints: dict[int, float] = {}
        self.times: list[float] = []
        self.ticks: list[np.ndarray] = []
        self.mended_stamps = False
        self._digest = digest
        self._states: list[list[float]] = []
        self._time: float | None = None
        self._recorded = self._shift = 0.0

    def add_state(self, recorded: float, message: messages.Message) -> None:
        values = messages.joint_values(message.name, message.position.tolist())
        if not values:
            return
        self.joints |= values
        time = self._mend(messages.seconds(message.header.stamp), recorded)
        if len(self.joints) < DOF:
            return
        if len(values) < DOF and self.times and time == self.times[-1]:
            del self.times[-1], self._states[-1]  # an earlier part of this state
        self.times.append(time)
        self._states.append([self.joints[joint] for joint in range(DOF)])
        # The second block waits, since ticks are recorded a little after their states.
        if len(self.times) == 2 * BLOCK:
            self.flush(BLOCK)

    def flush(self, count: int) -> None:
        if not count:
            return
        times, states = np.array(self.times), np.array(self._states)
        ticks = _records(self.ticks)
        # A tick between two blocks goes with the first, which has a state on each side of it.
        due = ~(ticks["time"] >= (times[count] - _ROUNDING if count < len(times) else np.inf))
        self.ticks = [self.ticks[index] for index in np.flatnonzero(~due)]
        ticks = ticks[due & np.isfinite(ticks["time"])]
        if self._digest.start is None:
            self._digest.start = float(times[0])
            ticks = ticks[ticks["time"] >= times[0] - _ROUNDING]
        at_ticks = np.column_stack([np.interp(ticks["time"], times, q) for q in states.T])
        self._digest.add_ticks(ticks["time"], at_ticks, ticks)
        self._digest.add_states(times[:count], states[:count])
        del self.times[:count], self._states[:count]

    def _mend(self, stamp: float, recorded: float) -> float:
        """A time that never runs back."""
        if self._time is None:
            time = stamp
        elif stamp and stamp + self._shift > self._time - _CLOCK_RESET:
            time = max(stamp + self._shift, self._time)
        else:
            time = self._time + max(recorded - self._recorded, 0)
            self.mended_stamps |= time > self._time
            self._shift = time - stamp if stamp else self._shift
        self._time, self._recorded = time, recorded
        return time


def _records(rows: list[np.ndarray]) -> np.ndarray:
    """TELEMETRY rows, which another version may have sent shorter or longer."""
    table = np.zeros((len(rows), TELEMETRY_SIZE))
    for index, row in enumerate(rows):
        table[index, : len(row)] = row[:TELEMETRY_SIZE]
    return table.view(TELEMETRY)[:, 0]
