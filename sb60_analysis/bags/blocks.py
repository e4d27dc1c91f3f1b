"""A bag's messages by the thousand, as places in one buffer."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sb60_analysis.bags.cdr import Rows

Entry = tuple[str, int, bytes]  # topic, time of recording in ns, serialised message

BLOCK_BYTES = 2**20  # up to which single messages are gathered


@dataclass(frozen=True)
class Block:
    """Each array has a value for each message, in the order of recording."""

    data: bytes
    topics: dict[int, str]  # by channel
    channels: np.ndarray
    stamps: np.ndarray  # ns
    starts: np.ndarray
    sizes: np.ndarray

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: slice | np.ndarray) -> "Block":
        parts = self.channels, self.stamps, self.starts, self.sizes
        return Block(self.data, self.topics, *(part[chosen] for part in parts))

    def is_on(self, topic: str) -> np.ndarray:
        """A mask. A topic may have a channel for each of its publishers."""
        mask = np.zeros(len(self), bool)
        for channel in (channel for channel, name in self.topics.items() if name == topic):
            mask |= self.channels == channel
        return mask

    def message(self, index: int) -> bytes:
        return self.data[self.starts[index] : self.starts[index] + self.sizes[index]]

    def entries(self) -> Iterator[Entry]:
        columns = self.channels, self.stamps, self.starts, self.sizes
        for channel, stamp, start, size in zip(*(part.tolist() for part in columns), strict=True):
            yield self.topics[channel], stamp, self.data[start : start + size]


def bytes_at(data: bytes, starts: np.ndarray, size: int) -> Rows:
    """A row of `size` bytes from each of `starts`."""
    windows = np.ndarray(max(len(data) - size + 1, 0), f"V{size}", data, strides=(1,))
    return windows[starts].view(np.uint8).reshape(-1, size)


def gathered(entries: Iterator[Entry]) -> Iterator[Block]:
    """If `entries` fail, those before the failure are given first."""
    waiting, size = [], 0
    try:
        for entry in entries:
            waiting.append(entry)
            if (size := size + len(entry[2])) >= BLOCK_BYTES:
                yield _block(waiting)
                waiting, size = [], 0
    except Exception:
        if waiting:
            yield _block(waiting)
        raise
    if waiting:
        yield _block(waiting)


def _block(entries: list[Entry]) -> Block:
    names, stamps, messages = zip(*entries, strict=True)
    topics, channels = np.unique(names, return_inverse=True)
    sizes = np.array([*map(len, messages)])
    places = channels, np.array(stamps), np.cumsum(sizes) - sizes, sizes
    return Block(b"".join(messages), dict(enumerate(topics.tolist())), *places)
