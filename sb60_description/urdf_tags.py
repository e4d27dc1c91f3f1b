"""Read and check a boom's URDF: its joints, and the tags that this suite adds."""

import math
from dataclasses import dataclass
from difflib import get_close_matches
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from sb60_core.errors import InputError, unknown
from sb60_core.joints import JOINTS, PRISMATIC, Array
from sb60_core.parameters import PROFILES
from sb60_description.records import MAX_CAPSULES, MAX_PAIRS

_OWN_TAGS = ("motion", "rates", "capsule", "capsule_pair")
_LARGEST_ANGLE, _LARGEST_LENGTH = 6.3, 50.0  # rad and m


@dataclass(frozen=True)
class Capsule:
    """Everything within `radius` of the line between the origins of two links."""

    name: str
    frames: tuple[str, str]
    radius: float


class UrdfTags:
    """A parsed URDF. Each reader raises InputError naming the file and the tag."""

    def __init__(self, text: str | bytes, source: str) -> None:
        self.source = source
        try:
            self.root: Element = fromstring(text.lstrip())
        except (ParseError, LookupError, ValueError) as cause:
            reason = "it declares XML entities" if isinstance(cause, DefusedXmlException) else cause
            raise InputError(f"{source}: not a readable URDF: {reason}") from None
        if self.root.tag != "robot":
            raise InputError(f"{source}: the root tag is <{self.root.tag}>, not <robot>")
        self.links = [link.get("name", "") for link in self.root.findall("link")]
        self._check_spelling()
        self._check_tree()

    def capsules(self) -> list[Capsule]:
        capsules: list[Capsule] = []
        for tag in self._all("capsule", MAX_CAPSULES):
            name = self._text(tag, "name")
            if any(name == capsule.name for capsule in capsules):
                raise self._error(tag, "an earlier capsule has the same name")
            start, end = (self._choice(tag, key, "frame", self.links) for key in ("from", "to"))
            self._check_size(tag, "radius", radius := self._number(tag, "radius", above=0), False)
            capsules.append(Capsule(name, (start, end), radius))
        return capsules

    def pairs(self, names: list[str]) -> list[tuple[int, int]]:
        pairs = []
        for tag in self._all("capsule_pair", MAX_PAIRS):
            first, second = (
                self._choice(tag, key, "capsule", names) for key in ("first", "second")
            )
            if first == second:
                raise self._error(tag, "a capsule cannot be paired with itself")
            pairs.append((names.index(first), names.index(second)))
        return pairs

    def joint_values(self, key: str, above: float = -math.inf) -> Array:
        """One attribute of the <motion> tags, in joint order."""
        tags = {self._choice(t, "joint", "joint", JOINTS): t for t in self.root.findall("motion")}
        if missing := [joint for joint in JOINTS if joint not in tags]:
            raise InputError(f"{self.source}: no <motion> tag for {', '.join(missing)}")
        return np.array([self._number(tags[joint], key, above) for joint in JOINTS])

    def rates(self, velocity: Array) -> dict[str, tuple[Array, Array]]:
        """Rate and acceleration limits by profile; <rates> tags override the joint's own."""
        acceleration = self.joint_values("acceleration", above=0)
        rates = {profile: (velocity.copy(), acceleration.copy()) for profile in PROFILES}
        for tag in self.root.findall("rates"):
            joint = JOINTS.index(self._choice(tag, "joint", "joint", JOINTS))
            limits = rates[self._choice(tag, "profile", "profile", PROFILES)]
            limits[0][joint] = self._number(tag, "velocity", above=0)
            limits[1][joint] = self._number(tag, "acceleration", above=0)
        return rates

    def _check_spelling(self) -> None:
        """Other tools' tags are ignored, but a misspelt pair would go unguarded."""
        for tag in self.root:
            if tag.tag not in _OWN_TAGS and get_close_matches(tag.tag.lower(), _OWN_TAGS, 1, 0.8):
                raise self._error(tag, unknown("tag", tag.tag, _OWN_TAGS))

    def _check_tree(self) -> None:
        """Refuse here what urdfdom would refuse with less to say."""
        for link in ("world", "tool"):
            if link not in self.links:
                raise InputError(f"{self.source}: there is no link named '{link}'")
        for tag in self.root.findall("joint"):
            self._check_joint(tag)
        names = [tag.get("name") for tag in self.root.findall("joint")]
        if missing := [joint for joint in JOINTS if joint not in names]:
            raise InputError(f"{self.source}: no joint is named {', '.join(missing)}")

    def _check_joint(self, tag: Element) -> None:
        name = self._text(tag, "name")
        kind = "fixed"
        if name in JOINTS:
            kind = "prismatic" if PRISMATIC[JOINTS.index(name)] else "revolute"
        if tag.get("type") != kind:
            raise self._error(tag, f"its type must be {kind}; the moving joints are {JOINTS}")
        for part in ("parent", "child"):
            if (link := self._part(tag, part).get("link")) not in self.links:
                raise self._error(tag, f"its {part} is the {unknown('link', link, self.links)}")
        for vector in (*tag.findall("origin"), *tag.findall("axis")):
            for key, text in vector.items():
                numbers = [_to_number(word) for word in text.split()]
                if len(numbers) != 3 or not np.isfinite(numbers).all():
                    raise self._error(tag, f'{key}="{text}" is not three numbers')
                self._check_size(tag, key, max(map(abs, numbers)), key == "rpy")
        if kind != "fixed":
            limit = Element("limit", self._part(tag, "limit").attrib, joint=name)
            self._number(limit, "upper", above=self._number(limit, "lower"))
            self._number(limit, "velocity", above=0)
            for key in ("lower", "upper"):
                self._check_size(limit, key, abs(self._number(limit, key)), kind == "revolute")

    def _check_size(self, tag: Element, key: str, size: float, is_angle: bool) -> None:
        if size > (_LARGEST_ANGLE if is_angle else _LARGEST_LENGTH):
            seen, due = ("degrees", "radians") if is_angle else ("millimetres", "metres")
            raise self._error(tag, f"{size:g} in {key} looks like {seen}; a URDF is in {due}")

    def _all(self, name: str, most: int) -> list[Element]:
        tags = self.root.findall(name)
        if not 1 <= len(tags) <= most:
            raise InputError(f"{self.source}: {len(tags)} <{name}> tags; 1 to {most} are needed")
        return tags

    def _part(self, tag: Element, name: str) -> Element:
        if (part := tag.find(name)) is None:
            raise self._error(tag, f"it has no <{name}>")
        return part

    def _text(self, tag: Element, key: str) -> str:
        if not (text := tag.get(key, "").strip()):
            raise self._error(tag, f"it has no '{key}'")
        return text

    def _choice(self, tag: Element, key: str, kind: str, choices: list[str] | tuple) -> str:
        if (text := self._text(tag, key)) not in choices:
            raise self._error(tag, unknown(kind, text, choices))
        return text

    def _number(self, tag: Element, key: str, above: float = -math.inf) -> float:
        text = self._text(tag, key)
        if not above < (number := _to_number(text)) < math.inf:
            bound = f" above {above:g}" if above > -math.inf else ""
            raise self._error(tag, f"{key} must be a number{bound}, not '{text}'")
        return number

    def _error(self, tag: Element, cause: str) -> InputError:
        keys = [key for key in ("name", "joint", "first", "second") if tag.get(key)]
        label = "".join(f' {key}="{tag.get(key)}"' for key in keys)
        return InputError(f"{self.source}: <{tag.tag}{label}>: {cause}")


def _to_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
