"""Pinocchio's model of one boom: its eight joints move, and all others stand."""

from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pinocchio as pin

from sb60_core.errors import InputError
from sb60_core.joints import PRISMATIC, Array, Names
from sb60_description.reader.document import origin_tag, words
from sb60_description.reader.limits import Limits
from sb60_description.reader.tree import Joint, Tree

_USUAL_AXES = (2, 1, 0, 1, 2, 0, 2, 0)  # of the root frame, along which each joint lies at zero


def build_model(tree: Tree, names: Names, limits: list[Limits], rates: Array) -> pin.Model:
    """From a plain URDF of its own, since Pinocchio passes over much that a user's may hold."""
    robot, frames = Element("robot", name="boom"), tree.frames({}, names.root)
    robot.extend([Element("link", name=link) for link in tree.links])
    for name, joint in tree.joints.items():
        if joint.child == names.root:  # a link further down takes over as the root
            _add(robot, name, "fixed", names.root, tree.root).append(origin_tag(frames[tree.root]))
            continue
        tag = _add(robot, name, "fixed", joint.parent, joint.child)
        if name not in names.joints and (value := tree.value(name, {})):
            tag.append(origin_tag(joint.pose(value)))
        else:
            tag.extend(joint.tag.findall("origin"))
        if name in names.joints:
            role = names.joints.index(name)
            tag.set("type", "prismatic" if PRISMATIC[role] else "revolute")
            SubElement(tag, "axis", xyz=_axis(joint, role, frames[joint.child]))
            values = limits[role].lower, limits[role].upper, rates[role], 0.0
            keys = "lower", "upper", "velocity", "effort"
            SubElement(tag, "limit", dict(zip(keys, words(np.array(values)).split(), strict=True)))
    try:
        return pin.buildModelFromXML(tostring(robot, encoding="unicode"))
    except (ValueError, RuntimeError) as cause:
        raise InputError(f"{tree.document.source}: Pinocchio cannot read it: {cause}") from None


def _add(robot: Element, name: str, kind: str, parent: str, child: str) -> Element:
    tag = SubElement(robot, "joint", name=name, type=kind)
    tag.extend([Element("parent", link=parent), Element("child", link=child)])
    return tag


def _axis(joint: Joint, role: int, frame: pin.SE3) -> str:
    """A fixed joint gets the axis that it would have, which the inverse kinematics builds on."""
    if joint.axis.any():
        return words(joint.axis)
    usual = frame.rotation[_USUAL_AXES[role]]
    return words(np.eye(3)[abs(usual).argmax()])
