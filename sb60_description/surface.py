"""Rock as padded triangles in the tunnel frame: what a scan becomes, and a plan stores."""

import base64
import zlib
from functools import cached_property
from typing import Any

import numpy as np

from sb60_core.joints import Array
from sb60_core.lanes import WIDTH
from sb60_core.pointers import address_of
from sb60_core.records import Integers, Records, columns
from sb60_description.facet_tree import MOST_FACETS, Node, Tree
from sb60_description.facets import Bundle, Facet
from sb60_description.room_grid import Cell, Grid, grid_round

_SLACK = 1e-9  # m, for rounding
_STORED = {"vertices": "<f4", "triangles": "<i4", "pads": "<f4"}


class Surface:
    """The rock holds everything within its pad of each triangle. Lengths are in metres.

    The first `shell` triangles close round the free space, and face it. The others stand in that
    space, as a pipe does; they may repeat a corner, and so be a line or a point.
    """

    def __init__(self, vertices: Array, triangles: Integers, pads: Array, shell: int) -> None:
        # As they are stored, so that the nodes and the report see the rock that the planner saw.
        self.vertices: Array = np.asarray(vertices, np.float32).astype(float).reshape(-1, 3)
        self.pads: Array = np.asarray(pads, np.float32).astype(float)
        self.triangles: Integers = np.asarray(triangles, np.int64).reshape(-1, 3)
        self.shell = shell
        if not (
            0 <= shell <= len(self.triangles) == len(self.pads) > 0
            and len(self.triangles) <= MOST_FACETS
            and 0 <= self.triangles.min() <= self.triangles.max() < len(self.vertices)
            and np.isfinite(self.vertices).all()
            and (self.pads >= 0).all()
        ):
            raise ValueError("the rock's triangles do not fit its vertices and pads")

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy builds its own tree, since that holds addresses."""
        return Surface, (self.vertices, self.triangles, self.pads, self.shell)

    def stored(self) -> dict[str, Any]:
        """For JSON: each array as little-endian bytes, deflated, in Base64."""
        packed = {name: getattr(self, name).astype(kind) for name, kind in _STORED.items()}
        texts = {name: base64.b64encode(zlib.compress(data, 1)) for name, data in packed.items()}
        return {name: text.decode() for name, text in texts.items()} | {"shell": self.shell}

    @classmethod
    def from_stored(cls, data: dict[str, Any]) -> "Surface":
        try:
            arrays: list[Any] = [
                np.frombuffer(zlib.decompress(base64.b64decode(data[name])), kind)
                for name, kind in _STORED.items()
            ]
        except zlib.error:
            raise ValueError("the rock is damaged") from None
        return cls(arrays[0], arrays[1], arrays[2], data["shell"])

    @property
    def tree(self) -> Tree:
        """It holds for as long as this surface is kept."""
        return self._tree[0]

    @property
    def grid(self) -> Grid:
        return self._grid[0]

    @cached_property
    def _grid(self) -> tuple[Grid, Records[Cell]]:
        return grid_round(self.vertices, self.tree)

    @cached_property
    def _tree(self) -> tuple[Tree, list[Records]]:
        """The triangles are halved again and again, and every third level gets its discs."""
        corners, tree = self.vertices[self.triangles], Tree.new()
        depth = max(int(np.ceil(np.log2(len(corners) / WIDTH))), 0)
        starts = [np.arange(2**level + 1) * len(corners) // 2**level for level in range(depth + 1)]
        order = _split_order(corners.mean(axis=1), starts[:-1])
        tree.leaves, corners, pads = 2**depth, corners[order], self.pads[order]
        nodes = Node.many(1 + tree.leaves // 4)
        columns(nodes)["pad"] = -np.inf
        for level in range(depth % 3, depth + 1, 3):
            parents, children = np.divmod(np.arange(2**level, 2 ** (level + 1)), WIDTH)
            for name, values in _discs(corners, pads, starts[level]).items():
                columns(nodes)[name][parents, ..., children] = values
        places = starts[-1][:-1, None] + np.arange(WIDTH)
        is_empty, places = places >= starts[-1][1:, None], places.ravel() % len(order)
        facets = _facets(corners[places], np.where(is_empty.ravel(), -np.inf, pads[places]))
        columns(facets)["number"], bundles = order[places], Bundle.many(tree.leaves)
        for name in ("corners", "normal", "pad"):
            columns(bundles)[name] = np.moveaxis(columns(facets).reshape(-1, WIDTH)[name], 1, -1)
        kept: list[Records] = [nodes, bundles, facets]
        tree.nodes, tree.bundles, tree.facets = map(address_of, kept)
        return tree, kept


def _split_order(centres: Array, starts: list[Integers]) -> Integers:
    """Sort each node's triangles along its longest side, so that its halves are its children."""
    order = np.arange(len(centres))
    span = 2 * np.abs(centres).max() + 1
    for bounds in starts:
        here, node = centres[order], np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        sizes = np.maximum.reduceat(here, bounds[:-1]) - np.minimum.reduceat(here, bounds[:-1])
        along = here[np.arange(len(here)), sizes.argmax(axis=1)[node]]
        order = order[np.argsort(node * span + along, kind="stable")]
    return order


def _facets(corners: Array, pads: Array) -> Records[Facet]:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1, keepdims=True)
    facets = Facet.many(len(corners))
    fields = columns(facets)
    fields["corners"], fields["pad"] = corners, pads
    fields["normal"] = normals / np.where(areas > 1e-12, areas, np.inf)
    return facets


def _discs(corners: Array, pads: Array, bounds: Integers) -> dict[str, Array]:
    """The fields of `Node`, round the triangles from each bound to the next."""
    points, firsts, counts = corners.reshape(-1, 3), 3 * bounds[:-1], 3 * np.diff(bounds)
    middles = (np.maximum.reduceat(points, firsts) + np.minimum.reduceat(points, firsts)) / 2
    offsets = points - np.repeat(middles, counts, axis=0)
    means = np.add.reduceat(offsets, firsts) / counts[:, None]
    moments = np.add.reduceat(np.einsum("ni,nj->nij", offsets, offsets), firsts)
    spreads = moments / counts[:, None, None] - np.einsum("ni,nj->nij", means, means)
    normals = np.linalg.eigh(spreads)[1][:, :, 0]
    heights = np.einsum("ni,ni->n", offsets, np.repeat(normals, counts, axis=0))
    low, high = np.minimum.reduceat(heights, firsts), np.maximum.reduceat(heights, firsts)
    across = np.maximum.reduceat(np.einsum("ni,ni->n", offsets, offsets) - heights**2, firsts)
    return {
        "centre": middles + normals * (low + high)[:, None] / 2,
        "normal": normals,
        "radius": np.sqrt(np.maximum(across, 0) + _SLACK**1.5),
        "half_height": (high - low) / 2 + _SLACK,
        "pad": np.maximum.reduceat(pads, bounds[:-1]),
    }
