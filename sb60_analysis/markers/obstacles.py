"""A tour's obstacles as markers. RViz draws the carrier itself, from the URDF."""

from collections.abc import Sequence

import numpy as np

from sb60_analysis.markers.shapes import Marker, Shape
from sb60_description.solids import Solid

OBSTACLE = (0.72, 0.60, 0.45, 0.8)


def obstacle_markers(solids: Sequence[Solid]) -> list[Marker]:
    parts = [(solid, *part) for solid in solids for part in _parts(solid)]
    return [
        Marker(
            "obstacles",
            index,
            shape,
            np.maximum(size, 1e-6).tolist(),  # RViz warns of a scale of zero
            OBSTACLE,
            (solid.centre + height * solid.rotation[:, 2]).tolist(),
            solid.orientation.tolist(),
        )
        for index, (solid, shape, size, height) in enumerate(parts)
    ]


def _parts(solid: Solid) -> list[tuple[Shape, np.ndarray, float]]:
    """Each shape, its size, and how far along the solid's own Z it stands."""
    size = 2 * (solid.half_sizes + solid.rounding)
    if not solid.rounding or solid.half_sizes[:2].any():
        return [(Shape.CYLINDER if solid.is_cylinder else Shape.CUBE, size, 0.0)]
    ball, half = np.full(3, 2 * solid.rounding), solid.half_sizes[2]
    tube = np.append(ball[:2], 2 * half)
    return [(Shape.CYLINDER, tube, 0.0), (Shape.SPHERE, ball, half), (Shape.SPHERE, ball, -half)]
