"""Decode the two kinds of message that a bag holds by the hundred thousand.

`rosbags` takes several times as long, and refuses the spare bytes that rclpy's serialiser leaves
after empty arrays. Bad data raises one of UNREADABLE; in bulk it is marked instead.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from struct import Struct, unpack_from
from struct import error as StructError
from typing import NamedTuple

import numpy as np

from sb60_analysis.bags.blocks import Block, bytes_at
from sb60_analysis.bags.cdr import Rows
from sb60_core.joints import SHIPPED_NAMES, Array, Names
from sb60_core.ros.messages import joint_values

UNREADABLE = (StructError, ValueError, IndexError)
_FEW = 16  # messages of one length, which are quicker to decode one by one
_ENCAPSULATION = 4  # bytes before the message; alignment counts from after them
_AFTER_STAMP = _ENCAPSULATION + 8


class JointPositions(NamedTuple):
    stamp: float
    joints: dict[int, float]  # the boom's, by index


class States(NamedTuple):
    stamps: Array
    positions: Array  # (n, joints)
    given: np.ndarray  # which of them each message has; the others mean nothing


class _Layout(NamedTuple):
    encapsulation: bytes
    names: bytes  # everything between the stamp and the positions
    numbers: Struct  # the stamp and the positions
    places: list[tuple[int, int]]  # each joint's index, and its place among the numbers


class JointStateDecoder:
    """A publisher repeats its names, so they are parsed once for each length of message."""

    def __init__(self, names: Names = SHIPPED_NAMES) -> None:
        self._names = names
        self._layouts: dict[int, _Layout] = {}

    def __call__(self, data: bytes) -> JointPositions:
        layout = self._layouts.get(len(data))
        if not (
            layout
            and data.startswith(layout.encapsulation)
            and data.startswith(layout.names, _AFTER_STAMP)
        ):
            layout = self._layouts[len(data)] = _joint_state_layout(data, self._names)
        numbers = layout.numbers.unpack_from(data)
        joints = {joint: numbers[place] for joint, place in layout.places}
        return JointPositions(numbers[0] + numbers[1] / 1e9, joints)

    def in_bulk(self, block: Block) -> tuple[np.ndarray, States]:
        """Which messages can be read, and their states."""
        shape, read = (len(block), len(self._names.joints)), np.zeros(len(block), bool)
        stamps, positions, given = np.zeros(len(block)), np.zeros(shape), np.zeros(shape, bool)
        for chosen, first, rows, numbers in _alike(block, _positions_in, _AFTER_STAMP):
            order = numbers.dtype.str[0]
            stamp = rows[:, _ENCAPSULATION:_AFTER_STAMP].view(f"{order}i4, {order}u4")[:, 0]
            read[chosen], stamps[chosen] = True, stamp["f0"] + stamp["f1"] / 1e9
            places = dict(_joint_state_layout(first, self._names).places)
            has = np.isin(np.arange(shape[1]), [*places])
            if places:
                columns = [places.get(joint, 2) - 2 for joint in range(shape[1])]
                positions[chosen], given[chosen] = numbers.take(columns, axis=1), has
        for index in np.flatnonzero(~read).tolist():
            with suppress(*UNREADABLE):
                stamps[index], joints = self(block.message(index))
                positions[index, [*joints]] = [*joints.values()]
                read[index] = given[index, [*joints]] = True
        return read, States(*(part.compress(read, axis=0) for part in (stamps, positions, given)))


def decode_numbers(data: bytes) -> tuple[float, ...]:
    """The data of a Float64MultiArray."""
    cursor, count = _numbers_in(data)
    return unpack_from(f"{cursor.order}{count}d", data, cursor.at)


def numbers_in_bulk(block: Block, width: int) -> tuple[np.ndarray, Array]:
    """Which messages can be read, and their data, cut or filled up with zeros to `width`."""
    read, table = np.zeros(len(block), bool), np.zeros((len(block), width))
    for chosen, _, _, numbers in _alike(block, _numbers_in, _ENCAPSULATION):
        read[chosen], table[chosen, : numbers.shape[1]] = True, numbers[:, :width]
    for index in np.flatnonzero(~read).tolist():
        with suppress(*UNREADABLE):
            row = decode_numbers(block.message(index))[:width]
            read[index], table[index, : len(row)] = True, row
    return read, table if read.all() else table[read]


def joint_names(data: bytes) -> list[str]:
    """Those in a JointState that have a position."""
    cursor = _Cursor(data, _AFTER_STAMP)
    return _names(cursor)[: cursor.array()]


def _alike(
    block: Block, find: Callable[[bytes], tuple["_Cursor", int]], since: int
) -> Iterator[tuple[np.ndarray, bytes, Rows, Array]]:
    """For each common length, the messages that equal its first from `since` to the numbers.

    Gives their indices, that first message, their bytes, and the numbers that `find` locates.
    """
    sizes, counts = np.unique(block.sizes, return_counts=True)
    for size in sizes[counts >= _FEW].tolist():
        chosen = np.flatnonzero(block.sizes == size)
        try:
            cursor, count = find(first := block.message(chosen[0]))
        except UNREADABLE:
            continue
        if (end := cursor.at + 8 * count) <= size:
            rows = bytes_at(block.data, block.starts[chosen], end)
            kinds, heads = (
                rows[:, a:b].view(f"S{b - a}")[:, 0] for a, b in ((0, 2), (since, cursor.at))
            )
            same = (kinds == kinds[0]) & (heads == heads[0])
            rows = rows if same.all() else rows[same]
            yield chosen[same], first, rows, rows[:, cursor.at :].view(f"{cursor.order}f8")


def _numbers_in(data: bytes) -> tuple["_Cursor", int]:
    """A cursor at the data of a Float64MultiArray, and their count."""
    cursor = _Cursor(data, _ENCAPSULATION)
    for _ in range(cursor.integer()):
        cursor.text(), cursor.integer(), cursor.integer()  # a dimension of the layout
    cursor.integer()  # the layout's offset
    return cursor, cursor.array()


def _positions_in(data: bytes) -> tuple["_Cursor", int]:
    _names(cursor := _Cursor(data, _AFTER_STAMP))
    return cursor, cursor.array()


def _names(cursor: "_Cursor") -> list[str]:
    cursor.text()  # the frame
    return [cursor.text() for _ in range(cursor.integer())]


def _joint_state_layout(data: bytes, boom: Names) -> _Layout:
    cursor = _Cursor(data, _AFTER_STAMP)
    names, count = _names(cursor), cursor.array()
    numbers = Struct(f"{cursor.order}4xiI{cursor.at - _AFTER_STAMP}x{count}d")
    places = joint_values(names, range(2, 2 + count), boom)
    pairs = [(joint, int(place)) for joint, place in places.items()]
    return _Layout(data[:2], data[_AFTER_STAMP : cursor.at], numbers, pairs)


class _Cursor:
    def __init__(self, data: bytes, at: int) -> None:
        self.order = {b"\0\0": ">", b"\0\1": "<"}.get(data[:2], "")
        if not self.order:
            raise ValueError("not plain CDR")
        self._data, self.at = data, at

    def integer(self) -> int:
        self.at += -self.at % 4 + 4
        return int(unpack_from(self.order + "I", self._data, self.at - 4)[0])

    def text(self) -> str:
        size = self.integer()
        self.at += size
        return self._data[self.at - size : self.at - 1].decode()

    def array(self) -> int:
        """The length of an array of float64. The cursor moves to its first value."""
        count = self.integer()
        self.at += (_ENCAPSULATION - self.at) % 8 if count else 0
        return count
