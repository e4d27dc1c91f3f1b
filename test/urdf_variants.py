"""The shipped URDF, changed in the ways that users' files are."""

import re
from xml.etree.ElementTree import SubElement, fromstring, tostring

import numpy as np
from scipy.spatial.transform import Rotation

from sb60_description.boom import SHIPPED_URDF, Boom

LINK_KEYS = {"link": ["name"], "parent": ["link"], "child": ["link"], "capsule": ["from", "to"]}
JOINT_KEYS = {"joint": ["name"], "motion": ["joint"], "rates": ["joint"], "mimic": ["joint"]}
CAPSULE_KEYS = {"capsule": ["name"], "capsule_pair": ["first", "second"]}


def words(values):
    return " ".join(map(repr, np.atleast_1d(values).tolist()))


def numbers(text):
    return np.array(text.split(), float)


class Variant:
    """Each change returns the variant, so that changes chain."""

    def __init__(self):
        self.robot = fromstring(SHIPPED_URDF.read_text())

    @property
    def text(self):
        return tostring(self.robot, encoding="unicode")

    def boom(self, **options):
        return Boom(self.text, "my.urdf", **options)

    def joint(self, name):
        return self.robot.find(f"joint[@name='{name}']")

    def set(self, joint, part, /, **attributes):
        """On a part of a joint, which is made if need be. None takes an attribute out."""
        tag = self.joint(joint).find(part)
        tag = SubElement(self.joint(joint), part) if tag is None else tag
        given = tag.attrib | attributes
        tag.attrib = {key: str(value) for key, value in given.items() if value is not None}
        return self

    def add(self, xml, to="."):
        self.robot.find(to).extend(fromstring(f"<new>{xml}</new>"))
        return self

    def remove(self, parent, tag):
        for owner in self.robot.findall(parent):
            owner[:] = [part for part in owner if part not in owner.findall(tag)]
        return self

    def hang(self, child, parent, kind="fixed", inside="", shapes=""):
        """A new link, on a joint of the same name."""
        ends = f'<parent link="{parent}"/><child link="{child}"/>'
        joint = f'<joint name="{child}" type="{kind}">{ends}{inside}</joint>'
        return self.add(f'<link name="{child}">{shapes}</link>{joint}')

    def rename(self, keys, change):
        for kind, attributes in keys.items():
            for tag in self.robot.iter(kind):
                tag.attrib |= {key: change(tag.get(key)) for key in attributes}
        return self

    def prefix(self, prefix, *kinds):
        for keys in kinds or (JOINT_KEYS, LINK_KEYS, CAPSULE_KEYS):
            self.rename(keys, lambda name: prefix + name)
        return self

    def lock(self, joint, value):
        return self.set(joint, "limit", lower=value, upper=value)

    def fix(self, joint):
        self.set(joint, ".", type="fixed").remove(".", f"motion[@joint='{joint}']")
        return self.remove(f"joint[@name='{joint}']", "axis")

    def continuous(self, joint):
        return self.set(joint, ".", type="continuous").set(joint, "limit", lower=None, upper=None)

    def round_pi(self, short="1.571"):
        self.robot = fromstring(re.sub(r"1\.5707963\d+", short, self.text))
        return self

    def recount(self, joint, sign, zero):
        """The same machine, on which a value q of the shipped boom reads as sign · (q − zero)."""
        tag, motion = self.joint(joint), self.robot.find(f"motion[@joint='{joint}']")
        axis, (place, turn) = numbers(tag.find("axis").get("xyz")), _pose(tag)
        if tag.get("type") == "prismatic":
            _set_pose(tag, place + turn.apply(zero * axis), turn)
        else:
            _set_pose(tag, place, turn * Rotation.from_rotvec(zero * axis))
        ends = [sign * (float(tag.find("limit").get(key)) - zero) for key in ("lower", "upper")]
        motion.set("home", str(sign * (float(motion.get("home")) - zero)))
        self.set(joint, "limit", lower=min(ends), upper=max(ends))
        return self.set(joint, "axis", xyz=words(sign * axis))

    def turn_frame(self, joint, turn):
        """The same machine, with the axes of the joint's child link turned."""
        tag = self.joint(joint)
        place, old = _pose(tag)
        _set_pose(tag, place, old * turn)
        self.set(joint, "axis", xyz=words(turn.inv().apply(numbers(tag.find("axis").get("xyz")))))
        link = tag.find("child").get("link")
        for other in self.robot.findall(f"joint/parent[@link='{link}']/.."):
            place, old = _pose(other)
            _set_pose(other, turn.inv().apply(place), turn.inv() * old)
        return self

    def scramble(self, joints, random):
        """The same machine, with other signs, zeros and frames. Returns the signs and zeros."""
        signs, zeros = random.choice([-1.0, 1.0], len(joints)), random.uniform(-3, 3, len(joints))
        for joint, sign, zero in zip(joints, signs.tolist(), zeros.tolist(), strict=True):
            self.recount(joint, sign, zero).turn_frame(joint, Rotation.random(None, random))
        return signs, zeros

    def misalign(self, joints, random, size):
        """Another machine, as a calibration finds it: each origin is off by `size` m and rad."""
        for tag in map(self.joint, joints):
            (place, turn), (shift, twist) = _pose(tag), random.normal(0, size, (2, 3))
            _set_pose(tag, place + shift, turn * Rotation.from_rotvec(twist))
        return self


def _pose(joint):
    origin = joint.find("origin")
    if "quat_xyzw" in origin.attrib:
        return numbers(origin.get("xyz")), Rotation.from_quat(numbers(origin.get("quat_xyzw")))
    return numbers(origin.get("xyz")), Rotation.from_euler("xyz", numbers(origin.get("rpy")))


def _set_pose(joint, place, turn):
    joint.find("origin").attrib = {"xyz": words(place), "quat_xyzw": words(turn.as_quat())}
