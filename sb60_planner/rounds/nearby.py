"""The collars to which a hole may move, with the hole aimed at its planned end from each."""

from dataclasses import replace

import numpy as np

from sb60_core.algebra import row, set_row
from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_description.margins import measure_one
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.tunnel import Carrier, Hole
from sb60_planner.rounds.site import Site
from sb60_planner.scans.collars import collars_on

_STEP = 0.01  # m between the rings of collars that are tried, up to a shift of 0.6 m
_MOST_RINGS = 60
_BEARINGS = 24  # on each ring
_BAND = 0.015  # m of shift, within which the collar with most room is looked for


class Nearby:
    """Only those at which the rod is clear, which is so from any set-up. By rising shift."""

    def __init__(self, site: Site, hole: int, limit: float) -> None:
        self._hole = own = site.holes[hole]
        self._planned = planned = own.collar if own.planned is None else own.planned
        axis = (own.end - planned) / np.linalg.norm(own.end - planned)
        collars = planned + _rings(axis, limit)
        if rock := site.tunnel.rock:
            collars = collars_on(rock, collars, np.tile(own.end, (len(collars), 1)))
        else:  # along each new axis, to the plane of the planned collar
            ways = own.end - collars
            collars += ways * ((planned - collars)[:, :1] / ways[:, :1])
            collars[:, 0] = planned[0]
        shifts = np.linalg.norm(np.cross(collars - planned, axis), axis=1)
        order = np.argsort(shifts, kind="stable")[: np.count_nonzero(shifts <= limit)]
        collars, shifts = collars[order], shifts[order]
        axes = (own.end - collars) / np.linalg.norm(own.end - collars, axis=1, keepdims=True)
        rooms = _rod_margins(site, collars - site.settings.tunnel.collar_gap * axes, axes)
        kept = (rooms >= site.search.least_margin) & (axes[:, 0] > 0)
        self._collars, self._rooms, self.shifts = collars[kept], rooms[kept], shifts[kept]
        self.aims = site.aims(self._collars, axes[kept])
        self._from_middle = np.linalg.norm(
            (self._collars - site.tunnel.collars.mean(axis=0))[:, 1:], axis=1
        )

    def hole(self, index: int) -> Hole:
        return replace(self._hole, collar=self._collars[index], planned=self._planned)

    def likeliest(self, shift: float) -> set[int]:
        """Of those just within `shift`: that with most room, and that nearest the face's middle."""
        last = int(np.searchsorted(self.shifts, shift, side="right"))
        if not last:
            return set()
        first = int(np.searchsorted(self.shifts, self.shifts[last - 1] - _BAND))
        best = self._rooms[first:last].argmax(), self._from_middle[first:last].argmin()
        return {first + int(index) for index in best}


def _rings(axis: Array, limit: float) -> Array:
    """Offsets across the axis. They go beyond `limit`, since a collar further in has moved less."""
    left = np.cross([0, 0, 1], axis)
    left /= max(float(np.linalg.norm(left)), 1e-9)
    radii = np.linspace(0, 1.2 * limit, min(int(np.ceil(1.2 * limit / _STEP)), _MOST_RINGS) + 1)[1:]
    angles = np.linspace(0, 2 * np.pi, _BEARINGS, endpoint=False)[:, None]
    ways = np.cos(angles) * left + np.sin(angles) * np.cross(axis, left)
    return (radii[:, None, None] * ways).reshape(-1, 3)


def _rod_margins(site: Site, tips: Array, axes: Array) -> Array:
    """To the walls, of each capsule that is fixed on the drill's axis and ends at the tip."""
    scene, chain = site.scene, site.scene.record.chain
    scene.park(Carrier(0.0, 0.0))
    least, at = np.full(len(tips), np.inf), Placement.new()
    home = scene.placement(site.boom.home)
    drill = site.boom.link_transforms(site.boom.home)[site.boom.names.tool][:3, 0]
    for margin in range(scene.walls.start, scene.walls.stop):
        ends = chain.capsule_ends[scene.table[margin].capsule]
        offsets = home.points[ends] - home.points[TIP]
        fixed = (chain.point_joints[ends] == chain.point_joints[TIP]).all()
        if TIP in ends and fixed and abs(np.cross(offsets, drill)).max() < 1e-6:
            first, second = (tips + length * axes for length in offsets @ drill)
            _lower(scene.record, at, margin, first, second, least)
    return least


@kernel
def _lower(
    geometry: Geometry, at: Placement, margin: int, firsts: Array, seconds: Array, least: Array
) -> None:
    """Lower `least` to the margin, with its capsule's ends at the rows of `firsts`, `seconds`."""
    ends = geometry.chain.capsule_ends[geometry.table[margin].capsule]
    for index in range(len(least)):
        set_row(at.points, ends[0], row(firsts, index))
        set_row(at.points, ends[1], row(seconds, index))
        least[index] = min(least[index], measure_one(geometry, at, margin))
