"""A URDF's links and joints, whether they are a boom's or not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
import pinocchio as pin

from sb60_core.errors import InputError, unknown
from sb60_core.joints import Array
from sb60_description.reader.document import Document

TURNING = ("revolute", "continuous")
SINGLE_AXIS = (*TURNING, "prismatic")
_KINDS = (*SINGLE_AXIS, "fixed", "planar", "floating")
_JOINT_PARTS = ("origin", "parent", "child", "axis", "limit", "mimic", "safety_controller")


@dataclass(frozen=True, eq=False)
class Joint:
    tag: Element
    name: str
    kind: str
    parent: str
    child: str
    origin: pin.SE3
    axis: Array  # of unit length; zero for a joint that needs none and has none
    lower: float  # as in <limit>; infinite where that does not bind
    upper: float

    @property
    def moves(self) -> bool:
        return self.kind != "fixed" and self.lower < self.upper

    def pose(self, value: float) -> pin.SE3:
        """Of the child in the parent."""
        if self.kind in TURNING:
            return self.origin * pin.SE3(pin.exp3(self.axis * value), np.zeros(3))
        return self.origin * pin.SE3(np.eye(3), self.axis * value * (self.kind == "prismatic"))


@dataclass(frozen=True)
class Drive:
    """A joint's value: `offset`, plus `multiplier` times that of the joint `leader`."""

    leader: str
    multiplier: float = 1.0
    offset: float = 0.0


class Tree:
    """`joints` is by name, each after those that carry it."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.links = _by_name(document, "link")
        joints = [self._read_joint(tag) for tag in _by_name(document, "joint").values()]
        self._carriers: dict[str, Joint] = {}
        for joint in joints:
            if (other := self._carriers.setdefault(joint.child, joint)) is not joint:
                cause = f"'{joint.child}' is the child of {other.name} too; a URDF has no loops"
                raise document.error(joint.tag, cause)
        joints.sort(key=lambda joint: len(self.path(joint.child)))
        self.joints = {joint.name: joint for joint in joints}
        roots = [link for link in self.links if link not in self._carriers]
        if len(roots) != 1:
            found = f"no joint leads to {', '.join(roots)}" if roots else "there is no <link>"
            raise InputError(f"{document.source}: {found}; a URDF has one root link")
        self.root = roots[0]
        self.drives = {joint.name: self._drive(joint) for joint in joints}

    def path(self, link: str) -> list[Joint]:
        """The joints from the root to `link`."""
        path: list[Joint] = []
        while joint := self._carriers.get(link):
            if len(path) > len(self._carriers):
                raise self.document.error(joint.tag, "it carries itself; a URDF has no loops")
            path.append(joint)
            link = joint.parent
        return path[::-1]

    def value(self, name: str, given: Mapping[str, float]) -> float:
        """A leader that is not given stands at zero, or at the end of its range nearest zero."""
        drive = self.drives[name]
        leader = self.joints[drive.leader]
        rest = min(max(0.0, leader.lower), leader.upper)
        return drive.offset + drive.multiplier * given.get(leader.name, rest)

    def frames(self, given: Mapping[str, float], seen_from: str) -> dict[str, pin.SE3]:
        """Every link's pose in the link `seen_from`."""
        frames = {self.root: pin.SE3.Identity()}
        for name, joint in self.joints.items():
            frames[joint.child] = frames[joint.parent] * joint.pose(self.value(name, given))
        return {link: frames[seen_from].actInv(frames[link]) for link in self.links}

    def _read_joint(self, tag: Element) -> Joint:
        read = self.document
        read.check_tags(tag, _JOINT_PARTS)
        kind = read.choice(tag, "type", "type", _KINDS)
        parent, child = (read.part(tag, end).get("link", "").strip() for end in ("parent", "child"))
        for end, link in (("parent", parent), ("child", child)):
            if link not in self.links:
                raise read.error(tag, f"its {end} is the {unknown('link', link, self.links)}")
        pose, axis, (lower, upper) = read.origin(tag), self._axis(tag, kind), self._range(tag, kind)
        return Joint(tag, read.text(tag, "name"), kind, parent, child, pose, axis, lower, upper)

    def _axis(self, joint: Element, kind: str) -> Array:
        if (tag := self.document.optional(joint, "axis")) is None:
            return np.array([float(kind in SINGLE_AXIS), 0, 0])
        self.document.check_keys(tag, ("xyz",))
        axis = self.document.vector(tag, "xyz", "0 0 0")
        if not (length := math.hypot(*axis)) and kind in SINGLE_AXIS:
            raise self.document.error(tag, "xyz must give a direction")
        return axis / (length or 1.0)

    def _range(self, joint: Element, kind: str) -> tuple[float, float]:
        read = self.document
        if kind not in SINGLE_AXIS or (kind == "continuous" and joint.find("limit") is None):
            return -math.inf, math.inf
        tag = read.part(joint, "limit")
        read.check_keys(
            tag, ("lower", "upper", "effort", "velocity", "acceleration", "deceleration", "jerk")
        )
        if kind == "continuous":
            lower, upper = read.number(tag, "lower", -math.inf), read.number(tag, "upper", math.inf)
            return (lower, upper) if lower < upper else (-math.inf, math.inf)  # CAD writes 0 and 0
        default = None if read.version == "1.2" else 0.0
        lower, upper = (read.number(tag, key, default) for key in ("lower", "upper"))
        if upper < lower:
            raise read.error(tag, f"upper must be a number above {lower:g}, not {upper:g}")
        return lower, upper

    def _drive(self, joint: Joint) -> Drive:
        """Follow <mimic> tags to the joint that leads."""
        read, multiplier, offset, seen = self.document, 1.0, 0.0, {joint.name}
        while joint.kind != "fixed" and (tag := read.optional(joint.tag, "mimic")) is not None:
            read.check_keys(tag, ("joint", "multiplier", "offset"))
            joint = self.joints[read.choice(tag, "joint", "joint", self.joints)]
            if joint.name in seen:
                raise read.error(tag, "joints cannot mimic each other in a circle")
            seen.add(joint.name)
            offset += multiplier * read.number(tag, "offset", 0.0)
            multiplier *= read.number(tag, "multiplier", 1.0)
        return Drive(joint.name, multiplier, offset)


def _by_name(document: Document, kind: str) -> dict[str, Element]:
    tags: dict[str, Element] = {}
    for tag in document.root.findall(kind):
        if tags.setdefault(document.text(tag, "name"), tag) is not tag:
            raise document.error(tag, f"an earlier {kind} has the same name")
    return tags
