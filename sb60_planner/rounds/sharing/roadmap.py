"""A boom's stances as a roadmap. The rod cannot pass through a boom, so some ways lead far round.

It is sampled, and only guides the search: every path is proved afterwards.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from sb60_core.joints import EXTENSION, ZOOM, Array
from sb60_description.tunnel import Carrier
from sb60_planner.rounds.site import Site
from sb60_planner.rounds.visits import HOME

_LINKS, _LINKS_OF_A_PARK = 12, 40
_SLIDES = 0.2  # their weight in the choice of neighbours, since they seldom get in the way
_SPACING, _MOST_SAMPLES = 0.6, 8  # s between the samples of a link
_ZIGZAG = 0.6  # share of a way's time that is left once it is shortened
_CRAMPED = 3.0  # s more for a link whose end lacks the clearance
_OFF_THE_MAP = 30.0  # s more between stances that no way joins


class Roadmap:
    """Joins `visits` of one boom, backed out of their holes. Only the `usable` ones get links."""

    def __init__(
        self, site: Site, carrier: Carrier, visits: np.ndarray, usable: np.ndarray
    ) -> None:
        pace = (visits["outer"] / site.search.speed).astype(np.float32)
        spans = [abs(joint[:, None] - joint) for joint in pace.T]
        direct = np.max(spans, axis=0)
        near = sum(s * (_SLIDES if j in (ZOOM, EXTENSION) else 1) for j, s in enumerate(spans))
        ranks = np.where(usable, near, np.inf).argsort(axis=1).argsort(axis=1)
        is_link = ranks <= np.where(visits["hole"] == HOME, _LINKS_OF_A_PARK, _LINKS)[:, None]
        a, b = np.nonzero(np.triu((is_link | is_link.T) & usable & usable[:, None], 1))
        site.scene.park(carrier)
        clear = _look_clear(site, visits["outer"][a], visits["outer"][b], direct[a, b])
        self._a, self._b = a, b = a[clear], b[clear]
        extra = _CRAMPED * (visits["margin"] < site.search.clearance)
        self._seconds, self._size = direct[a, b] + extra[a] + extra[b] + 0.01, len(visits)
        ways = dijkstra(self._graph(np.zeros(self._size, bool)), directed=False)
        around = np.where(np.isfinite(ways), _ZIGZAG * ways - _CRAMPED, direct + _OFF_THE_MAP)
        self.travel: Array = np.maximum(direct, around)  # seconds between any two

    def search(self, start: int, barred: np.ndarray) -> np.ndarray:
        """For each stance, the one before it on the way from `start`; negative if there is none."""
        barred = barred & (np.arange(self._size) != start)
        return dijkstra(self._graph(barred), False, start, return_predecessors=True)[1]

    def _graph(self, barred: np.ndarray) -> csr_array:
        kept = ~(barred[self._a] | barred[self._b])
        links = self._a[kept].astype(np.int32), self._b[kept].astype(np.int32)
        return csr_array((self._seconds[kept], links), shape=(self._size, self._size))


def _look_clear(site: Site, starts: Array, goals: Array, seconds: Array) -> np.ndarray:
    counts = np.minimum(1 + seconds // _SPACING, _MOST_SAMPLES).astype(int)
    links = np.arange(len(counts)).repeat(counts)
    shares = (np.arange(len(links)) - (counts.cumsum() - counts)[links] + 1) / (counts[links] + 1)
    qs = starts[links] + shares[:, None] * (goals - starts)[links]
    is_hit = site.least_margins(qs) < site.search.least_margin
    return np.bincount(links, is_hit, len(counts)) == 0
