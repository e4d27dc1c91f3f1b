"""A tunnel's section: (y, z) corners in metres, turning from Y to Z."""

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_core.shapes import shaped
from sb60_description.surface import Surface

LARGEST_DENT = 0.05  # m; the sides of an outline with no deeper dent move in, and it is convex
_DENT_LENGTH = 40.0  # m before the face, which is further than any carrier parks
_ON_HULL = 1e-9  # m


def surveyed_outline(points: Array, source: str) -> Array:
    """The points in their order; if that crosses itself, by their bearing from the middle."""
    points = _checked(points, source)
    if _depths(points).min(axis=1).max() <= LARGEST_DENT:
        return convex_outline(points, source)
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    if _crosses_itself(points):
        y, z = (points - (points.min(axis=0) + points.max(axis=0)) / 2).T
        points = points[np.argsort(np.arctan2(z, y), kind="stable")]
    return points if _cross(points, np.roll(points, -1, axis=0)).sum() > 0 else points[::-1].copy()


def convex_outline(points: Array, source: str) -> Array:
    """A convex outline through the points. Sides move in to clear small dents."""
    hull, depths = hull_of(points := _checked(points, source)), _depths(points)
    dents = depths.min(axis=1)
    if dents[worst := int(dents.argmax())] > LARGEST_DENT:
        raise InputError(
            f"{source}: the outline must be convex, but point {worst + 1} (y = "
            f"{points[worst, 0]:g}, z = {points[worst, 1]:g}) lies {dents[worst]:.3f} m inside "
            f"the hull of the others; up to {LARGEST_DENT} m is accepted"
        )
    sides = sides_of(hull)
    np.minimum.at(sides[:, 2], depths.argmin(axis=1), sides[depths.argmin(axis=1), 2] - dents)
    return _corners(sides, hull.mean(axis=0))


def outline_around(points: Array, distance: float) -> Array:
    """Their convex hull, with each side moved out by `distance`."""
    if _is_flat(points):
        square = 1e-3 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        points = (points[:, None] + square).reshape(-1, 2)
    hull = hull_of(points)
    return _corners(sides_of(hull) + np.array([0, 0, distance]), hull.mean(axis=0))


def is_convex(outline: Array) -> bool:
    ways = np.roll(outline, -1, axis=0) - outline
    return bool((_cross(ways, np.roll(ways, -1, axis=0)) >= -_ON_HULL).all())


def dents_of(outline: Array, face: float) -> Surface:
    """The sides that are not on the hull, drawn out along the drive."""
    count, middles = len(outline), (outline + np.roll(outline, -1, axis=0)) / 2
    depths = (np.column_stack([middles, np.ones(count)]) @ sides_of(hull_of(outline)).T).min(axis=1)
    a = np.flatnonzero(depths >= min(_ON_HULL, depths.max()))
    b = (a + 1) % count
    ends = [np.insert(outline, 0, x, axis=1) for x in (face - _DENT_LENGTH, face + _DENT_LENGTH)]
    triangles = np.column_stack([a, b, b + count, a, b + count, a + count]).reshape(-1, 3)
    return Surface(np.vstack(ends), triangles, np.full(len(triangles), 1e-6), 0)


def hull_of(points: Array) -> Array:
    from scipy.spatial import ConvexHull  # slow to import, and tours need none

    return points[ConvexHull(points).vertices]


def sides_of(corners: Array) -> Array:
    """Rows (a, b, c) such that a·y + b·z + c is the depth inside a side."""
    ways = np.roll(corners, -1, axis=0) - corners
    inward = np.column_stack([-ways[:, 1], ways[:, 0]]) / np.linalg.norm(ways, axis=1)[:, None]
    return np.column_stack([inward, -(inward * corners).sum(axis=1)])


def _checked(points: Array, source: str) -> Array:
    if _is_flat(points := shaped(points, f"{source}: the points", None, 2)):
        raise InputError(f"{source}: an outline needs three points that are not in line")
    return points


def _is_flat(points: Array) -> bool:
    return len(points) < 3 or np.linalg.matrix_rank(points - points[0], tol=1e-6) < 2


def _depths(points: Array) -> Array:
    """Of each point inside each side of the hull."""
    return np.column_stack([points, np.ones(len(points))]) @ sides_of(hull_of(points)).T


def _crosses_itself(corners: Array) -> bool:
    ways = np.roll(corners, -1, axis=0) - corners
    for index, (start, way) in enumerate(zip(corners, ways, strict=True)):
        others = slice(index + 2, len(corners) - (index == 0))  # that share no corner with it
        offsets, theirs = corners[others] - start, ways[others]
        astride = _cross(way, offsets) * _cross(way, offsets + theirs) < 0
        if (astride & (_cross(theirs, offsets) * _cross(theirs, offsets - way) < 0)).any():
            return True
    return False


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _corners(sides: Array, inside: Array) -> Array:
    from scipy.spatial import HalfspaceIntersection

    return hull_of(HalfspaceIntersection(-sides, inside).intersections.round(9))
