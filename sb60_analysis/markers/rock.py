"""Scanned rock and shifted collars as markers."""

from collections.abc import Sequence

import numpy as np

from sb60_analysis.markers.rock_drawing import LEAST_SHIFT, thinned
from sb60_analysis.markers.shapes import Marker, Numbers, Shape, points_marker
from sb60_description.surface import Surface
from sb60_description.tunnel import Carrier, Hole

SHIFT = (1.0, 0.55, 0.1, 1.0)
_MOST_TRIANGLES = 3000  # they are sent again with every refresh
_LIGHT = np.array([-0.6, -0.48, 0.64])  # the way to it
_OPACITY = 0.4  # of the marker and of each colour, which RViz multiplies


def rock_markers(surface: Surface, face: float, carrier: Carrier, colour: Numbers) -> list[Marker]:
    """RViz does not light triangles that have colours of their own, so the shade is in those."""
    rock = thinned(surface, _MOST_TRIANGLES)
    normals = rock.normals()
    lit = abs(normals @ _LIGHT) / np.maximum(np.linalg.norm(normals, axis=1), 1e-12)
    shades = np.insert(np.outer(0.4 + lit, colour[:3]), 3, _OPACITY, axis=1).repeat(3, axis=0)
    corners, veil = carrier.to_world(rock.vertices)[rock.triangles], (*colour[:3], _OPACITY)
    rings = carrier.to_world(rock.rings(face))
    return [
        points_marker("tunnel", 0, Shape.LINE_LIST, 0.025, colour, rings),
        points_marker("rock", 0, Shape.TRIANGLE_LIST, 1.0, veil, corners, shades),
        points_marker("rock", 1, Shape.CUBE_LIST, 0.04, colour, carrier.to_world(rock.dots)),
    ]


def shift_markers(holes: Sequence[Hole], carrier: Carrier) -> list[Marker]:
    """A line from each planned collar to the one that is drilled in its place."""
    lines = np.array([(hole.planned, hole.collar) for hole in holes if hole.shift >= LEAST_SHIFT])
    if not len(lines):
        return []
    return [points_marker("shifts", 0, Shape.LINE_LIST, 0.03, SHIFT, carrier.to_world(lines))]
