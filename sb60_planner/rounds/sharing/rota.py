"""Which boom is to drill which hole, from which set-up, in what order and with what roll."""

from collections.abc import Sequence

import numpy as np

from sb60_core.joints import Array
from sb60_core.records import columns
from sb60_planner.optimal.records import seed_kernels
from sb60_planner.rounds.sharing.lanes import HEAD, Stop, anneal_lanes
from sb60_planner.rounds.sharing.stances import Stances

_CRAMP_COST = 40.0  # s for each metre by which a stance lacks the wanted clearance


class Rota:
    """Stances go by their row in the table of their set-up. `seconds` has each hole's time."""

    def __init__(self, setups: Sequence[Stances], seconds: Array) -> None:
        self.setups, self._booms = setups, len(setups[0].sites)
        sizes = [len(each.boom) for each in setups]
        self._offsets = np.cumsum([0, *sizes])
        self._holes = np.concatenate([each.hole for each in setups])
        self._stops = stops = columns(Stop.many(sum(sizes)))
        self._table = np.zeros((sum(sizes), max(sizes)), np.float32)
        for index, each in enumerate(setups):
            rows = slice(*self._offsets[index : index + 2])
            lack = (each.sites[0].search.clearance - each.visits["margin"]).clip(0)
            stops["seconds"][rows] = seconds[each.hole] + _CRAMP_COST * lack
            stops["lane"][rows] = index * self._booms + each.boom
            stops["column"][rows] = range(sizes[index])
            self._table[rows, : sizes[index]] = each.travel + each.clash
        self._lanes: list[list[int]] = [[] for _ in range(len(setups) * self._booms)]
        self.cost = np.inf

    def lane(self, setup: int, boom: int) -> list[int]:
        return [stop - self._offsets[setup] for stop in self._lanes[setup * self._booms + boom]]

    def add(self, setup: int, stance: int) -> None:
        stop = self._offsets[setup] + stance
        self._lanes[self._stops["lane"][stop]].append(stop)

    def drop(self, hole: int) -> None:
        self._lanes = [[s for s in lane if self._holes[s] != hole] for lane in self._lanes]

    def improve(
        self,
        allowed: Sequence[np.ndarray],
        moves: int,
        hottest: float,
        seed: int,
        heads: Sequence[int] | None = None,
        starts: Sequence[float] | None = None,
    ) -> None:
        """Share out every hole that has an `allowed` stance, beginning with the lanes as they are.

        Each boom is at its stance of `heads`, or else at home, for `starts` more seconds.
        """
        options = np.flatnonzero(np.concatenate(allowed))
        options = options[np.argsort(self._holes[options], kind="stable")]
        _, firsts, counts = np.unique(self._holes[options], return_index=True, return_counts=True)
        self._mend(options, firsts)
        if heads is None:
            heads = (self._offsets[:-1, None] + np.arange(self._booms)).ravel().tolist()
        rows = np.concatenate([options, heads])
        stops, lookup = self._stops[rows], np.zeros(len(self._stops), int)
        stops["first"][: len(options)] = firsts.repeat(counts)
        stops["count"][: len(options)] = counts.repeat(counts)
        lookup[options] = np.arange(len(options))
        lanes = np.zeros((len(self._lanes), HEAD + 2 + len(firsts)), np.int64)
        for index, lane in enumerate(self._lanes):
            lanes[index, : HEAD + 1 + len(lane)] = len(lane), len(options) + index, *lookup[lane]
        begins = np.zeros(len(lanes)) if starts is None else np.array(starts, float)
        costs = np.zeros(len(self.setups))
        room = np.zeros_like(lanes[[0, 0]]), np.zeros((self._booms, lanes.shape[1])), costs
        seed_kernels(seed)
        anneal_lanes(stops, self._table[rows], lanes, begins, self._booms, moves, hottest, *room)
        self._lanes = [rows[lane[HEAD + 1 : HEAD + 1 + lane[0]]].tolist() for lane in lanes]
        self.cost = float(costs.sum())

    def _mend(self, options: np.ndarray, firsts: np.ndarray) -> None:
        """Leave each hole of `options` in the lanes once, and no other."""
        allowed = set(options.tolist())
        self._lanes = [[stop for stop in lane if stop in allowed] for lane in self._lanes]
        shared = {self._holes[stop] for lane in self._lanes for stop in lane}
        for stop in options[firsts]:
            if self._holes[stop] not in shared:
                self._lanes[self._stops["lane"][stop]].append(stop)
