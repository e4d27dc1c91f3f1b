"""Read and check one boom of a URDF: its joints, and the tags that this suite adds."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joints import JOINTS, Array
from sb60_core.parameters import PROFILES
from sb60_description.reader.booms import find_booms, joints_between, name_boom
from sb60_description.reader.document import Document
from sb60_description.reader.limits import read_limits
from sb60_description.reader.tree import TURNING, Tree
from sb60_description.records import MAX_CAPSULES, MAX_PAIRS
from sb60_description.solids import Capsule

_LOCKED_RATE, _LOCKED_ACCELERATION = 0.1, 1.0  # limits are divided by, so none is zero


class UrdfTags:
    """A parsed URDF. Each reader raises InputError naming the file and the tag.

    Among several booms, `prefix` says which is meant. Tags about the others are passed over.
    """

    def __init__(self, text: str | bytes, source: str, prefix: str | None = None) -> None:
        self.document = read = Document(text, source)
        self.source, self.root = source, read.root
        # A misspelt pair would go unguarded.
        read.check_tags(self.root, ("motion", "rates", "capsule", "capsule_pair"))
        self.tree = Tree(read)
        self.links, self.names = list(self.tree.links), name_boom(self.tree, prefix)
        self.boom_joints = [name for joints in find_booms(self.tree).values() for name in joints]
        self._foreign = set(self.boom_joints) - set(self.names.joints)
        self.limits = [
            read_limits(read, self.tree.joints[name], role)
            for role, name in enumerate(self.names.joints)
        ]
        self._motions: dict[int, Element] = {}
        for role, tag in self._about_joints("motion"):
            if self._motions.setdefault(role, tag).attrib != tag.attrib:
                raise read.error(tag, "an earlier <motion> tag says otherwise")
        if missing := [name for role, name in self._moving() if role not in self._motions]:
            raise InputError(f"{source}: no <motion> tag for {', '.join(missing)}")

    def capsules(self) -> list[Capsule]:
        read, capsules, names = self.document, [], set()
        for tag in self.root.findall("capsule"):
            if (name := read.text(tag, "name")) in names:
                raise read.error(tag, "an earlier capsule has the same name")
            names.add(name)
            start, end = (read.choice(tag, key, "frame", self.links) for key in ("from", "to"))
            read.check_size(tag, "radius", radius := read.number(tag, "radius", above=0), False)
            if not (self._is_foreign(start) or self._is_foreign(end)):
                self._check_end(tag, start)
                self._check_end(tag, end)
                capsules.append(Capsule(name, (start, end), radius))
        self._check_count("capsule", len(capsules), MAX_CAPSULES)
        return capsules

    def pairs(self, names: list[str]) -> list[tuple[int, int]]:
        read, pairs = self.document, []
        known = [read.text(tag, "name") for tag in self.root.findall("capsule")]
        for tag in self.root.findall("capsule_pair"):
            first, second = (read.choice(tag, key, "capsule", known) for key in ("first", "second"))
            if first == second:
                raise read.error(tag, "a capsule cannot be paired with itself")
            if first in names and second in names:
                pairs.append((names.index(first), names.index(second)))
        self._check_count("capsule_pair", len(pairs), MAX_PAIRS)
        return pairs

    def home(self) -> Array:
        """A locked joint's is where it is locked."""
        home = np.array([limits.lower for limits in self.limits])
        for role, name in self._moving():
            home[role] = self.document.number(self._motions[role], "home")
            if not self.limits[role].lower <= home[role] <= self.limits[role].upper:
                raise InputError(f"{self.source}: the home of {name} is outside its range")
        return home

    def joint_values(self, key: str, above: float = -math.inf) -> Array:
        """One attribute of the <motion> tags, in joint order. NaN for a joint that needs no tag."""
        values = np.full(len(JOINTS), np.nan)
        for role, tag in self._motions.items():
            values[role] = self.document.number(tag, key, above=above)
        return values

    def velocities(self) -> Array:
        """The joints' own rate limits."""
        return np.array([_LOCKED_RATE if each.locked else each.velocity for each in self.limits])

    def rates(self, velocity: Array) -> dict[str, tuple[Array, Array]]:
        """Rate and acceleration limits by profile; <rates> tags override the joint's own."""
        read, acceleration = self.document, np.full(len(JOINTS), _LOCKED_ACCELERATION)
        tops = np.array([(each.top_velocity, each.top_acceleration) for each in self.limits]).T
        for role, _ in self._moving():
            default = tops[1, role] if tops[1, role] < math.inf else None
            acceleration[role] = read.number(self._motions[role], "acceleration", default, above=0)
        rates = {profile: np.array([velocity, acceleration]) for profile in PROFILES}
        for role, tag in self._about_joints("rates"):
            rates[read.choice(tag, "profile", "profile", PROFILES)][:, role] = [
                read.number(tag, key, above=0) for key in ("velocity", "acceleration")
            ]
        return {
            profile: (np.minimum(own[0], tops[0]), np.minimum(own[1], tops[1]))
            for profile, own in rates.items()
        }

    def _moving(self) -> list[tuple[int, str]]:
        joints = enumerate(self.names.joints)
        return [(role, name) for role, name in joints if not self.limits[role].locked]

    def _about_joints(self, kind: str) -> list[tuple[int, Element]]:
        """This boom's tags by role. One that names a bare role holds for every boom."""
        roles = {
            name: role for names in (JOINTS, self.names.joints) for role, name in enumerate(names)
        }
        tags = (tag for tag in self.root.findall(kind) if tag.get("joint") not in self._foreign)
        return [(roles[self.document.choice(tag, "joint", "joint", roles)], tag) for tag in tags]

    def _is_foreign(self, link: str) -> bool:
        drives = self.tree.drives
        return any(drives[joint.name].leader in self._foreign for joint in self.tree.path(link))

    def _check_end(self, capsule: Element, link: str) -> None:
        """The kernels move a point by the boom's joints alone, so no other may move it."""
        frames = self.tree.frames({}, link)
        for joint in joints_between(self.tree, self.names.root, link):
            if joint.name not in self.names.joints and joint.moves:
                arm = np.cross(joint.axis, frames[joint.child].inverse().translation)
                if joint.kind not in TURNING or abs(arm).max() > 1e-9:
                    cause = f"{joint.name} moves its end '{link}', and is no joint of the boom"
                    raise self.document.error(capsule, f"{cause}; put the end on the boom's links")

    def _check_count(self, kind: str, count: int, most: int) -> None:
        if not 1 <= count <= most:
            raise InputError(f"{self.source}: {count} <{kind}> tags; 1 to {most} are needed")
