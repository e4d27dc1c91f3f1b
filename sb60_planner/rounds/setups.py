"""Where to park: what each place reaches, and the fewest that reach it all."""

from collections.abc import Sequence

import numpy as np

from sb60_description.tunnel import Carrier
from sb60_planner.rounds.parking import check_carriers as check_carriers
from sb60_planner.rounds.parking import describe as describe
from sb60_planner.rounds.parking import grid_carriers as grid_carriers
from sb60_planner.rounds.site import COARSE, FINE, Site

Cover = list[tuple[Carrier, np.ndarray]]  # each set-up in turn, with holes that it reaches

_LOOKED_AT_CLOSELY = 10  # of the places that reach most


def reach_table(site: Site, carriers: Sequence[Carrier]) -> np.ndarray:
    """Which carrier (row) reaches which hole (column)."""
    holes = np.arange(len(site.holes))
    table = np.array([site.reach(site.visits(carrier, holes), COARSE) for carrier in carriers])
    # Look again where a miss would cost a hole or a whole set-up.
    promising = np.argsort(-table.sum(axis=1), kind="stable")[:_LOOKED_AT_CLOSELY]
    missed_by_all = ~table.any(axis=0)
    for row, carrier in enumerate(carriers):
        if len(doubts := holes[~table[row] if row in promising else missed_by_all]):
            table[row, doubts] = site.reach(site.visits(carrier, doubts), FINE)
    table[:, site.off_the_rock] = False
    return table


def smallest_covers(table: np.ndarray, count: int, random: np.random.Generator) -> list[list[int]]:
    """Up to `count` sets of rows that reach every column that any row does, all of least size."""
    table = table[:, table.any(axis=0)]
    misses = (~table).astype(np.float32)
    covers = np.argwhere(table.all(axis=1))
    if not len(covers):
        covers = np.argwhere(np.triu(misses @ misses.T == 0))
    if not len(covers):
        found = [_cover_by_program(table, random) for _ in range(max(count // 8, 1))]
        covers = np.unique(found, axis=0)
    # Set-ups that each reach much leave the order most freedom.
    weights = table.mean(axis=1)[covers].mean(axis=1) ** 8
    chosen = random.choice(len(covers), min(count, len(covers)), False, weights / weights.sum())
    return covers[chosen].tolist()


def _cover_by_program(table: np.ndarray, random: np.random.Generator) -> np.ndarray:
    from scipy.optimize import LinearConstraint, milp  # slow to import, and rarely needed

    # The random part of the costs picks among the smallest covers, and never outweighs a row.
    costs = 1 + random.uniform(0, 1 / len(table), len(table))
    needs = LinearConstraint(np.unique(table.T, axis=0).astype(float), lb=1)
    result = milp(costs, constraints=needs, integrality=np.ones(len(table)), bounds=(0, 1))
    return np.flatnonzero(result.x > 0.5)


def share_out(table: np.ndarray, carriers: Sequence[Carrier], rows: Sequence[int]) -> Cover:
    """Give each hole to the first of `rows` that reaches it."""
    owners = np.where(table[rows].any(axis=0), table[rows].argmax(axis=0), -1)
    return [(carriers[row], np.flatnonzero(owners == i)) for i, row in enumerate(rows)]


def runs_in_order(
    table: np.ndarray, carriers: Sequence[Carrier], random: np.random.Generator
) -> Cover:
    """The fewest set-ups that keep the file's order: each goes as far as any could."""
    holes, cover = np.flatnonzero(table.any(axis=0)), []
    while len(holes):
        lengths = np.logical_and.accumulate(table[:, holes], axis=1).sum(axis=1)
        row = random.choice(np.flatnonzero(lengths == lengths.max()))
        cover.append((carriers[row], holes[: lengths[row]]))
        holes = holes[lengths[row] :]
    return cover
