"""Plan a rig's round: race choices of set-ups, share the holes out, and rehearse the best."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from sb60_core.errors import InputError, UnreachableError
from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Setup
from sb60_description.rig import Neighbours
from sb60_description.scene import Scene
from sb60_description.steps import LEFT, VISIT
from sb60_description.tunnel import Carrier
from sb60_planner.drilling import expected_times
from sb60_planner.rounds import setups
from sb60_planner.rounds.causes import why_unreachable
from sb60_planner.rounds.parking import nearer_the_walls
from sb60_planner.rounds.sharing.foreman import Foreman
from sb60_planner.rounds.sharing.moves import Mover
from sb60_planner.rounds.sharing.rehearsal import Rehearsal
from sb60_planner.rounds.sharing.rota import Rota
from sb60_planner.rounds.sharing.stances import ROOM, Stances
from sb60_planner.rounds.shifting import check_shift, shifted
from sb60_planner.rounds.site import COARSE, FINE, Site

Entrant = list[tuple[int, np.ndarray]]  # set-ups: the row of each, and the holes that it may get

# Each heat of the race: how many take part, their grid of stances, moves, and the temperature as a
# share of a hole's time. The moves are for a round of 60 holes.
_HEATS = ((16, COARSE, 25_000, 0.15), (5, FINE, 100_000, 0.1), (1, FINE, 900_000, 0.05))
_WORTH_A_SETUP = 0.04  # share of the round that one more set-up has to save
_REPAIRS = 3
_NO_ROOM = "a boom gets there, but another has nowhere to park meanwhile"


class RigPlanner:
    """`site` is that of `boom` alone, and `places` are clear for it."""

    def __init__(
        self, boom: Boom, settings: Settings, site: Site, places: list[Carrier], given: bool
    ) -> None:
        self._booms, self._settings, self._given = boom.booms, settings, given
        _check_homes(boom, settings)
        self.sites = [site.for_boom(b.alone(), settings.of_boom(b.label)) for b in boom.booms]
        self._places = self._clear_for_all(places)
        if not given:  # the cut lies beside the pivots, so each centimetre to the side counts
            for beyond in nearer_the_walls(site, self._places):
                self._places += [place for place in beyond if self._lacks(place).max() <= 0][:1]
        self._random = np.random.default_rng(settings.seed)
        self._tables = self._reach()
        self._stances = cache(lambda row, grid: Stances(self.sites, self._places[row], grid))

    def shift_collars(self, limit: float) -> None:
        """Move those that no boom reaches, for the first boom that then does."""
        check_shift(limit)
        for index in range(len(self.sites) if limit else 0):
            if not (table := self._tables.max(axis=0)).any(axis=0).all():
                moved, _ = shifted(self.sites[index], self._places, table, limit, self._given)
                if moved is not self.sites[index]:
                    self.sites = [site.within(moved.tunnel) for site in self.sites]
                    self._tables = self._reach()

    def plan(self, wanted: np.ndarray, keep_order: bool) -> tuple[list[Setup], dict[int, str]]:
        """The set-ups for the `wanted` holes, and the cause for each that is left out."""
        table = self._tables.any(axis=0) & wanted
        missed = np.flatnonzero(wanted & ~table.any(axis=0)).tolist()
        causes = {hole: why_unreachable(self.sites[0], hole, self._places) for hole in missed}
        if not table.any():
            return [], causes
        rota, allowed = self._race(self._entrants(table, keep_order))
        planned, left = self._rehearse(rota, allowed, keep_order)
        drilled = {hop.target.name for setup in planned for hop in setup.hops}
        for hole in np.flatnonzero(table.any(axis=0)).tolist():
            if (name := self.sites[0].holes[hole].id) not in drilled:
                causes[hole] = left.get(name, _NO_ROOM)
        return planned, causes

    def _reach(self) -> np.ndarray:
        """By boom, place and hole; with the others at home, unless no place then reaches it."""
        tables = []
        for boom, site in zip(self._booms, self.sites, strict=True):
            among = site.for_boom(boom, site.settings)
            for other in (near := Neighbours(among.scene)).booms.values():
                near.place(other.index, other.home, ROOM + site.search.least_margin)
            tables.append(setups.reach_table(among, self._places))
        if len(missed := np.flatnonzero(~np.any(tables, axis=(0, 1)) & ~site.off_the_rock)):
            for table, site in zip(tables, self.sites, strict=True):
                table[:, missed] = [site.reach(site.visits(p, missed), FINE) for p in self._places]
        return np.array(tables)

    def _lacks(self, place: Carrier) -> Array:
        """Metres of margin, for each boom at home."""
        return np.array([s.search.least_margin - s.home_margins(place).min() for s in self.sites])

    def _clear_for_all(self, places: list[Carrier]) -> list[Carrier]:
        lacks = np.array([self._lacks(place) for place in places])
        worst = lacks.max(axis=1)
        if (worst.max() if self._given else worst.min()) <= 0:
            return [place for place, lack in zip(places, worst, strict=True) if lack <= 0]
        row = int(worst.argmax() if self._given else worst.argmin())
        site, place = self.sites[lacks[row].argmax()], setups.describe(places[row])
        fault = site.too_close(
            int(site.home_margins(places[row]).argmin()), site.boom.home, worst[row]
        )
        fault = f"with the {site.boom.label} boom at home, {fault}"
        if self._given:
            raise InputError(f"set-up {place}: {fault}")
        raise UnreachableError(f"the rig does not fit into the tunnel; at {place}, {fault}")

    def _entrants(self, table: np.ndarray, keep_order: bool) -> list[Entrant]:
        count, random, holes = _HEATS[0][0], self._random, np.arange(table.shape[1])
        if keep_order:
            runs = [setups.runs_in_order(table, self._places, random) for _ in range(count)]
            return [[(self._places.index(place), own) for place, own in run] for run in runs]
        covers = [list(range(len(table)))] if self._given else self._covers(table, count)
        return [[(row, holes[table.any(axis=0)]) for row in rows] for rows in covers]

    def _covers(self, table: np.ndarray, count: int) -> list[list[int]]:
        """The fewest places that reach all, or one more; those first where every boom has work."""
        work = (self._tables & table).sum(axis=2).min(axis=0) + 1.0
        drawn = setups.smallest_covers(table, 20 * count, self._random)
        luck = self._random.uniform(0.8, 1.0, len(drawn))
        covers = [drawn[i] for i in np.argsort(-work[drawn].sum(axis=1) * luck)[: count * 3 // 8]]
        for turn, rows in enumerate((covers * count)[: count - len(covers)]):
            # By turns: a place with work for all, and one that relieves the most lopsided.
            worst = min(rows, key=lambda row: work[row])
            its_own = table[worst] & (table[rows].sum(axis=0) == 1)
            odds = (work**2 * (table[:, its_own].sum(axis=1) + 1e-3) ** 4) if turn % 2 else work**8
            odds[rows] = 0.0
            if odds.any():
                covers.append([*rows, int(self._random.choice(len(work), p=odds / odds.sum()))])
        return covers

    def _race(self, entrants: list[Entrant]) -> tuple[Rota, list[np.ndarray]]:
        seconds = expected_times(self.sites[0].holes, self._settings)
        scale = self._settings.search.effort * min(len(seconds) / 60, 60 / len(seconds))
        for count, grid, moves, hottest in _HEATS:
            results = []
            for entrant in entrants[:count]:
                rota = Rota([self._stances(row, grid) for row, _ in entrant], seconds)
                allowed = _allowed(rota.setups, [holes for _, holes in entrant])
                seed = int(self._random.integers(2**31))
                rota.improve(allowed, round(moves * scale), hottest * (seconds.mean() + 20), seed)
                results.append((_rank(rota, allowed, grid), entrant, rota, allowed))
            results.sort(key=lambda result: result[0])
            entrants = [result[1] for result in results]
            if grid == COARSE:
                entrants = _by_turns(entrants)
        return results[0][2:]

    def _rehearse(
        self, rota: Rota, allowed: list[np.ndarray], keep_order: bool
    ) -> tuple[list[Setup], dict[str, str]]:
        """A hole to which no path is found goes to another set-up, if one reaches it."""
        movers = [Mover(stances, self._booms) for stances in rota.setups]
        names, left = [hole.id for hole in self.sites[0].holes], {}
        for attempt in range(_REPAIRS + 1):
            planned, is_whole = [], True
            for index, mover in enumerate(movers):
                stances = mover.stances
                lanes = [rota.lane(index, boom) for boom in range(len(self._booms))]
                share = {int(stances.hole[row]): row for lane in lanes for row in lane}
                share = dict(sorted(share.items())) if keep_order else share
                steps = Rehearsal(Foreman(mover, share, keep_order), len(lanes)).steps
                hops = tuple(step.hop for _, step in steps if step.hop and step.kind == VISIT)
                planned += [Setup(hops, stances.carrier)] if hops else []
                for step in (step for _, step in steps if step.kind == LEFT):
                    allowed[index] &= stances.hole != names.index(step.hole)
                    left[step.hole], is_whole = step.cause, False
            if is_whole:
                break
            rota.improve(allowed, _HEATS[1][2], 1.0, attempt)
        return planned, left


def _by_turns(ranked: list[Entrant]) -> list[Entrant]:
    """The best of each number of set-ups, then the second best, and so on; more set-ups first.

    Coarse stances lie so far apart that a rod seems to pass through a boom, which flatters few.
    """
    sizes = [len(entrant) for entrant in ranked]
    turns = [(sizes[:place].count(size), -size) for place, size in enumerate(sizes)]
    return [ranked[turns.index(turn)] for turn in sorted(turns)]


def _allowed(tables: Sequence[Stances], shares: Sequence[np.ndarray]) -> list[np.ndarray]:
    """A hole goes only to set-ups whose roadmap leads to it, if there are any."""
    sure = [np.intersect1d(t.hole[t.joined], own) for t, own in zip(tables, shares, strict=True)]
    return [
        table.drills & np.isin(table.hole, [*safe, *np.setdiff1d(own, np.concatenate(sure))])
        for table, safe, own in zip(tables, sure, shares, strict=True)
    ]


def _rank(rota: Rota, allowed: Sequence[np.ndarray], grid: tuple[int, int]) -> tuple[int, float]:
    """More holes first. The coarse grid misses some that the fine one finds."""
    pairs = list(zip(rota.setups, allowed, strict=True))
    holes = len({hole for table, own in pairs for hole in table.hole[own].tolist()})
    sure = len({hole for table, own in pairs for hole in table.hole[own & table.joined].tolist()})
    cost = rota.cost / max(holes, 1) * (1 + _WORTH_A_SETUP) ** len(rota.setups)
    return (-holes - sure, cost) if grid == FINE else (0, cost / max(holes + sure, 1))


def _check_homes(boom: Boom, settings: Settings) -> None:
    for each in boom.booms:
        scene = Scene(each, settings)
        if (margins := scene.margins(each.home)).min() < 2 * settings.safety.standoff:
            raise InputError(
                f"every set-up starts at home, where the {each.label} boom's "
                f"{scene.names[margins.argmin()]} has a margin of {1e3 * margins.min():.1f} mm. "
                "Check the URDF and safety.boom_distance"
            )
