"""Plan and run moves between random clear configurations, and describe each failure.

python -m benchmarks.random_pairs [--pairs 1000] [--plant ideal hydraulic]
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from benchmarks.tables import print_table
from sb60_bringup.loop import ClosedLoop
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Target
from sb60_description.scene import Scene
from sb60_planner.optimal.motion import MotionPlanner
from sb60_planner.optimal.references import hop_along

LONGEST_RUN = 300.0  # s
TOLERANCE = 0.001  # m, of the tip at the goal


@dataclass(frozen=True)
class Outcome:
    failure: str  # empty if the move was planned and ran clear to its goal
    planning_s: float
    planned_s: float = np.nan
    run_s: float = np.nan
    margin: float = np.nan


def clear_pairs(scene: Scene, seed: int = 0) -> Iterator[Array]:
    """Starts and goals, uniform over the joint ranges, of any margin that is not negative."""
    random = np.random.default_rng(seed)
    while True:
        pair = random.uniform(scene.boom.lower, scene.boom.upper, (2, DOF))
        if scene.margins(pair).min() >= 0:
            yield pair


def try_pair(scene: Scene, settings: Settings, start: Array, goal: Array) -> Outcome:
    boom, began = scene.boom, time.process_time()
    path = MotionPlanner(scene, settings).plan(start, goal)
    planning_s = time.process_time() - began
    if path is None:
        return Outcome("no path was found", planning_s)
    target = Target("goal", *boom.pose(goal))
    loop = ClosedLoop(scene, settings, (hop_along(path, target, boom, 0.0),), start)
    samples = loop.run(round(LONGEST_RUN / settings.period))
    qs, status = samples.positions, loop.controller.status
    margin = float(scene.margins(qs).min())
    miss = np.linalg.norm(boom.pose(qs[-1])[0] - target.position)
    checks = {
        f"the margin fell to {1e3 * margin:.2f} mm": margin >= 0,
        "a joint left its range": ((qs >= boom.lower) & (qs <= boom.upper)).all(),
        f"{status.state.name.lower()}: {status.reason}": status.hops_finished == 1,
        f"the tip ended {1e3 * miss:.1f} mm off": miss <= TOLERANCE,
    }
    failure = next((text for text, passed in checks.items() if not passed), "")
    return Outcome(failure, planning_s, path["duration"], samples.times[-1], margin)


def measure(boom: Boom, plant: str, count: int) -> tuple[list[str], list[str]]:
    """A row of the table, and a line for each failure."""
    scene = Scene(boom, load_settings())
    pairs = list(islice(clear_pairs(scene), count))
    outcomes = [
        try_pair(scene, load_settings({"plant": plant, "seed": seed}), *pair)
        for seed, pair in enumerate(pairs)
    ]
    failures = [
        f"- {plant}, pair {seed} (margins at its ends: "
        f"{', '.join(f'{1e3 * m:.1f}' for m in scene.margins(pair).min(axis=1))} mm): {o.failure}"
        for seed, (pair, o) in enumerate(zip(pairs, outcomes, strict=True))
        if o.failure
    ]
    row = [
        plant,
        f"{sum(np.isfinite(o.planned_s) for o in outcomes)} of {count}",
        f"{count - len(failures)} of {count}",
        f"{1e3 * np.nanmin([o.margin for o in outcomes]):.2f}",
        f"{1e3 * np.median([o.planning_s for o in outcomes]):.2f}",
        f"{np.nanmean([o.planned_s for o in outcomes]):.1f}",
        f"{np.nanmean([o.run_s for o in outcomes]):.1f}",
    ]
    return row, failures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=1000)
    parser.add_argument("--plant", nargs="+", default=["ideal", "hydraulic"])
    arguments, boom = parser.parse_args(), Boom.load()
    rows, failures = zip(*(measure(boom, p, arguments.pairs) for p in arguments.plant), strict=True)
    head = ["Plant", "Planned", "Ran clear to the goal", "Least margin mm", "Median planning ms"]
    print_table([*head, "Mean planned s", "Mean run s"], rows)
    print(*(line for lines in failures for line in lines), sep="\n")


if __name__ == "__main__":
    main()
