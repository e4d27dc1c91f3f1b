"""Read a tour: tool poses in YAML."""

import math
import re
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
import pinocchio as pin

from sb60_core.errors import InputError, unknown
from sb60_core.joints import BOLTING_TILT, JOINTS, ROLL, Array
from sb60_core.parameters import PROFILES, Settings
from sb60_core.text_file import parse_number, quoted
from sb60_core.yaml_file import YamlFile
from sb60_description.itinerary import Target
from sb60_planner.jobs import Tour
from sb60_planner.readers.names import check_names

FORMAT_VERSION = 1
MAX_TARGETS = 10_000
MAX_DISTANCE = 100.0  # m; beyond it a position looks like millimetres
MAX_ANGLE = 720.0  # degrees
QUATERNION_TOLERANCE = 0.1  # of the length; enough for one printed decimal
TOUR_KEYS = ("format_version", "name", "description", "profile", "targets")
TARGET_KEYS = ("name", "description", "position", "ypr_deg", "quaternion", "schedule_deg")
SCHEDULED = {JOINTS[joint]: joint for joint in (ROLL, BOLTING_TILT)}


def parse_tour(file: YamlFile) -> Tour:
    if file.data is None:
        raise InputError(f"{file.path}: the file is empty")
    root = _Value(file, (), file.data, "the tour")
    fields = root.fields(TOUR_KEYS, required=["targets"])
    if "format_version" in fields and fields["format_version"].number() != FORMAT_VERSION:
        fields["format_version"].refuse(f"must be {FORMAT_VERSION} for this release")
    entries = fields["targets"].items()
    if not 1 <= len(entries) <= MAX_TARGETS:
        fields["targets"].refuse(f"has {len(entries):,}; the limit is 1 to {MAX_TARGETS:,}")
    targets = [_target(entry, number) for number, entry in enumerate(entries, 1)]
    names = [(entry.line, target.name) for entry, target in zip(entries, targets, strict=True)]
    check_names(file.path, "target name", names)
    name = fields["name"].text() if "name" in fields else file.path.stem
    profile = fields["profile"].choice(PROFILES) if "profile" in fields else Settings.profile
    return Tour(name, profile, tuple(targets), file.notes)


def _target(entry: "_Value", number: int) -> Target:
    entry.label = f"target {number}"
    fields = entry.fields(TARGET_KEYS, required=["position"])
    name = fields["name"].text() if "name" in fields else f"T{number}"
    for key, field in fields.items():
        field.label = f"{key} of target {quoted(name)}"
    position = fields["position"].numbers("x", "y", "z")
    if abs(position).max() > MAX_DISTANCE:
        fields["position"].refuse("looks like millimetres; it must be in metres")
    if ("ypr_deg" in fields) == ("quaternion" in fields):
        entry.refuse("needs exactly one of ypr_deg and quaternion")
    if "ypr_deg" in fields:
        orientation = _from_angles(fields["ypr_deg"])
    else:
        orientation = _from_quaternion(fields["quaternion"])
    schedule = fields["schedule_deg"].fields(list(SCHEDULED)) if "schedule_deg" in fields else {}
    angles = {SCHEDULED[joint]: math.radians(value.number()) for joint, value in schedule.items()}
    return Target(name, position, orientation, angles)


def _from_angles(value: "_Value") -> Array:
    angles = value.numbers("yaw", "pitch", "roll")
    if abs(angles).max() > MAX_ANGLE:
        value.refuse(f"must be degrees within ±{MAX_ANGLE:g}")
    return pin.Quaternion(pin.rpy.rpyToMatrix(*np.radians(angles[::-1]))).coeffs().copy()


def _from_quaternion(value: "_Value") -> Array:
    quaternion = value.numbers("x", "y", "z", "w")
    length = math.hypot(*quaternion)
    if abs(length - 1) > QUATERNION_TOLERANCE:
        value.refuse(f"has length {length:.3g}, but a rotation needs length 1")
    return quaternion / length


class _Value:
    """A value of the file that knows its place, and what to call itself in a message."""

    def __init__(self, file: YamlFile, keys: tuple, data: Any, label: str) -> None:
        self.file, self.keys, self.data, self.label = file, keys, data, label

    @property
    def line(self) -> int:
        return self.file.line(*self.keys)

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.file.place(*self.keys)}: {self.label} {cause}")

    def fields(self, known: Sequence[str], required: Sequence[str] = ()) -> dict[str, "_Value"]:
        """The entries of a mapping by their known names. An empty one counts as left out."""
        if not isinstance(self.data, dict):
            self.refuse(f"must be 'key: value' entries ({', '.join(known)}), not {self._shown()}")
        fields: dict[str, _Value] = {}
        for key, data in self.data.items():
            name = re.sub(r"[\s-]+", "_", key.lower())
            field = _Value(self.file, (*self.keys, key), data, f"{name} of {self.label}")
            if name not in known or name in fields:
                cause = f"{name} twice" if name in fields else f"the {unknown('key', key, known)}"
                raise InputError(f"{self.file.place(*field.keys)}: {self.label} has {cause}")
            if self.file.text(*field.keys) != "":
                fields[name] = field
        if missing := [name for name in required if name not in fields]:
            self.refuse(f"lacks {', '.join(missing)}")
        return fields

    def items(self) -> list["_Value"]:
        if not isinstance(self.data, list):
            self.refuse(f"must be a list, not {self._shown()}")
        return [
            _Value(self.file, (*self.keys, index), item, self.label)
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
