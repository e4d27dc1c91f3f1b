"""Seeded episodes in which the booms of a rig are driven at each other, on each plant."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial

import numpy as np

from benchmarks.duels import Arena, Duel, run_duel
from benchmarks.tables import print_table
from sb60_bringup.jobs import identify_drawn
from sb60_core.field_boom import FIELD_PLANTS
from sb60_core.parameters import Settings
from sb60_core.settings import load_settings
from sb60_description.rig import Rig

HEAD = (
    "Plant | Barrier | Episodes | Least margin between booms mm | Episodes within 25 mm | "
    "Episodes in that margin | In any margin | Out of range | False alarms"
)
_EPISODES_A_RIG = 100  # of a field plant, since identifying one takes seconds


@cache
def _arena(urdf: str) -> Arena:
    return Arena(Rig.load(urdf), load_settings())


@cache
def _settings(urdf: str, plant: str, barrier: str, seed: int) -> Settings:
    drawn = load_settings({"plant": plant, "barrier": barrier, "seed": seed})
    return identify_drawn(_arena(urdf).rig[0], drawn)[0]


def duel(urdf: str, plant: str, barrier: str, seed: int) -> Duel:
    rig_seed = seed // _EPISODES_A_RIG if plant in FIELD_PLANTS else seed
    settings = _settings(urdf, plant, barrier, rig_seed)
    settings = replace(settings, field=replace(settings.field, noise_seed=seed))
    return replace(run_duel(_arena(urdf), settings, seed), positions=np.empty(0))


def row(plant: str, barrier: str, duels: list[Duel]) -> list[str]:
    between = np.array([each.between_booms for each in duels])
    counts = (
        (between < 0.025).sum(),
        (between < 0).sum(),
        sum(each.least_margin < 0 for each in duels),
        sum(each.beyond_range > 0 for each in duels),
        sum(each.alarms for each in duels),
    )
    least = f"{1e3 * between.min():.2f}"
    return [plant, barrier, f"{len(duels):,}", least, *(f"{count:,}" for count in counts)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=1000, help="for each row")
    parser.add_argument("--plants", nargs="+", default=["hydraulic", "field"])
    parser.add_argument("--barrier", default="braking", help="off shows what the requests would do")
    parser.add_argument("--urdf", default="sb60_twin")
    parser.add_argument("--workers", type=int, help="default: one a core")
    arguments = parser.parse_args()
    urdf, barrier, seeds = arguments.urdf, arguments.barrier, range(arguments.episodes)
    duel(urdf, "hydraulic", barrier, 0)  # compiles once, not in each worker
    with ProcessPoolExecutor(arguments.workers) as pool:
        run = partial(pool.map, chunksize=_EPISODES_A_RIG)
        rows = (
            row(plant, barrier, list(run(partial(duel, urdf, plant, barrier), seeds)))
            for plant in arguments.plants
        )
        print_table(HEAD.split(" | "), rows)


if __name__ == "__main__":
    main()
