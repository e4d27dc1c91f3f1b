"""Decode the two kinds of message that a bag holds by the hundred thousand.

`rosbags` takes several times as long, and refuses the spare bytes that rclpy's serialiser leaves
after empty arrays. Bad data raises ValueError, IndexError or struct.error.
"""

from struct import Struct, unpack_from
from typing import NamedTuple

from sb60_core.joints import SHIPPED_NAMES, Names
from sb60_core.ros.messages import joint_values

_ENCAPSULATION = 4  # bytes before the message; alignment counts from after them
_AFTER_STAMP = _ENCAPSULATION + 8


class JointPositions(NamedTuple):
    stamp: float
    joints: dict[int, float]  # the boom's, by index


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


def decode_numbers(data: bytes) -> tuple[float, ...]:
    """The data of a Float64MultiArray."""
    cursor = _Cursor(data, _ENCAPSULATION)
    for _ in range(cursor.integer()):
        cursor.text(), cursor.integer(), cursor.integer()  # a dimension of the layout
    cursor.integer()  # the layout's offset
    count = cursor.array()
    return unpack_from(f"{cursor.order}{count}d", data, cursor.at)


def joint_names(data: bytes) -> list[str]:
    """Those in a JointState that have a position."""
    cursor = _Cursor(data, _AFTER_STAMP)
    return _names(cursor)[: cursor.array()]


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
