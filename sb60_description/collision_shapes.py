"""Turn capsule tags into cylinders and spheres, which every URDF reader knows."""

from copy import deepcopy
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pinocchio as pin

from sb60_core.joints import Array
from sb60_description.solids import Capsule

_PREFIX = "capsule_"


def is_generated(collision: Element) -> bool:
    kinds = {shape.tag for shape in collision.iterfind("geometry/*")}
    return collision.get("name", "").startswith(_PREFIX) and kinds <= {"sphere", "cylinder"}


def with_collision_shapes(
    robot: Element, capsules: list[Capsule], frames: dict[str, pin.SE3]
) -> Element:
    """A copy of `robot` with shapes. A capsule that changes length keeps the one in `frames`."""
    robot = deepcopy(robot)
    links = {link.get("name", "").strip(): link for link in robot.findall("link")}
    for link in links.values():
        for shape in link.findall("collision"):
            if is_generated(shape):
                link.remove(shape)
    for capsule in capsules:
        name, radius = _PREFIX + capsule.name, repr(capsule.radius)
        for frame in capsule.frames:
            _add(links[frame], name, Element("sphere", radius=radius), np.zeros(3), np.zeros(3))
        start, end = capsule.frames
        way = frames[end].actInv(frames[start].translation)
        length = float(np.linalg.norm(way))
        if length > 0:
            rpy = np.array([0, np.arccos(way[2] / length), np.arctan2(way[1], way[0])])
            cylinder = Element("cylinder", radius=radius, length=f"{length:.9g}")
            _add(links[end], name, cylinder, way / 2, rpy)
    return robot


def _add(link: Element, name: str, shape: Element, xyz: Array, rpy: Array) -> None:
    collision = SubElement(link, "collision", name=name)
    words = [" ".join(f"{round(value, 9) + 0.0:.9g}" for value in part) for part in (xyz, rpy)]
    SubElement(collision, "origin", xyz=words[0], rpy=words[1])
    SubElement(collision, "geometry").append(shape)
