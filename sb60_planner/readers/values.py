"""Values of a YAML job that know their place in the file, and poses made of them."""

import math
import re
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
import pinocchio as pin

from sb60_core.errors import InputError, unknown
from sb60_core.joints import Array
from sb60_core.text_file import parse_number, quoted
from sb60_core.yaml_file import YamlFile

MAX_DISTANCE = 100.0  # m; beyond it a position looks like millimetres
MAX_ANGLE = 720.0  # degrees
QUATERNION_TOLERANCE = 0.1  # of the length; enough for one printed decimal


class Value:
    """A value of the file that knows its place, and what to call itself in a message."""

    def __init__(self, file: YamlFile, keys: tuple, data: Any, label: str) -> None:
        self.file, self.keys, self.data, self.label = file, keys, data, label

    @property
    def line(self) -> int:
        return self.file.line(*self.keys)

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.file.place(*self.keys)}: {self.label} {cause}")

    def fields(self, known: Sequence[str], required: Sequence[str] = ()) -> dict[str, "Value"]:
        """The entries of a mapping by their known names. An empty one counts as left out."""
        if not isinstance(self.data, dict):
            self.refuse(f"must be 'key: value' entries ({', '.join(known)}), not {self._shown()}")
        fields: dict[str, Value] = {}
        for key, data in self.data.items():
            name = re.sub(r"[\s-]+", "_", key.lower())
            field = Value(self.file, (*self.keys, key), data, f"{name} of {self.label}")
            if name not in known or name in fields:
                cause = f"{name} twice" if name in fields else f"the {unknown('key', key, known)}"
                raise InputError(f"{self.file.place(*field.keys)}: {self.label} has {cause}")
            if self.file.text(*field.keys) != "":
                fields[name] = field
        if missing := [name for name in required if name not in fields]:
            self.refuse(f"lacks {', '.join(missing)}")
        return fields

    def items(self) -> list["Value"]:
        if not isinstance(self.data, list):
            self.refuse(f"must be a list, not {self._shown()}")
        return [
            Value(self.file, (*self.keys, index), item, self.label)
            for index, item in enumerate(self.data)
        ]

    def text(self) -> str:
        text = self.file.text(*self.keys)
        if text is None:
            self.refuse("must be text, not a list or a mapping")
        return text.strip()

    def choice(self, choices: Sequence[str]) -> str:
        if self.text().lower() not in choices:
            self.refuse(f"has the {unknown('value', self.text(), choices)}")
        return self.text().lower()

    def number(self) -> float:
        text = self.file.text(*self.keys) or ""
        if (number := parse_number(text)) is None:
            self.refuse(f"must hold finite numbers, not {self._shown()}")
        return number

    def numbers(self, *names: str) -> Array:
        """From a list in the order of `names`, or from a mapping of them."""
        if isinstance(self.data, dict):
            fields = self.fields(names, required=names)
            return np.array([fields[name].number() for name in names])
        items = self.items()
        if len(items) != len(names):
            hint = "; write decimals with a point" * (len(items) > len(names))
            self.refuse(f"needs {len(names)} numbers ({', '.join(names)}), not {len(items)}{hint}")
        return np.array([item.number() for item in items])

    def _shown(self) -> str:
        text = self.file.text(*self.keys)
        if text is None:
            return "a list" if isinstance(self.data, list) else "a mapping"
        return quoted(text)


def read_metres(value: Value) -> Array:
    """A position or a size."""
    metres = value.numbers("x", "y", "z")
    if abs(metres).max() > MAX_DISTANCE:
        value.refuse("looks like millimetres; it must be in metres")
    return metres


def read_orientation(entry: Value, fields: dict[str, Value]) -> Array:
    if ("ypr_deg" in fields) == ("quaternion" in fields):
        entry.refuse("needs exactly one of ypr_deg and quaternion")
    if "ypr_deg" in fields:
        return _from_angles(fields["ypr_deg"])
    return _from_quaternion(fields["quaternion"])


def _from_angles(value: Value) -> Array:
    angles = value.numbers("yaw", "pitch", "roll")
    if abs(angles).max() > MAX_ANGLE:
        value.refuse(f"must be degrees within ±{MAX_ANGLE:g}")
    return pin.Quaternion(pin.rpy.rpyToMatrix(*np.radians(angles[::-1]))).coeffs().copy()


def _from_quaternion(value: Value) -> Array:
    quaternion = value.numbers("x", "y", "z", "w")
    length = math.hypot(*quaternion)
    if abs(length - 1) > QUATERNION_TOLERANCE:
        value.refuse(f"has length {length:.3g}, but a rotation needs length 1")
    return quaternion / length
