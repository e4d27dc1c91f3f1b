"""A URDF's XML, and readers of its attributes whose errors name the file and the tag."""

import math
import re
from collections.abc import Collection
from copy import deepcopy
from difflib import get_close_matches
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
import pinocchio as pin

from sb60_core.errors import InputError, unknown
from sb60_core.joints import Array

_LARGEST_ANGLE, _LARGEST_LENGTH = 6.3, 50.0  # rad and m
_DEEPEST = 100  # tags within tags
_VERSIONS = ("1.0", "1.1", "1.2")
_LABELS = ("name", "joint", "first", "second")
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE)
_COUNTS = {3: "three", 4: "four"}


class Document:
    """`notes` gathers what the user should know of how it was read."""

    def __init__(self, text: str | bytes, source: str) -> None:
        self.source, self.root = source, parse(text, source)
        self.notes: list[str] = []
        self._parents = {child: parent for parent in self.root.iter() for child in parent}
        if self.root.tag != "robot":
            raise InputError(f"{source}: the root tag is <{self.root.tag}>, not <robot>")
        self.version = self.root.get("version", _VERSIONS[0]).strip()
        if self.version not in _VERSIONS:
            raise self.error(self.root, unknown("URDF version", self.version, _VERSIONS))
        for tag in self.root.iter():
            if tag.tag.startswith("xacro:"):
                raise self.error(tag, "this is xacro, which is expanded only when read from a file")

    def error(self, tag: Element, cause: str) -> InputError:
        return InputError(f"{self.source}: {self.place(tag)}: {cause}")

    def place(self, tag: Element) -> str:
        """The tag, after those round it."""
        label = "".join(f' {key}="{tag.get(key)}"' for key in _LABELS if tag.get(key))
        parent = self._parents.get(tag, self.root)
        return f"{'' if parent is self.root else self.place(parent)}<{tag.tag}{label}>"

    def copy(self, tag: Element) -> Element:
        """One to change, whose errors name the place of `tag`."""
        copy = deepcopy(tag)
        self._parents |= {child: parent for parent in copy.iter() for child in parent}
        self._parents[copy] = self._parents[tag]
        return copy

    def part(self, tag: Element, name: str) -> Element:
        if (part := self.optional(tag, name)) is None:
            raise self.error(tag, f"it has no <{name}>")
        return part

    def optional(self, tag: Element, name: str) -> Element | None:
        if len(parts := tag.findall(name)) > 1:
            raise self.error(tag, f"it has {len(parts)} <{name}> tags")
        return parts[0] if parts else None

    def check_tags(self, tag: Element, known: Collection[str]) -> None:
        """Other tools' tags pass, but not one that is nearly a known one: it would be lost."""
        for part in tag:
            if _is_misspelt(part.tag, known, 0.8):
                raise self.error(part, unknown("tag", part.tag, known))

    def check_keys(self, tag: Element, known: Collection[str]) -> None:
        for key in tag.attrib:
            if _is_misspelt(key, known, 0.6):
                raise self.error(tag, unknown("attribute", key, known))

    def text(self, tag: Element, key: str) -> str:
        if not (text := tag.get(key, "").strip()):
            raise self.error(tag, f"it has no '{key}'")
        return text

    def choice(self, tag: Element, key: str, kind: str, choices: Collection[str]) -> str:
        if (text := self.text(tag, key)) not in choices:
            raise self.error(tag, unknown(kind, text, choices))
        return text

    def number(
        self, tag: Element, key: str, default: float | None = None, above: float = -math.inf
    ) -> float:
        """Finite, unless it is the default."""
        if default is not None and key not in tag.attrib:
            return default
        text = self.text(tag, key)
        if not (above < (number := to_number(text)) < math.inf or number == default):
            bound = f" above {above:g}" if above > -math.inf else ""
            raise self.error(tag, f"{key} must be a number{bound}, not '{text}'")
        return number

    def vector(self, tag: Element, key: str, default: str | None = None, size: int = 3) -> Array:
        text = self.text(tag, key) if default is None else tag.get(key, default)
        numbers = np.array([to_number(word) for word in text.split()])
        if len(numbers) != size or not np.isfinite(numbers).all():
            raise self.error(tag, f'{key}="{text}" is not {_COUNTS[size]} numbers')
        return numbers

    def origin(self, tag: Element) -> pin.SE3:
        """That of a joint or a shape. A quaternion becomes `rpy`, which every URDF tool reads."""
        if (origin := self.optional(tag, "origin")) is None:
            return pin.SE3.Identity()
        self.check_keys(origin, ("xyz", "rpy", "quat_xyzw"))
        if "quat_xyzw" in origin.attrib:
            turn = self.vector(origin, "quat_xyzw", size=4)
            if "rpy" in origin.attrib or not turn.any():
                raise self.error(origin, "give either rpy, or a quat_xyzw that is not zero")
            del origin.attrib["quat_xyzw"]
            origin.set("rpy", words(angles(pin.Quaternion(turn).normalized().matrix())))
        xyz, rpy = (self.vector(origin, key, "0 0 0") for key in ("xyz", "rpy"))
        self.check_size(origin, "xyz", abs(xyz).max(), is_angle=False)
        self.check_size(origin, "rpy", abs(rpy).max(), is_angle=True)
        return pin.SE3(pin.rpy.rpyToMatrix(rpy), xyz)

    def check_size(self, tag: Element, key: str, size: float, is_angle: bool) -> None:
        if (_LARGEST_ANGLE if is_angle else _LARGEST_LENGTH) < size < math.inf:
            seen, due = ("degrees", "radians") if is_angle else ("millimetres", "metres")
            raise self.error(tag, f"{size:g} in {key} looks like {seen}; a URDF is in {due}")


def parse(text: str | bytes, source: str) -> Element:
    """Blind to namespaces as urdfdom is, since Gazebo's prefixes often go undeclared."""
    builder, parser, prefixes, depth = TreeBuilder(), expat.ParserCreate(), set[str](), 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _DEEPEST:
            raise ValueError(f"its tags are nested over {_DEEPEST} deep")
        prefixes.update(word.partition(":")[0] for word in (name, *attributes) if ":" in word)
        attributes.pop("xmlns", None)
        builder.start(name, attributes)

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(name)

    def refuse_entity(*_: object) -> None:
        raise ValueError("it declares XML entities")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except (expat.ExpatError, LookupError, ValueError) as cause:
        raise InputError(f"{source}: not a readable URDF: {cause}") from None
    root = builder.close()
    for prefix in sorted(prefixes - {"xml", "xmlns"}):  # so that stricter parsers read it too
        root.attrib.setdefault(f"xmlns:{prefix}", prefix)
    return root


def to_number(text: str) -> float:
    return float(text) if _NUMBER.fullmatch(text.strip()) else math.nan


def words(values: Array) -> str:
    return " ".join(repr(float(value) + 0.0) for value in values)


def angles(rotation: Array) -> Array:
    """Roll, pitch and yaw that give `rotation` back to rounding, at a pitch of 90° too."""
    yaw = math.atan2(rotation[1, 0], rotation[0, 0])
    rest = pin.rpy.rpyToMatrix(0.0, 0.0, -yaw) @ rotation
    roll, pitch = math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-rest[2, 0], rest[0, 0])
    return np.array([roll, pitch, yaw])


def origin_tag(pose: pin.SE3) -> Element:
    return Element("origin", xyz=words(pose.translation), rpy=words(angles(pose.rotation)))


def _is_misspelt(word: str, known: Collection[str], likeness: float) -> bool:
    foreign = word in known or ":" in word
    return not foreign and bool(get_close_matches(word.lower(), list(known), 1, likeness))
