"""Close a surface through scanned points, round the space that is free.

Delaunay's tetrahedra fill the space between the points, and each has a ball with no point in it.
A tetrahedron is free if its ball gets to the centreline through wider openings than it gets out
of the scan through. So a gap is closed where it is narrowest, which is from its edges.
"""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from sb60_core.joints import Array
from sb60_core.records import Integers
from sb60_description.surface import Surface

_OPPOSITE = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])  # the face, by the corner
_JITTER = 1e-4  # m; points on a grid or a plane have no single triangulation
_SEED_SHARE = 0.5  # of the room round the centreline, within which a ball's centre is free
# Times the usual distance to a point's fourth neighbour:
_SOLID = 0.9  # the radius of a ball that lies among the points of one thing
_JOINED = 1.5  # the length of an edge within one thing
_WIDEST = 1e6  # m


def closed_surface(points: Array, centreline: Array) -> tuple[Surface, np.ndarray]:
    """The surface with no pads, and which of the points touch the free space."""
    points = points + np.random.default_rng(0).uniform(-_JITTER, _JITTER, points.shape)
    points = points.astype(np.float32).astype(float)
    mesh, spacing = Delaunay(points), np.median(KDTree(points).query(points, [5])[0])
    cells, neighbours = mesh.simplices, mesh.neighbors
    free = np.append(_free_cells(points, cells, neighbours, centreline, spacing), False)
    # A neighbour of -1 is the outside, which is that last entry.
    cell, corner = np.nonzero(free[:-1, None] & ~free[neighbours])
    shell = np.take_along_axis(cells[cell], _OPPOSITE[corner], axis=1)
    backwards = _heights(points[shell], points[cells[cell, corner]]) < 0
    shell[backwards] = shell[backwards, ::-1]
    triangles = np.vstack([shell, _loose_parts(points, cells[free[:-1]], shell, _JOINED * spacing)])
    used, renumbered = np.unique(triangles, return_inverse=True)
    touching = np.isin(np.arange(len(points)), [*used, *mesh.coplanar[:, 0]])
    return Surface(points[used], renumbered, np.zeros(len(triangles)), len(shell)), touching


def _free_cells(
    points: Array, cells: Integers, neighbours: Integers, line: Array, spacing: float
) -> np.ndarray:
    """A widest-path forest with two roots: the centreline, and the outside."""
    centres, radii = _balls(points[cells])
    outside, inside = len(cells), len(cells) + 1
    cell, corner = np.nonzero(neighbours < np.arange(len(cells))[:, None])
    other = neighbours[cell, corner]
    faces = points[np.take_along_axis(cells[cell], _OPPOSITE[corner], axis=1)]
    # A ball that rolls from centre to centre is smallest in the face's plane, if it passes it.
    own = _heights(faces, centres[cell])
    beyond = np.where(
        other < 0, -_heights(faces, points[cells[cell, corner]]), _heights(faces, centres[other])
    )
    smaller = np.minimum(radii[cell], np.where(other < 0, _WIDEST, radii[other]))
    widths = np.where(own * beyond < 0, np.fmin(_circumradii(faces), smaller), smaller)
    apart, place = KDTree(line[:, :3]).query(centres)
    central = np.flatnonzero(apart < _SEED_SHARE * line[place, 3])
    seeds = np.union1d(central, KDTree(centres).query(line[:, :3])[1])
    # A cell with two faces on the hull would have their costs added, so each gets a node.
    exits = inside + 1 + np.arange(np.count_nonzero(other < 0))
    other[other < 0] = exits
    firsts = np.concatenate([cell, seeds, exits, [inside]])
    seconds = np.concatenate([other, np.full(len(seeds), inside), np.full(len(exits) + 1, outside)])
    costs = np.concatenate([1 + 1 / widths, np.full(len(firsts) - len(cell), 0.5)])
    costs[-1], size = 0.25, exits[-1] + 1
    pairs = firsts.astype(np.int32), seconds.astype(np.int32)
    forest = minimum_spanning_tree(coo_matrix((costs, pairs), (size, size)))
    forest.data[forest.data == costs[-1]] = 0  # which parts the two roots again
    forest.eliminate_zeros()
    labels = connected_components(forest, directed=False)[1]
    return (labels[:outside] == labels[inside]) & (radii > _SOLID * spacing)


def _loose_parts(points: Array, free: Integers, shell: Integers, longest: float) -> Integers:
    """What has free space on every side, such as a cable: its small faces, edges and points."""
    loose = ~np.isin(np.arange(len(points)), shell)
    faces = np.unique(np.sort(free[loose[free].any(axis=1)][:, _OPPOSITE].reshape(-1, 3)), axis=0)
    faces = faces[loose[faces].any(axis=1)]
    short = np.linalg.norm(points[faces] - points[np.roll(faces, -1, axis=1)], axis=2) <= longest
    edges = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=2)) @ [len(points), 1]
    whole = short.all(axis=1)
    lines = np.column_stack(np.divmod(np.setdiff1d(edges[short], edges[whole]), len(points)))
    parts = np.vstack([faces[whole], lines[loose[lines].any(axis=1)][:, [0, 1, 1]]])
    alone = np.setdiff1d(faces[loose[faces]], parts)
    return np.vstack([parts, np.repeat(alone[:, None], 3, axis=1)])


def _balls(corners: Array) -> tuple[Array, Array]:
    """The centre and the radius of the sphere through each tetrahedron's corners."""
    a, b, c = (corners[:, k] - corners[:, 0] for k in (1, 2, 3))
    terms = (_dots(u, u)[:, None] * np.cross(v, w) for u, v, w in ((a, b, c), (b, c, a), (c, a, b)))
    volumes = 2 * _dots(a, np.cross(b, c))
    offsets = np.add.reduce(list(terms)) / np.where(volumes, volumes, 1e-30)[:, None]
    offsets = offsets.clip(-_WIDEST, _WIDEST)
    return corners[:, 0] + offsets, np.maximum(np.linalg.norm(offsets, axis=1), _JITTER)


def _circumradii(faces: Array) -> Array:
    sides = faces - np.roll(faces, 1, axis=1)
    twice_area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    return np.linalg.norm(sides, axis=2).prod(axis=1) / np.maximum(2 * twice_area, 1e-30)


def _heights(faces: Array, points: Array) -> Array:
    """Positive for a point before its face, by the right-hand rule."""
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
    return _dots(normals, points - faces[:, 0])


def _dots(a: Array, b: Array) -> Array:
    return np.einsum("ni,ni->n", a, b)
