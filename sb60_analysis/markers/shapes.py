"""Markers as plain tuples, and a MarkerArray of them as bytes.

Message objects cost some 50 µs a marker. These bytes cost a tenth of that, and both a publisher and
a bag take them as they are.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from struct import Struct, pack
from typing import NamedTuple

import numpy as np

from sb60_core.joints import SHIPPED_NAMES, Array

Numbers = Sequence[float]


class Shape(IntEnum):
    ARROW = 0
    CUBE = 1
    SPHERE = 2
    CYLINDER = 3
    LINE_STRIP = 4
    LINE_LIST = 5
    CUBE_LIST = 6
    SPHERE_LIST = 7
    TEXT = 9
    TRIANGLE_LIST = 11


class Action(IntEnum):
    ADD = 0
    DELETE = 2
    DELETE_ALL = 3


class Marker(NamedTuple):
    """The fields of visualization_msgs/Marker that we set. The frame is the URDF's root."""

    namespace: str
    id: int
    shape: Shape = Shape.ARROW
    scale: Numbers = (1.0, 1.0, 1.0)
    colour: Numbers = (1.0, 1.0, 1.0, 1.0)
    position: Numbers = (0.0, 0.0, 0.0)
    orientation: Numbers = (0.0, 0.0, 0.0, 1.0)
    points: Array | None = None  # (n, 3)
    colours: Array | None = None  # (n, 4)
    text: str = ""
    action: Action = Action.ADD


def points_marker(
    namespace: str,
    index: int,
    shape: Shape,
    size: float,
    colour: Numbers,
    points: Array,
    colours: Array | None = None,
) -> Marker:
    """Lines, spheres or cubes; with too few points to draw, the removal of the marker."""
    points = np.reshape(points, (-1, 3))
    if len(points) < (2 if shape == Shape.LINE_STRIP else 1):
        return Marker(namespace, index, action=Action.DELETE)
    return Marker(namespace, index, shape, (size,) * 3, colour, points=points, colours=colours)


def text_marker(
    namespace: str, index: int, height: float, colour: Numbers, position: Numbers, text: str
) -> Marker:
    # RViz takes scale.x as the width of a space.
    scale = (0.3 * height, height, height)
    return Marker(namespace, index, Shape.TEXT, scale, colour, position, text=text)


_ENCAPSULATION = b"\x00\x01\x00\x00"  # little-endian CDR; alignment counts from after it
_POSE_TO_POINTS = Struct("<10d4f8x4xI")  # with a lifetime of zero and frame_locked false
_EMPTY = pack("<I4x", 1)  # a string, and the padding after it
_NO_TEXTURE = _EMPTY + bytes(8) + _EMPTY + _EMPTY + bytes(4) + bytes(4)
_NO_MESH = _EMPTY + _EMPTY + bytes(4) + b"\0"


def serialise_markers(markers: Sequence[Marker], frame: str = SHIPPED_NAMES.root) -> bytes:
    """A MarkerArray. Stamps are zero, so RViz draws it at once and under any clock."""
    data = bytearray(pack("<I", len(markers)))
    for marker in markers:
        data += bytes(-len(data) % 4)
        data += _head(frame, marker.namespace, marker.id, marker.shape, marker.action)
        data += bytes(-len(data) % 8)
        count = 0 if marker.points is None else len(marker.points)
        data += _POSE_TO_POINTS.pack(
            *marker.position, *marker.orientation, *marker.scale, *marker.colour, count
        )
        if marker.points is not None:
            data += marker.points.astype("<f8").tobytes()
        if marker.colours is None:
            data += bytes(4)
        else:
            data += pack("<I", len(marker.colours)) + marker.colours.astype("<f4").tobytes()
        data += _NO_TEXTURE + _string(marker.text) + _NO_MESH
    return _ENCAPSULATION + data


@lru_cache(maxsize=4096)
def _head(frame: str, namespace: str, index: int, shape: Shape, action: Action) -> bytes:
    return bytes(8) + _string(frame) + _string(namespace) + pack("<3i", index, shape, action)


@lru_cache(maxsize=4096)
def _string(text: str) -> bytes:
    data = text.encode(errors="replace") + b"\0"
    return pack("<I", len(data)) + data + bytes(-len(data) % 4)
