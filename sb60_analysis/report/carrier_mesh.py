"""The URDF's visuals that never move, as triangles: the carrier under the replayed boom."""

from xml.etree.ElementTree import Element

import numpy as np

from sb60_analysis.report.solid_mesh import solid_mesh
from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_description.boom import Boom
from sb60_description.reader.document import Document

_SIDES = 20  # of a cylinder


def carrier_mesh(boom: Boom) -> Array:
    """Triangles (n, 3, 3) in `world`. Unless all are boxes and cylinders, the solids stand in."""
    read, frames = boom.tree.document, boom.link_transforms(boom.home)
    triangles = []
    for link in boom.carrier_links:
        for visual in boom.tree.links[link].findall("visual"):
            try:
                pose = frames[link] @ read.origin(visual).homogeneous
                shape = _shape(read, visual)
            except InputError:
                continue  # visuals are for the eye alone, so a bad one costs no report
            triangles.append(shape @ pose[:3, :3].T + pose[:3, 3])
    drawn = triangles and all(map(len, triangles))
    return np.concatenate(triangles) if drawn else solid_mesh(boom.carrier)


def _shape(read: Document, visual: Element) -> Array:
    if (box := visual.find("geometry/box")) is not None:
        return _prism(4) * [2**0.5, 2**0.5, 1] * read.vector(box, "size") / 2
    if (tube := visual.find("geometry/cylinder")) is not None:
        radius, length = (read.number(tube, key) for key in ("radius", "length"))
        return _prism(_SIDES) * [radius, radius, length / 2]
    return np.empty((0, 3, 3))


def _prism(sides: int) -> Array:
    """Triangles of a prism in the unit circle, from z = -1 to 1."""
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    low, high = (np.column_stack([np.cos(angles), np.sin(angles), [z] * sides]) for z in (-1, 1))
    next_low, next_high = np.roll(low, -1, axis=0), np.roll(high, -1, axis=0)
    faces = [
        (low, next_low, next_high),
        (low, next_high, high),
        (high, next_high, high * [0, 0, 1]),
        (next_low, low, low * [0, 0, 1]),
    ]
    return np.concatenate([np.stack(face, axis=1) for face in faces])
