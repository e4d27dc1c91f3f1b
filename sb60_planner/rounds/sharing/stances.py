"""The stances of one set-up: how each boom can stand at each hole or park, and which ones clash."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from sb60_core.compiled import kernel
from sb60_core.joints import EXTENSION, ROLL, ZOOM, Array
from sb60_core.parameters import Settings
from sb60_description.boom import Boom
from sb60_description.margins.booms import axis_distance, between
from sb60_description.margins.table import moving_capsules
from sb60_description.tunnel import Carrier, Tunnel
from sb60_planner.rounds.sharing.roadmap import Roadmap
from sb60_planner.rounds.site import FINE, Site
from sb60_planner.rounds.visits import HOME, find_visits

ROOM = 0.06  # m that two standing booms keep beyond their least distance
_MOST_AT_HOLES = 1800  # of one boom, which bounds the table of clashes
_TRIALS, _USUALLY = 16, 0.3  # stances of the others at work, and the share that must leave a way
_PARKS = 16  # of one boom, before the face


def sites_of(boom: Boom, settings: Settings, tunnel: Tunnel) -> list[Site]:
    """Each boom of the rig, as if it were alone."""
    return [Site(each.alone(), settings.of_boom(each.label), tunnel) for each in boom.booms]


class Stances:
    """Each row is a visit of one boom. Row b is boom b at home; all that park have the hole HOME.

    `sites` has each boom as if it were alone. A stance is left out if another boom has nowhere to
    park beside it. Those that a boom gets to with the others at home, or often while they
    work, are `joined`. A hole keeps others only if it has none of these: a rod can get locked in
    behind another boom.
    """

    def __init__(
        self, sites: Sequence[Site], carrier: Carrier, grid: tuple[int, int] = FINE
    ) -> None:
        self.sites, self.carrier = sites, carrier
        parts = [site.visits(carrier, [HOME]) for site in sites]
        for site in sites:
            at_holes = _at_holes(site, carrier, grid)
            parts.append(np.concatenate([_parks(site, carrier, at_holes), at_holes]))
        self.visits = np.concatenate(parts)
        self.boom = np.repeat(np.tile(range(len(sites)), 2), [len(part) for part in parts])
        self.hole, self.q = self.visits["hole"], self.visits["q"]
        self.clash = np.zeros((len(self.boom),) * 2, bool)
        for first, second in combinations(range(len(sites)), 2):
            rows, columns = self.boom == first, self.boom == second
            block = self._clashes(first, self.q[rows], second, self.q[columns])
            self.clash[np.ix_(rows, columns)], self.clash[np.ix_(columns, rows)] = block, block.T
        self.drills = self.hole != HOME
        for boom in range(len(sites)):
            self.drills &= ~self.clash[self.parks(boom)].all(axis=0)
        self._rows = [np.flatnonzero(self.boom == boom) for boom in range(len(sites))]
        usable = self.drills | (self.hole == HOME)
        self._maps, self.travel = [], np.zeros(self.clash.shape, np.float32)  # in seconds
        for site, own in zip(sites, self._rows, strict=True):
            self._maps.append(Roadmap(site, carrier, self.visits[own], usable[own]))
            self.travel[np.ix_(own, own)] = self._maps[-1].travel
        self.joined = self._join()
        self.drills &= self.joined | ~np.isin(self.hole, self.hole[self.joined])

    def _join(self) -> np.ndarray:
        homes = range(len(self.sites))
        sure = self.drills & np.any([self.ways(boom, homes) >= 0 for boom in homes], axis=0)
        usual = np.zeros_like(sure)
        for boom in homes:
            if len(busy := np.flatnonzero(sure & (self.boom != boom))):
                beside = [self.ways(boom, [row]) >= 0 for row in busy[_spread(len(busy), _TRIALS)]]
                usual |= np.mean(beside, axis=0) >= _USUALLY
        return sure | (usual & self.drills)

    def parks(self, boom: int) -> np.ndarray:
        return np.flatnonzero((self.boom == boom) & (self.hole == HOME))

    def ways(self, start: int, others: Sequence[int]) -> np.ndarray:
        """For each stance, the one before it on a way from `start` round `others`; or -1."""
        own, before = self._rows[self.boom[start]], np.full(len(self.boom), -1)
        barred = self.clash[np.array(others, int)].any(axis=0)[own]
        found = self._maps[self.boom[start]].search(int(np.searchsorted(own, start)), barred)
        before[own[found >= 0]] = own[found[found >= 0]]
        return before

    def nearest(self, boom: int, hole: int, q: Array) -> int | None:
        rows = np.flatnonzero((self.boom == boom) & (self.hole == hole) & self.drills)
        return int(rows[abs(self.q[rows] - q).max(axis=1).argmin()]) if len(rows) else None

    def barred_by(self, boom: int, qs: Array) -> np.ndarray:
        """Which stances clash with `boom` at any row of `qs`."""
        barred = np.zeros(len(self.boom), bool)
        for other in set(range(len(self.sites))) - {boom}:
            rows = self.boom == other
            barred[rows] = self._clashes(other, self.q[rows], boom, qs).any(axis=1)
        return barred

    def _clashes(self, first: int, own: Array, second: int, others: Array) -> np.ndarray:
        settings = self.sites[first].settings
        least = settings.safety.boom_distance + ROOM + 2 * self.sites[first].search.least_margin
        found = np.zeros((len(own), len(others)), bool)
        _find_clashes(*self._limbs(first, own, least), *self._limbs(second, others, 0.0), found)
        return found

    def _limbs(self, index: int, qs: Array, swell: float) -> tuple[Array, Array, Array]:
        """The ends, radii and bounding boxes of the capsules that move."""
        boom = self.sites[index].boom
        capsules = moving_capsules(boom)
        ends = np.ascontiguousarray(boom.trace(qs).ends[:, capsules])
        radii = boom.record.chain.radius[capsules] + swell
        boxes = ends.min(axis=2) - radii[:, None], ends.max(axis=2) + radii[:, None]
        return ends, radii, np.stack(boxes, axis=2)


def _at_holes(site: Site, carrier: Carrier, grid: tuple[int, int]) -> np.ndarray:
    """For each hole and roll, the clear visit that extends both slides most alike.

    From hole to hole both then take a share of the way.
    """
    search, choices = site.search, site.choices(grid)
    blank = site.visits(carrier, np.flatnonzero(~site.off_the_rock))
    found = bytearray()  # NumPy is slow to join many small arrays of records
    for choice in choices:
        find_visits(site.scene.record, search, site.records, blank, choice[None])
        found += blank[~np.isnan(blank["margin"])].tobytes()
    visits = np.frombuffer(found, blank.dtype)
    slides = [ZOOM, EXTENSION]
    middle = (search.lower + search.upper)[slides] / 2
    out = (visits["q"][:, slides] - middle) * search.lengths.signs[slides]
    cramped = visits["margin"] < search.clearance
    visits = visits[np.lexsort((abs(out[:, 0] - out[:, 1]), cramped))]
    visits = visits[np.unique(visits[["hole", "roll"]], return_index=True)[1]]
    holes, firsts, counts = np.unique(visits["hole"], return_index=True, return_counts=True)
    most = max(_MOST_AT_HOLES // max(len(holes), 1), 3)
    rows = [first + _spread(count, most) for first, count in zip(firsts, counts, strict=True)]
    return visits[np.concatenate(rows)] if rows else visits


def _parks(site: Site, carrier: Carrier, at_holes: np.ndarray) -> np.ndarray:
    """Home with the feed rolled, and backed out of holes all over the face."""
    rolled = np.tile(site.boom.home, (8, 1))
    rolled[:, ROLL] = np.linspace(site.search.lower[ROLL], site.search.upper[ROLL], len(rolled))
    qs = at_holes["outer"][at_holes["margin"] >= site.search.clearance]
    site.scene.park(carrier)
    is_clear = site.least_margins(rolled) >= site.search.clearance
    qs = np.vstack([rolled[is_clear], _far_apart(site, qs)])
    parks = site.visits(carrier, [HOME] * len(qs))
    parks["q"] = parks["outer"] = qs
    return parks


def _far_apart(site: Site, qs: Array) -> Array:
    if len(qs) <= _PARKS:
        return qs
    shapes = site.boom.trace(qs).ends.reshape(len(qs), -1)
    gaps, chosen = np.linalg.norm(shapes - shapes.mean(axis=0), axis=1), []
    for _ in range(_PARKS):
        chosen.append(gaps.argmax())
        gaps = np.minimum(gaps, np.linalg.norm(shapes - shapes[chosen[-1]], axis=1))
    return qs[chosen]


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


@kernel
def _find_clashes(
    own: Array,
    own_radii: Array,
    own_boxes: Array,
    others: Array,
    radii: Array,
    boxes: Array,
    found: np.ndarray,
) -> None:
    for i in range(len(own)):
        for j in range(len(others)):
            # The last capsules are those of the feed, which clash most often.
            for pair in range(len(own_radii) * len(radii) - 1, -1, -1):
                m, n = divmod(pair, len(radii))
                apart = False
                for axis in (1, 2, 0):
                    apart = apart or own_boxes[i, m, 0, axis] > boxes[j, n, 1, axis]
                    apart = apart or own_boxes[i, m, 1, axis] < boxes[j, n, 0, axis]
                least = own_radii[m] + radii[n]
                if not apart and axis_distance(between(own[i, m]), between(others[j, n])) < least:
                    found[i, j] = True
                    break
