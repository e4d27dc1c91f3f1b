"""Where to park: the places worth trying, what each reaches, and the fewest that reach it all."""

from collections.abc import Sequence

import numpy as np

from sb60_core.errors import InputError, UnreachableError
from sb60_description.tunnel import Carrier
from sb60_planner.rounds.site import COARSE, FINE, Site

Cover = list[tuple[Carrier, np.ndarray]]  # each set-up in turn, with holes that it reaches

_STEP = 0.2  # m between the places tried
_MOST_ACROSS = 60  # places; wider tunnels get a wider step
_LOOKED_AT_CLOSELY = 10  # of the places that reach most


def describe(carrier: Carrier) -> str:
    return f"({carrier.x:g}, {carrier.y:g}, {carrier.yaw_deg:g}°)"


def grid_carriers(site: Site) -> list[Carrier]:
    """Places along the drive, square to the face, at which the boom is clear at home."""
    boom, tunnel = site.boom, site.tunnel
    nearest = tunnel.face - site.settings.tunnel.face_distance - boom.pose(boom.home)[0][0]
    outermost = np.where(site.search.lengths.signs > 0, boom.upper, boom.lower)
    slides = max(abs(outermost - boom.home) @ boom.record.chain.prismatic, 2 * _STEP)
    right, left = tunnel.outline[:, 0].min(), tunnel.outline[:, 0].max()
    step = _STEP * np.ceil((left - right) / _STEP / _MOST_ACROSS)
    places = [
        Carrier(round(float(x), 1), round(float(y), 1) + 0.0)
        for x in np.arange(np.floor(10 * nearest - 0.2) / 10, nearest - slides, -_STEP)
        for y in step * np.arange(np.ceil(right / step), left / step)
    ]
    least = np.array([site.home_margins(place).min() for place in places])
    clear = [p for p, m in zip(places, least, strict=True) if m >= site.search.least_margin]
    if not clear:
        best = places[int(least.argmax())]
        raise UnreachableError(
            "the boom does not fit into the tunnel at home, where every set-up starts; at the "
            f"best place, {describe(best)}, {_home_fault(site, best)}"
        )
    return clear


def check_carriers(site: Site, carriers: Sequence[Carrier]) -> None:
    for carrier in carriers:
        if not np.isfinite([carrier.x, carrier.y, carrier.yaw_deg]).all():
            raise InputError(f"set-up {describe(carrier)}: needs three finite numbers")
        if abs((carrier.yaw_deg + 180) % 360 - 180) >= 90:
            raise InputError(f"set-up {describe(carrier)}: the carrier faces away from the face")
        if site.home_margins(carrier).min() < site.search.least_margin:
            raise InputError(
                f"set-up {describe(carrier)}: with the boom at home, {_home_fault(site, carrier)}"
            )


def _home_fault(site: Site, carrier: Carrier) -> str:
    margins = site.home_margins(carrier)
    lack = 1e3 * (site.search.least_margin - margins.min())
    return f"{site.scene.names[int(margins.argmin())]} is {lack:.0f} mm too close"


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
