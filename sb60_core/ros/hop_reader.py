"""Read hops in a thread, since decoding a long reference takes many control periods."""

import math
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from queue import Empty, SimpleQueue

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joint_path import JointPath
from sb60_core.joints import DOF, SHIPPED_NAMES, Array, Names
from sb60_core.reference import Reference
from sb60_core.ros import topics
from sb60_core.ros.coordination import STREAM_GAP
from sb60_core.ros.joint_trajectories import read_waypoints
from sb60_core.ros.messages import Message, seconds
from sb60_core.ros.trajectories import read_reference

Start = tuple[Array, Array, Array]  # the tool's position and orientation, and the joints

POSTURE_PATIENCE = 0.5  # s of wall time that one message of a pair waits for the other
_REMEMBERED_STAMPS = 1000
# A stream that is read more slowly than it comes would fall behind for ever.
_LONG_MESSAGE, _MOST_BEHIND = 4096, 2  # bytes, and later messages that make it needless
_LONE_POSTURE = (
    f"a posture came without a reference of its stamp; joints alone go to "
    f"{topics.JOINT_TRAJECTORY.name}"
)


@dataclass(frozen=True)
class ReceivedHop:
    stamp: float
    reference: Reference | None
    refusal: str = ""  # why there is no reference
    path: JointPath | None = None  # in place of a reference
    is_empty: bool = False  # which asks for a stop


class HopReader:
    """Joins each reference with the posture of the same stamp, and drops repeats of a stamp.

    `start` gives the measured state, from which a reference sets out if its first point lies in
    the future. While `needs_posture` is false, a reference goes on alone after a short wait,
    or at once in a stream without postures. `rate` has the limits for joint trajectories.
    """

    def __init__(
        self,
        start: Callable[[], Start | None] = lambda: None,
        names: Names = SHIPPED_NAMES,
        rate: Array | None = None,
    ) -> None:
        self.needs_posture = False
        self._start, self._names = start, names
        self._rate = np.full(DOF, np.inf) if rate is None else rate
        self._added: Counter[topics.Topic] = Counter()
        self._came = dict.fromkeys((topics.REFERENCE, topics.POSTURE_REFERENCE), -math.inf)
        self._incoming: SimpleQueue = SimpleQueue()
        self._hops: deque[ReceivedHop] = deque()
        self._waiting: dict[topics.Topic, tuple[Message, float]] = {}
        self._seen: deque[float] = deque(maxlen=_REMEMBERED_STAMPS)
        threading.Thread(target=self._work, daemon=True).start()

    def add(self, topic: topics.Topic, decode: Callable[[bytes], Message], data: bytes) -> None:
        self._added[topic] += 1
        self._incoming.put((topic, decode, data, self._added[topic], time.monotonic()))

    def take(self) -> Iterator[ReceivedHop]:
        while self._hops:
            yield self._hops.popleft()

    def _work(self) -> None:
        while True:
            patience = POSTURE_PATIENCE if self._waiting else None
            try:
                topic, decode, data, number, came = self._incoming.get(timeout=patience)
                is_overtaken = self._added[topic] - number >= _MOST_BEHIND
                if self.needs_posture or not is_overtaken or len(data) < _LONG_MESSAGE:
                    self._sort(topic, decode(data), came)
            except Empty:
                pass
            self._give_up_waiting()

    def _sort(self, topic: topics.Topic, message: Message, came: float) -> None:
        if topic is not topics.POSTURE_REFERENCE and not len(message.points):
            self._waiting.clear()  # or an earlier reference would undo the stop
            self._hops.append(ReceivedHop(seconds(message.header.stamp), None, is_empty=True))
        elif topic is topics.JOINT_TRAJECTORY:
            self._waiting.clear()
            self._read_joints(message)
        elif topic is topics.REFERENCE and self._streams_alone(came):
            self._waiting.clear()
            self._read(message, None)
        else:
            self._pair(topic, message)
        self._came[topic] = came

    def _streams_alone(self, now: float) -> bool:
        last, posture = self._came[topics.REFERENCE], self._came[topics.POSTURE_REFERENCE]
        is_stream = now - last < STREAM_GAP
        return is_stream and posture < last - POSTURE_PATIENCE and not self.needs_posture

    def _pair(self, topic: topics.Topic, message: Message) -> None:
        since = time.monotonic()
        if topic is topics.REFERENCE and topic in self._waiting:
            since = self._waiting[topic][1]  # or a stream of references would wait for ever
        self._waiting[topic] = message, since
        stamps = {seconds(waiting.header.stamp) for waiting, _ in self._waiting.values()}
        if len(self._waiting) == 2 and len(stamps) == 1:
            posture, _ = self._waiting.pop(topics.POSTURE_REFERENCE)
            self._read(self._waiting.pop(topics.REFERENCE)[0], posture)

    def _give_up_waiting(self) -> None:
        if self.needs_posture or not self._incoming.empty():
            return
        for topic, (message, since) in list(self._waiting.items()):
            if time.monotonic() - since >= POSTURE_PATIENCE:
                del self._waiting[topic]
                if topic is topics.REFERENCE:
                    self._read(message, None)
                elif len(message.points):
                    self._hops.append(ReceivedHop(0.0, None, _LONE_POSTURE))

    def _read_joints(self, message: Message) -> None:
        stamp = seconds(message.header.stamp)
        try:
            path = JointPath(read_waypoints(message, self._names), self._rate)
            self._hops.append(ReceivedHop(stamp, None, path=path))
        except InputError as refusal:
            self._hops.append(ReceivedHop(stamp, None, str(refusal)))

    def _read(self, poses: Message, posture: Message | None) -> None:
        stamp = seconds(poses.header.stamp)
        if stamp and stamp in self._seen:
            return
        self._seen.append(stamp)
        try:
            reference = read_reference(poses, posture, self._start(), self._names)
            self._hops.append(ReceivedHop(stamp, reference))
        except InputError as refusal:
            self._hops.append(ReceivedHop(stamp, None, str(refusal)))
