"""Read hops in a thread, since decoding a long reference takes many control periods."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from queue import Empty, SimpleQueue

from sb60_core.errors import InputError
from sb60_core.joints import SHIPPED_NAMES, Array, Names
from sb60_core.reference import Reference
from sb60_core.ros import topics
from sb60_core.ros.messages import Message, seconds
from sb60_core.ros.trajectories import read_reference

Start = tuple[Array, Array, Array]  # the tool's position and orientation, and the joints

POSTURE_PATIENCE = 0.5  # s of wall time that one message of a pair waits for the other
_REMEMBERED_STAMPS = 1000


@dataclass(frozen=True)
class ReceivedHop:
    stamp: float
    reference: Reference | None
    refusal: str = ""  # why there is no reference


class HopReader:
    """Joins each reference with the posture of the same stamp, and drops repeats of a stamp.

    `start` gives the measured state, from which a reference sets out if its first point lies in
    the future. While `needs_posture` is false, a reference goes on alone after a short wait.
    """

    def __init__(
        self, start: Callable[[], Start | None] = lambda: None, names: Names = SHIPPED_NAMES
    ) -> None:
        self.needs_posture = False
        self._start, self._names = start, names
        self._incoming: SimpleQueue = SimpleQueue()
        self._hops: deque[ReceivedHop] = deque()
        self._waiting: dict[topics.Topic, tuple[Message, float]] = {}
        self._seen: deque[float] = deque(maxlen=_REMEMBERED_STAMPS)
        threading.Thread(target=self._work, daemon=True).start()

    def add(self, topic: topics.Topic, decode: Callable[[bytes], Message], data: bytes) -> None:
        self._incoming.put((topic, decode, data))

    def take(self) -> Iterator[ReceivedHop]:
        while self._hops:
            yield self._hops.popleft()

    def _work(self) -> None:
        while True:
            patience = POSTURE_PATIENCE if self._waiting else None
            try:
                topic, decode, data = self._incoming.get(timeout=patience)
                self._pair(topic, decode(data))
            except Empty:
                pass
            self._give_up_waiting()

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
