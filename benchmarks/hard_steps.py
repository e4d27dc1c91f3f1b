"""Time our control step in the scenes that cost it most. No peer can express these.

python -m benchmarks.hard_steps

Each job is run `--rounds` times and each tick keeps its best time, which leaves out what the
operating system takes and nothing of our own work.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import sb60
from benchmarks.booms import drawn
from benchmarks.episodes import Adversary
from benchmarks.tables import print_table
from sb60_bringup.rig_loop import RigLoop
from sb60_core.joints import Array
from sb60_description.rig import Rig
from sb60_planner.readers import read_scan
from sb60_planner.round_executive import executive_for

_TICKS = 4000  # of an episode
_ROUND_TICKS = 20_000


def hostile(settings_of: Callable[[int], sb60.Settings], episodes: int) -> Array:
    """Seconds of each tick, with an adversary that goes for pairs, floor and carrier in turn."""
    boom, seconds = sb60.Boom.load(), []
    for seed in range(episodes):
        settings = settings_of(seed)
        scene = sb60.Scene(boom, settings)
        aims = list(scene.groups.values())
        adversary = Adversary(scene, seed, aims[seed % len(aims)])
        controller, plant = (
            sb60.Controller(scene, settings),
            sb60.Plant(boom, settings, adversary.start),
        )
        for tick in range(_TICKS):
            now, reading = plant.time, plant.read()
            if tick % 20 == 0:
                adversary.ask(controller, now, plant.positions)
            began = time.perf_counter()
            if reading is not None:
                controller.measure(now, reading)
            command = controller.step(now)
            seconds.append(time.perf_counter() - began)
            plant.command(command)
            plant.advance(5)
    return np.array(seconds)


def hostile_with_lag(episodes: int = 12) -> Array:
    return hostile(lambda seed: sb60.load_settings({"plant": "hydraulic", "seed": seed}), episodes)


def in_a_round(job: sb60.Job) -> Array:
    """Seconds of each tick of all the booms together, at the start of the first set-up."""
    rig, seconds = Rig(job.boom), []
    scenes = [job.itinerary.scene(boom, job.settings) for boom in rig]
    executive = executive_for(job.itinerary, rig, job.settings, 0, None)
    loop = RigLoop(scenes, job.settings, executive, dozes=False)
    controllers: Any = loop.controllers
    step = controllers.step

    def timed(now: float) -> Any:
        began = time.perf_counter()
        commands = step(now)
        seconds.append(time.perf_counter() - began)
        return commands

    controllers.step = timed
    loop.run_booms(_ROUND_TICKS)
    return np.array(seconds)


def best_of(rounds: int, measure: Callable[[], Array]) -> Array:
    return np.min([measure() for _ in range(rounds)], axis=0)


def figures(seconds: Array, percentiles: tuple[float, ...] = (50, 99)) -> list[str]:
    return [f"{1e6 * value:.1f} µs" for value in np.percentile(seconds, percentiles)]


def main(rounds: int) -> None:
    brief = {"hold": 0.2}
    outline = sb60.plan("drift_5x4.6", None, sb60.load_settings(brief | {"plant": "hydraulic"}))
    plan = sb60.read_plan("rough_heading")
    rock = {"scan": read_scan("rough_heading", plan), "collar_shift": 0.5}
    on_field = sb60.load_settings(brief | {"plant": "field"})
    twin = sb60.plan(plan, Rig.load("sb60_twin")[0], on_field, **rock)
    cases: dict[str, Callable[[], Array]] = {
        "Hostile requests, `hydraulic`": hostile_with_lag,
        "Hostile requests, `field`": lambda: hostile(lambda seed: drawn("field", seed % 2), 6),
        "The shipped round, `hydraulic`": lambda: in_a_round(outline),
        "Two booms in the shipped scan, `field`": lambda: in_a_round(twin),
    }
    rows = ([name, *figures(best_of(rounds, case), (50, 99, 99.9))] for name, case in cases.items())
    print_table(["Work", "Median", "99th percentile", "99.9th"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    main(**vars(parser.parse_args()))
