"""Time our whole controller step beside Pink and CBFpy, and a whole tour beside Pink's step.

python -m benchmarks.controller_step        (needs the `bench` extra)

The states come from the `crossing` tour without detours, which drags the rod along the barrier.
Two thirds of the timed ticks have a binding barrier row, so each median is that of such a tick.
"""

import argparse
import tempfile
import time
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers.paper_problem import Problem, Tick, paper_problem
from benchmarks.tables import print_table
from benchmarks.whole_command import run_job
from sb60_cbf_controller.controller import Controller
from sb60_core.actuator import PLANT_STEP
from sb60_core.joints import Array
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.scene import Scene
from sb60_planner.readers import read_tour
from sb60_planner.tours import plan_tour
from sb60_sim.plant import Plant

TOUR = "tour task2 --planner detour --barrier paper"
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


@dataclass(frozen=True)
class Comparison:
    ours: float  # median seconds
    peers: dict[str, float]
    differences: dict[str, float]  # the largest, between a peer's command and ours


def choose(ticks: list[Tick], count: int) -> np.ndarray:
    """Random ticks, two thirds of them with a binding row."""
    binding, random = np.array([tick.binding for tick in ticks]), np.random.default_rng(0)
    groups = (np.flatnonzero(binding), count * 2 // 3), (np.flatnonzero(~binding), count // 3)
    return random.permutation(np.concatenate([random.choice(*group) for group in groups]))


def time_peer(peer: Any, problems: list[Problem]) -> tuple[float, float]:
    """The median seconds of a step, and the largest difference from our command."""
    seconds, difference = [], 0.0
    for problem in problems:
        peer.prepare(problem)
        began = time.perf_counter()
        command = peer.step()
        seconds.append(time.perf_counter() - began)
        difference = np.maximum(difference, abs(command - problem.tick.command).max())
    return float(np.median(seconds)), float(difference)


def compare(crossing: Crossing, peers: list[Any], states: int, rounds: int) -> Comparison:
    """Everyone takes turns, and keeps their best round."""
    ticks, _ = crossing.run()
    chosen = choose(ticks, states)
    problems = crossing.problems([ticks[index] for index in chosen])
    ours = []
    results: dict[str, list[tuple[float, float]]] = {peer.name: [] for peer in peers}
    for _ in range(rounds):
        ours.append(float(np.median(crossing.run()[1][chosen])))
        for peer in peers:
            results[peer.name].append(time_peer(peer, problems))
    best = {name: min(timed) for name, timed in results.items()}
    return Comparison(
        min(ours),
        {name: seconds for name, (seconds, _) in best.items()},
        {name: difference for name, (_, difference) in best.items()},
    )


def solving_every_tick(crossing: Crossing, states: int, rounds: int) -> float:
    """Our median seconds without the last tick's active set, which the peers do not have."""
    runs = (crossing.run(reuse=False) for _ in range(rounds))
    return min(float(np.median(seconds[choose(ticks, states)])) for ticks, seconds in runs)


def load_peers(crossing: Crossing) -> list[Any]:
    try:
        from benchmarks.peers.cbfpy_filter import CbfpyFilter
        from benchmarks.peers.pink_filter import PinkFilter
    except ImportError as error:
        raise SystemExit(f"{error}; install the peers with: pip install -e '.[bench]'") from None
    given = crossing.scene.boom, crossing.settings
    # ElastiQP, the faster of CBFpy's back ends, needs Python 3.11.
    backends = ["elastiqp", "qpax"] if find_spec("elastiqp") else ["qpax"]
    return [PinkFilter(*given), *(CbfpyFilter(*given, backend) for backend in backends)]


def row(work: str, ours: float, peers: dict[str, float], names: list[str]) -> list[str]:
    times = [f"{1e6 * peers[name]:.0f} µs" if name in peers else "" for name in names]
    return [work, f"{1e6 * ours:.1f} µs", *times, f"{min(peers.values()) / ours:.1f} ×"]


def main(states: int, rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        tour, summary = run_job(TOUR.split(), Path(folder), rounds + 1)
    boom = Boom.load()
    crossings = {barrier: Crossing(boom, barrier) for barrier in ("paper", "braking")}
    peers = load_peers(crossings["paper"])
    results = {name: compare(run, peers, states, rounds) for name, run in crossings.items()}
    paper = results["paper"]
    names = list(paper.peers)
    rows = [
        row(f"One step, `{barrier}` barrier, median", result.ours, result.peers, names)
        for barrier, result in results.items()
    ]
    pink = {"Pink": paper.peers["Pink"]}
    whole = tour.seconds / summary["ticks"]
    rows.append(row(f"A whole `sb60 {TOUR}`, for each step", whole, pink, names))
    print_table(["Work", "Ours", *names, "Lead over the fastest"], rows)
    alone = 1e6 * solving_every_tick(crossings["paper"], states, rounds)
    print(f"With a call to DAQP in every tick that needs one, our `paper` step is {alone:.1f} µs.")
    listed = ", ".join(f"{name} {value:.1e}" for name, value in paper.differences.items())
    print(f"Largest difference from our `paper` command in {states} states, SI: {listed}.")
    if not all(difference < AGREEMENT for difference in paper.differences.values()):
        raise SystemExit(f"a peer differs by more than {AGREEMENT}: it solves another problem")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=1500)
    parser.add_argument("--rounds", type=int, default=3)
    main(**vars(parser.parse_args()))
