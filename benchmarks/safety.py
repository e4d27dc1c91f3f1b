"""Seeded episodes of full-speed requests aimed at collisions and range ends, on each plant."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.episodes import Episode, run_episode
from benchmarks.tables import print_table
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.scene import Scene

HEAD = (
    "Barrier | Plant | Period ms | Least margin mm | Episodes within 10 mm | "
    "Episodes in a margin | Samples out of range | Top rate | "
    "Top acceleration | Ticks braked"
)


@cache
def _scene() -> Scene:
    return Scene(Boom.load(), load_settings())


def _episode(chosen: dict[str, Any], seed: int) -> Episode:
    """The adversary goes for the pairs, the floor and the carrier in turn.

    The paper's barrier knows only the pairs, so it is attacked and judged on those alone.
    """
    aims, settings = list(_scene().groups.values()), load_settings(chosen | {"seed": seed})
    if chosen["barrier"] != "paper":
        return run_episode(_scene(), settings, rows=aims[seed % len(aims)])
    episode = run_episode(_scene(), settings, rows=aims[0])
    return replace(episode, least_margin=episode.least_aimed_at)


def _row(chosen: dict[str, Any], episodes: list[Episode]) -> list[str]:
    margins = np.array([episode.least_margin for episode in episodes])
    close = [episode.least_aimed_at < 0.01 for episode in episodes]
    braked = sum(episode.braked_ticks + episode.solver_failures for episode in episodes)
    return [
        chosen["barrier"],
        chosen["plant"],
        f"{1e3 * chosen['period']:g}",
        f"{1e3 * margins.min():.2f}",
        f"{sum(close):,}",
        f"{(margins < 0).sum():,}",
        f"{sum(episode.samples_out_of_range for episode in episodes):,}",
        f"{max(episode.velocity_use for episode in episodes):.1%}",
        f"{max(episode.acceleration_use for episode in episodes):.1%}",
        f"{braked / sum(episode.ticks for episode in episodes):.2%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=1000, help="for each row")
    parser.add_argument("--periods", type=float, nargs="+", default=[5, 1, 20], metavar="MS")
    parser.add_argument("--barriers", nargs="+", default=["braking", "paper"])
    parser.add_argument("--workers", type=int, help="default: one a core")
    arguments = parser.parse_args()
    cases = [
        {"period": period / 1000, "barrier": barrier, "plant": plant}
        for period, barrier, plant in product(
            arguments.periods, arguments.barriers, ("ideal", "hydraulic")
        )
    ]
    _episode(cases[0], 0)  # compiles once, not in each worker
    with ProcessPoolExecutor(arguments.workers) as pool:
        seeds = range(arguments.episodes)
        rows = (_row(c, list(pool.map(partial(_episode, c), seeds, chunksize=10))) for c in cases)
        print_table(HEAD.split(" | "), rows)


if __name__ == "__main__":
    main()
