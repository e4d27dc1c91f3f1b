"""The suite's messages in anyone's bag."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from rosbags.serde import SerdeError

from sb60_analysis.bags.blocks import Block
from sb60_analysis.bags.cdr import typestore
from sb60_analysis.bags.fast_decoding import (
    UNREADABLE,
    JointStateDecoder,
    decode_numbers,
    joint_names,
    numbers_in_bulk,
)
from sb60_analysis.bags.reader import BagReader, Choice
from sb60_core.errors import InputError
from sb60_core.joints import JOINTS, SHIPPED_NAMES, Array, Names
from sb60_core.ros import messages, topics
from sb60_core.ros.topics import Topic
from sb60_core.telemetry import TELEMETRY_SIZE

_UNREADABLE = (*UNREADABLE, SerdeError, AssertionError)
_STATES = (topics.JOINT_STATES, topics.TRUE_STATES)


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
        known, choice = self._choose(wanted)
        for name, stamp, data in self.reader.messages(choice):
            if (message := self._decode(known[name], data)) is not None:
                yield known[name], stamp / 1e9, message

    def read_bulk(self, *wanted: Topic) -> Iterator[tuple[Topic, Array, messages.Message]]:
        """As `read`, but states come as States and telemetry as a table, each with its times.

        A block is cut before each plan and its first true state. Each piece then comes topic by
        topic, in the order of `wanted`.
        """
        known, choice = self._choose(wanted)
        for block in self.reader.blocks(choice):
            for piece in self._pieces(block):
                for name, topic in known.items():
                    if (own := piece.is_on(name)).any():
                        yield from self._decode_bulk(topic, piece[own])

    def latched(self, *wanted: Topic) -> dict[Topic, messages.Message]:
        """The first message of each topic that has one."""
        found: dict[Topic, messages.Message] = {}
        for topic, _, message in self.read(*wanted):
            found.setdefault(topic, message)
            if len(found) == len(wanted):
                break
        return found

    def _choose(self, wanted: tuple[Topic, ...]) -> tuple[dict[str, Topic], Choice]:
        known = {self.prefix + topic.name: topic for topic in wanted}
        return known, lambda name, kind: name in known and known[name].type == kind

    def _pieces(self, block: Block) -> list[Block]:
        plans, truths = (
            np.flatnonzero(block.is_on(self.prefix + topic.name))
            for topic in (topics.PLAN, topics.TRUE_STATES)
        )
        firsts = truths.searchsorted([0, *plans])  # of the block, and after each plan
        cuts = {0, len(block), *plans, *truths[firsts[firsts < len(truths)]]}
        return [block[start:stop] for start, stop in pairwise(sorted(cuts))]

    def _decode_bulk(
        self, topic: Topic, block: Block
    ) -> Iterator[tuple[Topic, Array, messages.Message]]:
        times = block.stamps / 1e9
        if topic in _STATES or topic.type == topics.TELEMETRY.type:
            read, decoded = (
                self._decode_state.in_bulk(block)
                if topic in _STATES
                else numbers_in_bulk(block, TELEMETRY_SIZE)  # another version's may differ
            )
            self.unreadable += int((~read).sum())
            yield topic, times[read], decoded
            return
        for index in range(len(block)):
            if (message := self._decode(topic, block.message(index))) is not None:
                yield topic, times[index : index + 1], message

    def _decode(self, topic: Topic, data: bytes) -> messages.Message | None:
        try:
            if topic in _STATES:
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
