"""Time our whole controller step beside Pink and CBFpy.

python -m benchmarks.controller_step        (needs the `bench` extra)

The states come from the `crossing` tour without detours, which drags the rod along the barrier.
They come in stretches of consecutive ticks, so that everybody can start from the last solution.
All take turns, since the host's speed varies, and each state keeps its best time of the rounds.
"""

import argparse
import time
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.hard_steps import figures, hostile_with_lag
from benchmarks.peers.paper_problem import Problem, Tick, paper_problem
from benchmarks.tables import print_table
from sb60_cbf_controller.controller import Controller
from sb60_core.actuator import PLANT_STEP
from sb60_core.joints import Array
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.scene import Scene
from sb60_planner.readers import read_tour
from sb60_planner.tours import plan_tour
from sb60_sim.plant import Plant

STRETCH = 50  # ticks
AGREEMENT = 1e-4  # rad/s or m/s; the barrier changes a command by up to some 5e-3


class Crossing:
    """The hop across the pivot, in closed loop."""

    def __init__(self, boom: Boom, barrier: str) -> None:
        self.settings = load_settings({"planner": "direct", "barrier": barrier})
        self.scene = Scene(boom, self.settings)
        itinerary = plan_tour(read_tour("crossing"), self.scene, self.settings)
        self.reference = itinerary.setups[0].hops[-1].reference

    def run(self, reuse: bool = True) -> tuple[list[Tick], Array]:
        """Each tick, and the seconds that `measure` and `step` took in it."""
        controller = Controller(self.scene, self.settings)
        plant = Plant(self.scene.boom, self.settings, self.reference.postures[0])
        work = controller._filter.work
        work["reuses_active_set"], problem = reuse, work["problem"]
        controller.follow(self.reference)
        ticks, seconds = [], []
        last, clock = np.zeros_like(plant.positions), 0.0
        while not controller.status.hops_finished:
            now, q = plant.time, plant.positions.copy()
            began = time.perf_counter()
            controller.measure(now, q)
            command = controller.step(now)
            seconds.append(time.perf_counter() - began)
            if controller.status.state.is_failure:
                raise SystemExit(f"the crossing stopped: {controller.status.reason}")
            bounds = problem["lower"].copy(), problem["upper"].copy()
            binding = bool(controller.telemetry["binding_rows"])
            ticks.append(Tick(q, last, clock, *bounds, command.copy(), binding))
            last, clock = command.copy(), float(controller.telemetry["clock"])
            plant.command(command)
            plant.advance(round(self.settings.period / PLANT_STEP))
        return ticks, np.array(seconds)

    def problems(self, ticks: list[Tick]) -> list[Problem]:
        return [paper_problem(tick, self.reference, self.scene, self.settings) for tick in ticks]


def choose(ticks: list[Tick], count: int) -> np.ndarray:
    """Random stretches, two thirds of which begin with a binding row."""
    binding = np.array([tick.binding for tick in ticks[:-STRETCH]])
    random, stretches = np.random.default_rng(0), count // STRETCH
    groups = (binding, stretches * 2 // 3), (~binding, stretches // 3)
    firsts = np.concatenate([random.choice(np.flatnonzero(mask), size) for mask, size in groups])
    return (firsts[:, None] + np.arange(STRETCH)).ravel()


def time_peer(peer: Any, problems: list[Problem]) -> Array:
    """The seconds of each step. Ends the benchmark if a command is not ours."""
    seconds = []
    for problem in problems:
        peer.prepare(problem)
        began = time.perf_counter()
        command = peer.step()
        seconds.append(time.perf_counter() - began)
        if not abs(command - problem.tick.command).max() < AGREEMENT:
            raise SystemExit(f"{peer.name} differs by over {AGREEMENT}: it solves another problem")
    return np.array(seconds)


def load_peers(crossing: Crossing) -> list[Any]:
    try:
        from benchmarks.peers.cbfpy_filter import CbfpyFilter
        from benchmarks.peers.pink_filter import PinkFilter
    except ImportError as error:
        raise SystemExit(f"{error}; install the peers with: pip install -e '.[bench]'") from None
    given = crossing.scene.boom, crossing.settings
    peers: list[Any] = [PinkFilter(*given, warm) for warm in (False, True)]
    if not find_spec("elastiqp"):  # the faster of CBFpy's back ends; it needs Python 3.11
        return [*peers, CbfpyFilter(*given, "qpax", warm=False)]
    return peers + [CbfpyFilter(*given, "elastiqp", warm) for warm in (False, True)]


def main(states: int, rounds: int) -> None:
    boom = Boom.load()
    paper, braking = Crossing(boom, "paper"), Crossing(boom, "braking")
    ticks, _ = paper.run()
    chosen, while_braking = choose(ticks, states), choose(braking.run()[0], states)
    problems = paper.problems([ticks[index] for index in chosen])
    peers = {
        f"{p.name}, the paper's QP": partial(time_peer, p, problems) for p in load_peers(paper)
    }
    ours: dict[str, Any] = {
        "Ours, the paper's QP, cold": lambda: paper.run(reuse=False)[1][chosen],
        "Ours, the paper's QP, warm": lambda: paper.run()[1][chosen],
        "Ours, `braking`, the same path": lambda: braking.run()[1][while_braking],
        "Ours, `braking`, hostile requests with lag, carrier and floor": hostile_with_lag,
    }
    turns = [{name: measure() for name, measure in (peers | ours).items()} for _ in range(rounds)]
    seconds = {name: np.min([turn[name] for turn in turns], axis=0) for name in peers | ours}
    fastest = min(float(np.median(seconds[name])) for name in peers)
    rows = []
    for name, timed in seconds.items():
        leads = " and ".join(f"{fastest / own:.1f}" for own in np.percentile(timed, (50, 99)))
        rows.append([name, *figures(timed), leads if name in ours else ""])
    print_table(["Step", "Median", "99th percentile", "The fastest peer's median over each"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=1500)
    parser.add_argument("--rounds", type=int, default=5)
    main(**vars(parser.parse_args()))
