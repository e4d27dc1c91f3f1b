"""Messages as bytes, from the `rosbags` type store: one at a time, or thousands at once."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from sb60_core.joints import Array
from sb60_core.ros.messages import Message

Stamps = NDArray[np.int64]  # ns
Rows = NDArray[np.uint8]  # a serialised message a row

_MARK = -1.234567e300  # a number that no message holds by chance
_STAMP_MARK = 1_900_000_001.25


@cache
def typestore() -> Typestore:
    """Jazzy's definitions. Kilted's are the same for every type that we use."""
    return get_typestore(Stores.ROS2_JAZZY)


def bag_message(type_name: str, /, **fields: Any) -> Message:
    """The factory for bags. Like a ROS class it fills in defaults and takes lists of numbers."""
    kind, defaults, converters = _recipe(type_name)
    for name, convert in converters:
        if name in fields:
            fields[name] = convert(fields[name])
    return kind(**(defaults | fields))


def serialise(message: Message) -> bytes:
    return bytes(typestore().serialize_cdr(message, message.__msgtype__))


def nanoseconds(times: Array | float) -> Stamps:
    return np.rint(np.multiply(times, 1e9)).astype(np.int64)


@cache
def _recipe(type_name: str) -> tuple[Any, dict[str, Any], list[tuple[str, Callable]]]:
    defaults: dict[str, Any] = {}
    converters: list[tuple[str, Callable]] = []
    fields: Any = typestore().fielddefs[type_name][1]
    for name, (node, detail) in fields:
        if node == Nodetype.NAME:
            defaults[name] = bag_message(detail)
        elif node == Nodetype.BASE:
            defaults[name] = "" if detail[0] == "string" else 0
            if detail[0] == "byte":
                converters.append((name, ord))
        elif detail[0] == (Nodetype.BASE, ("float64", 0)):
            defaults[name] = np.empty(0)
            converters.append((name, np.array))
        else:
            defaults[name] = []
    return typestore().types[type_name], defaults, converters


class Template:
    """Messages of one layout, which differ only in their stamps and float64 values.

    `build(time, values)` makes one such message. It is serialised once, with marks for the stamp
    and the values, and NumPy writes over the marks in any number of copies.
    """

    def __init__(self, build: Callable[[float, Array], Message], size: int) -> None:
        marks = _MARK * np.arange(1, size + 1, dtype=np.float64)
        raw = serialise(build(_STAMP_MARK, marks))
        self._blank = np.frombuffer(raw, np.uint8)
        self._runs: list[list[int]] = []  # first byte, first value, number of values
        for index, mark in enumerate(marks):
            offset = raw.index(mark.tobytes())
            if self._runs and offset == self._runs[-1][0] + 8 * self._runs[-1][2]:
                self._runs[-1][2] += 1
            else:
                self._runs.append([offset, index, 1])
        stamp = _stamp_bytes(np.array([round(_STAMP_MARK * 1e9)])).tobytes()
        self._stamps = [at for at in range(0, len(raw), 4) if raw.startswith(stamp, at)]

    def rows(self, stamps: Stamps, values: Array) -> Rows:
        rows = np.tile(self._blank, (len(stamps), 1))
        data = np.ascontiguousarray(values, "<f8").view(np.uint8)
        for offset, first, count in self._runs:
            rows[:, offset : offset + 8 * count] = data[:, 8 * first : 8 * (first + count)]
        stamp_bytes = _stamp_bytes(stamps)
        for offset in self._stamps:
            rows[:, offset : offset + 8] = stamp_bytes
        return rows


def _stamp_bytes(stamps: Stamps) -> Rows:
    return np.column_stack(np.divmod(stamps, 10**9)).astype("<u4").view(np.uint8)
