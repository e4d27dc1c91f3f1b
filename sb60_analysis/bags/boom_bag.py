"""The suite's messages in anyone's bag."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from struct import error as StructError

from rosbags.serde import SerdeError

from sb60_analysis.bags.cdr import typestore
from sb60_analysis.bags.fast_decoding import JointStateDecoder, decode_numbers, joint_names
from sb60_analysis.bags.reader import BagReader
from sb60_core.errors import InputError
from sb60_core.joints import JOINTS, SHIPPED_NAMES, Names
from sb60_core.ros import messages, topics
from sb60_core.ros.topics import Topic

_UNREADABLE = (SerdeError, StructError, ValueError, AssertionError, IndexError)


class BoomBag:
    """The suite's topics in the namespace that has the boom's joint states.

    Without `names`, any boom's will do, until `expect` says which is meant.
    """

    def __init__(self, path: Path, names: Names | None = None) -> None:
        self.reader = BagReader(path)
        self.unreadable = 0
        self.expect(names or SHIPPED_NAMES)
        self.prefix = self._find_prefix(path, names)

    def expect(self, names: Names) -> None:
        self._decode_state = JointStateDecoder(names)

    def read(self, *wanted: Topic) -> Iterator[tuple[Topic, float, messages.Message]]:
        """With the time of recording. A state is a JointPositions, and numbers a tuple."""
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
        for topic, _, message in self.read(*wanted):
            found.setdefault(topic, message)
            if len(found) == len(wanted):
                break
        return found

    def _decode(self, topic: Topic, data: bytes) -> messages.Message | None:
        try:
            if topic in (topics.JOINT_STATES, topics.TRUE_STATES):
                return self._decode_state(data)
            if topic.type == topics.TELEMETRY.type:
                return decode_numbers(data)
            return typestore().deserialize_cdr(data, topic.type)
        except _UNREADABLE:
            self.unreadable += 1
            return None

    def _find_prefix(self, path: Path, names: Names | None) -> str:
        states, seen = topics.JOINT_STATES, Counter[str]()
        entries = self.reader.messages(
            lambda name, kind: kind == states.type and name.rpartition("/")[2] == states.name
        )
        for name, _, data in entries:
            message = self._decode(states, data)
            seen[name] += 1
            if message is not None and (message.joints or (not names and _has_a_boom(data))):
                self.unreadable = 0
                return name.removesuffix(states.name)
        if seen:
            joints = ", ".join(names.joints if names else JOINTS)
            raise InputError(f"{path}: {', '.join(seen)} gives a position for none of {joints}")
        if self.reader.cut_short:
            raise InputError(f"{path}: the bag is cut short before its first joint state")
        found = ", ".join(sorted(self.reader.types)) or "none"
        raise InputError(f"{path}: the bag has no message on /{states.name}; its topics: {found}")


def _has_a_boom(state: bytes) -> bool:
    return any(role in name for name in joint_names(state) for role in JOINTS)
