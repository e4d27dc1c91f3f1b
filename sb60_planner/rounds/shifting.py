"""Move the collars that cannot be reached, each by the least that lets the boom drill its hole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sb60_core.errors import InputError
from sb60_core.records import columns
from sb60_description.tunnel import Carrier
from sb60_planner.rounds.nearby import Nearby
from sb60_planner.rounds.setups import reach_table, smallest_covers
from sb60_planner.rounds.site import COARSE, Site
from sb60_planner.rounds.visits import Visit

MOST_SHIFT = 2.0  # m
_RUNGS = 0.0, 0.02, 0.04, 0.08, 0.14, 0.22, 0.32  # m beyond the least shift that the rod allows
_SLACKS = 0.0, 0.025, 0.05, 0.1, 0.2, np.inf  # m of shift that may be spent to save a set-up
_FEW_SETUPS = 3  # no shift is spent to get below this
_ENOUGH_PLACES = 0.25  # share of them that reach a hole, from which more shift wins nothing
_COVERS = 200, 24  # that are compared by their shifts: of up to two set-ups, and of more
_KEPT_PLACES = 24
_BATCH = 16  # collars that are tried in one call


def fit_collars(
    site: Site, places: list[Carrier], limit: float, given: bool
) -> tuple[Site, list[Carrier], np.ndarray]:
    """The site with collars moved by up to `limit`, the places still of use, and their reach.

    `given` places are all used anyway, so no shift is spent on using fewer.
    """
    check_shift(limit)
    table = reach_table(site, places)
    if not limit or table.any(axis=0).all():
        return site, places, table
    site, places = shifted(site, places, table, limit, given)
    return site, places, reach_table(site, places)


def check_shift(limit: float) -> None:
    if not 0 <= limit <= MOST_SHIFT:
        raise InputError(f"--collar-shift must be from 0 to {MOST_SHIFT:g} metres, not {limit:g}")


def shifted(
    site: Site, places: Sequence[Carrier], table: np.ndarray, limit: float, given: bool
) -> tuple[Site, list[Carrier]]:
    missed = np.flatnonzero(~table.any(axis=0)).tolist()
    nearby = {hole: Nearby(site, hole, limit) for hole in missed}
    needs = np.where(table, 0.0, np.inf)
    for hole, collars in nearby.items():
        needs[:, hole] = _needs(site, places, collars, limit)
    if not np.isfinite(needs[:, list(nearby)]).any():
        return site, list(places)
    rows = list(range(len(places))) if given else _least_cover(needs, site.settings.seed)
    holes, shifts = list(site.holes), needs[rows].min(axis=0)
    for hole, collars in nearby.items():
        if np.isfinite(shifts[hole]):
            index = _least(site, [places[row] for row in rows], collars, shifts[hole])
            holes[hole], shifts[hole] = collars.hole(index), collars.shifts[index]
    reached = (needs <= shifts).sum(axis=1)
    kept = np.union1d(rows, np.argsort(-reached, kind="stable")[:_KEPT_PLACES])
    return site.within(replace(site.tunnel, holes=tuple(holes))), [places[row] for row in kept]


def _needs(site: Site, places: Sequence[Carrier], collars: Nearby, limit: float) -> np.ndarray:
    """For each place, a shift by which it reaches the hole; infinite if none was found."""
    needs = np.full(len(places), np.inf)
    if not len(collars.shifts):
        return needs
    rungs = [*(collars.shifts[0] + np.array(_RUNGS)), *np.linspace(0, limit, 6)]
    tried = {index for rung in rungs for index in collars.likeliest(rung)}
    for index in sorted(tried):
        rows = np.flatnonzero(np.isinf(needs))
        reached = _reaches(site, [places[row] for row in rows.tolist()], collars, [index])
        needs[rows[reached[:, 0]]] = collars.shifts[index]
        if np.isfinite(needs).mean() >= _ENOUGH_PLACES:
            break
    return needs


def _least_cover(needs: np.ndarray, seed: int) -> list[int]:
    """The set-ups that need least shift, unless more of it would keep them few."""
    needs, random = needs[:, np.isfinite(needs).any(axis=0)], np.random.default_rng(seed)
    tables = [np.isfinite(needs) & (needs <= needs.min(axis=0) + slack) for slack in _SLACKS]

    def size(table: np.ndarray) -> int:
        return len(smallest_covers(table, 1, random)[0])

    enough = max(size(tables[-1]), _FEW_SETUPS)
    table = next(table for table in tables if size(table) <= enough)
    covers = smallest_covers(table, _COVERS[size(table) > 2], random)
    return min(covers, key=lambda rows: needs[rows].min(axis=0).sum())


def _least(site: Site, places: Sequence[Carrier], collars: Nearby, known: float) -> int:
    """The first of `collars` that one of `places` reaches. One at the shift `known` is reached."""
    last = int(np.searchsorted(collars.shifts, known, side="right"))
    for tried in np.array_split(np.arange(last), -(-last // _BATCH)):
        reached = _reaches(site, places, collars, tried).any(axis=0)
        if reached.any():
            return int(tried[reached.argmax()])
    raise AssertionError("a collar that was reached is not reached again")


def _reaches(
    site: Site, places: Sequence[Carrier], collars: Nearby, tried: ArrayLike
) -> np.ndarray:
    """Which place (row) reaches which of the `tried` collars (column)."""
    visits = columns(Visit.many(len(places) * np.size(tried)))
    visits["hole"] = np.tile(tried, len(places))
    visits["carrier"] = np.repeat([place.packed for place in places], np.size(tried), axis=0)
    return site.reach(visits, COARSE, collars.aims).reshape(len(places), -1)
