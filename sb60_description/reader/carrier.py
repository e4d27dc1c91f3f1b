"""The carrier: the shapes of the links that no boom moves."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pinocchio as pin

from sb60_core.errors import InputError, unknown
from sb60_description.collision_shapes import is_generated
from sb60_description.reader.document import Document, origin_tag, words
from sb60_description.reader.files import mesh_bounds
from sb60_description.reader.tree import Tree
from sb60_description.solids import Capsule, Solid

_SHAPES = ("box", "cylinder", "sphere", "capsule", "mesh")
_SUNKEN = 0.1  # m under the floor, beyond which the root frame cannot be on it
_PROUD = 0.05  # m by which a visual may stand out of a capsule that is meant to enclose it
_WAYS = np.array([way for way in product((-1.0, 0.0, 1.0), repeat=3) if any(way)])
_WAYS /= np.linalg.norm(_WAYS, axis=1, keepdims=True)


def standing_links(tree: Tree, boom_joints: Collection[str]) -> list[str]:
    """Those that `boom_joints` move neither themselves nor through a mimic."""
    return [
        link
        for link in tree.links
        if not any(tree.drives[joint.name].leader in boom_joints for joint in tree.path(link))
    ]


def read_carrier(
    tree: Tree, links: list[str], root: str, strict: bool, capsules: Sequence[Capsule] = ()
) -> tuple[Solid, ...]:
    """In the frame `root`. Unless `strict`, a collision shape that is unreadable costs only a note.

    A link with no collision shape counts by its visuals. Among links that have some, a visual
    within one of the boom's `capsules` is left to that capsule. The document is left with plain
    collision shapes that give the same carrier without any file.
    """
    read, frames, solids = tree.document, tree.frames({}, root), list[Solid]()
    shapes = [(link, tag) for link in links for tag in _shapes(read, tree.links[link])]
    has_collisions, stand_ins = any(tag.tag == "collision" for _, tag in shapes), []
    standing = (each for each in capsules if set(each.frames) <= set(links))
    covers = [_placed(each, frames) for each in standing] if has_collisions else []
    if not has_collisions:
        read.notes.append(
            "The URDF gives the carrier no <collision> shape, so "
            + ("its visuals stand in for them." if shapes else "the boom is not kept clear of it.")
        )
    for (link, tag), name in zip(shapes, _names(shapes), strict=True):
        try:
            _box_mesh(read, plain := tag if tag.tag == "collision" else read.copy(tag))
            solid = _solid(read, plain, name, frames[link])
        except InputError as refusal:
            if strict and tag.tag == "collision":
                raise
            read.notes.append(f"The boom is not kept clear of a part of the carrier: {refusal}.")
            continue
        if plain is not tag:
            if any((solid.extent(_WAYS) <= each.extent(_WAYS) + _PROUD).all() for each in covers):
                continue
            stand_ins.append(link)
            collision = SubElement(tree.links[link], "collision", name=name)
            collision.extend([part for part in plain if part.tag in ("origin", "geometry")])
        solids.append(solid)
    if has_collisions and stand_ins:
        listed = ", ".join(dict.fromkeys(stand_ins))
        read.notes.append(f"These links have no <collision>, so their visuals stand in: {listed}.")
    _note_depth(read, solids, root)
    return tuple(solids)


def _placed(capsule: Capsule, frames: dict[str, pin.SE3]) -> Solid:
    start, end = (frames[link].translation for link in capsule.frames)
    return Solid.capsule(capsule.name, start, end, capsule.radius)


def _note_depth(read: Document, solids: list[Solid], root: str) -> None:
    depth = max((float(solid.extent(np.array([[0, 0, -1.0]]))[0]) for solid in solids), default=0)
    if depth > _SUNKEN:
        read.notes.append(
            f"The floor is z = 0 of {root}, but the carrier reaches {depth:.2f} m below that. "
            "Add a link named base_footprint on the floor."
        )


def _shapes(read: Document, link: Element) -> list[Element]:
    read.check_tags(link, ("collision", "visual"))
    collisions = [tag for tag in link.findall("collision") if not is_generated(tag)]
    return collisions or link.findall("visual")


def _names(shapes: list[tuple[str, Element]]) -> Iterator[str]:
    """Distinct, and without the commas that part the names of margins."""
    names = [(tag.get("name", "").strip() or link).replace(",", " ") for link, tag in shapes]
    counts, taken = Counter(names), set(names)
    for name in names:
        if counts[name] > 1:
            numbered = (f"{name}_{number}" for number in range(1, len(taken) + 2))
            taken.add(name := next(free for free in numbered if free not in taken))
        yield name


def _geometry(read: Document, tag: Element) -> Element:
    read.check_tags(tag, ("origin", "geometry"))
    if len(geometry := read.part(tag, "geometry")) != 1:
        raise read.error(geometry, f"it must hold one shape, not {len(geometry)}")
    if geometry[0].tag not in _SHAPES:
        raise read.error(geometry, unknown("shape", geometry[0].tag, _SHAPES))
    return geometry[0]


def _box_mesh(read: Document, tag: Element) -> None:
    """Put its bounding box in the place of a mesh."""
    if (mesh := _geometry(read, tag)).tag != "mesh":
        return
    read.check_keys(mesh, ("filename", "scale"))
    address, scale = read.text(mesh, "filename"), read.vector(mesh, "scale", "1 1 1")
    try:
        corners = scale * mesh_bounds(address, Path(read.source).parent)
    except InputError as cause:
        raise read.error(mesh, f"{address}: {cause}; mend that, or give a <box>") from None
    size = abs(corners[1] - corners[0])
    read.check_size(mesh, address, size.max(), is_angle=False)
    origin = origin_tag(read.origin(tag) * pin.SE3(np.eye(3), corners.mean(axis=0)))
    tag[:] = [origin, *(part for part in tag if part.tag != "origin")]
    mesh.tag, mesh.attrib = "box", {"size": words(size)}


def _solid(read: Document, tag: Element, name: str, link: pin.SE3) -> Solid:
    shape, pose = _geometry(read, tag), link * read.origin(tag)
    centre, orientation = np.split(pin.SE3ToXYZQUAT(pose), [3])
    if shape.tag == "box":
        sizes = read.vector(shape, "size")
    else:
        keys = ("radius",) if shape.tag == "sphere" else ("radius", "length")
        sizes = np.array([read.number(shape, key) for key in keys])
    if sizes.min() < 0:
        raise read.error(shape, "a size cannot be negative")
    read.check_size(shape, "its size", sizes.max(), is_angle=False)
    if shape.tag == "box":
        return Solid.box(name, centre, sizes, orientation)
    if shape.tag == "cylinder":
        return Solid.cylinder(name, centre, sizes[0], sizes[1], orientation)
    half = pose.rotation[:, 2] * sizes[1:].sum() / 2
    return Solid.capsule(name, centre - half, centre + half, sizes[0])
