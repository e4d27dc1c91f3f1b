"""The planner's reduced model: distances from pieces of the rod to regions of the body."""

from collections.abc import Mapping, Sequence

import numpy as np

from sb60_core.algebra import along, minus, row, scaled, set_row
from sb60_core.compiled import kernel
from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_core.resources import config_dir
from sb60_core.yaml_file import read_yaml
from sb60_description.boom import Boom
from sb60_description.distance import closest_shares, gap

DISTANCES_FILE = "planner_distances.yaml"


class Screen:
    """`regions` gives, for a capsule's name, the rod's pieces to measure; 1 is the rearmost."""

    def __init__(
        self, boom: Boom, rod: str, pieces: int, regions: Mapping[str, Sequence[int]]
    ) -> None:
        names = [capsule.name.removeprefix(boom.names.prefix) for capsule in boom.capsules]
        if missing := [name for name in (rod, *regions) if name not in names]:
            raise InputError(
                f"the detour planner needs the capsules {', '.join(missing)}, which the URDF "
                "lacks; the direct and optimal planners work without them"
            )
        self.boom, self.rod, self.pieces = boom, names.index(rod), pieces
        self.names = [(region, piece) for region, listed in regions.items() for piece in listed]
        self._table = np.array([(names.index(region), piece) for region, piece in self.names])
        radii = np.array([capsule.radius for capsule in boom.capsules])
        self._radii = radii[self._table[:, 0]] + radii[self.rod]

    @classmethod
    def shipped(cls, boom: Boom) -> "Screen":
        data = read_yaml(config_dir() / DISTANCES_FILE).data
        return cls(boom, data["rod"], data["pieces"], data["regions"])

    def measure(self, qs: Array) -> tuple[Array, Array]:
        """Surface distances (n, distances), and the unit normals from region to rod."""
        ends = np.ascontiguousarray(self.boom.trace(qs).ends)
        gaps = np.empty((len(ends), len(self._table), 3))
        _fill_gaps(ends, self.rod, self.pieces, self._table, gaps)
        lengths = np.linalg.norm(gaps, axis=2)
        return lengths - self._radii, gaps / np.maximum(lengths, 1e-12)[..., None]


@kernel
def _fill_gaps(ends: Array, rod: int, pieces: int, table: np.ndarray, gaps: Array) -> None:
    for sample in range(len(ends)):
        rear = row(ends[sample, rod], 0)
        step = scaled(minus(row(ends[sample, rod], 1), rear), 1 / pieces)
        for index in range(len(table)):
            piece = along(rear, step, table[index, 1] - 1.0), step
            body = ends[sample, table[index, 0]]
            region = row(body, 0), minus(row(body, 1), row(body, 0))
            s, t = closest_shares(piece, region)
            set_row(gaps[sample], index, gap(piece, region, s, t))
