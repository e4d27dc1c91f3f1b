"""The shipped tours and round on drawn booms with real valves and sensors, judged on true states.

python -m benchmarks.field_jobs [--seeds 10] [--rounds 3]
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from benchmarks.booms import drawn
from benchmarks.tables import print_table
from sb60_bringup.loop import ClosedLoop
from sb60_core.parameters import Settings
from sb60_core.telemetry import State
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.scene import Scene
from sb60_planner.readers import read_plan, read_tour
from sb60_planner.rounds import plan_round
from sb60_planner.tours import plan_tour

TOURS = ("task1", "task2", "crossing")


@dataclass
class Figures:
    """Over every tick. Errors are the largest of each hold, in metres."""

    targets: int = 0
    travel: float = 0.0  # s
    margin: float = np.inf
    errors: list[float] = field(default_factory=list)
    across: list[float] = field(default_factory=list)  # a hole's axis
    gaps: list[float] = field(default_factory=list)  # to the rock: the least and the most
    stops: list[str] = field(default_factory=list)

    def add(self, itinerary: Itinerary, boom: Boom, settings: Settings) -> None:
        for index, setup in enumerate(itinerary.setups):
            scene = itinerary.scene(boom, settings, index)
            loop = ClosedLoop(scene, settings, setup.hops)
            samples = loop.run(round(100 * len(setup.hops) / settings.period))
            ticks, status = samples.telemetry, loop.controller.status
            assert ticks is not None
            if status.hops_finished < len(setup.hops):
                self.stops.append(f"{itinerary.name}, seed {settings.seed}: {status.reason}")
            self.targets += len(setup.hops)
            self.travel += samples.times[-1] - settings.hold * len(setup.hops)
            self.margin = min(self.margin, scene.margins(samples.positions).min())
            for number, hop in enumerate(setup.hops[: status.hops_finished]):
                held = (ticks["hop"] == number) & (ticks["state"] == State.HOLDING)
                tips = boom.trace(samples.positions[held]).tips
                self.errors.append(np.linalg.norm(tips - hop.target.position, axis=1).max())
                if scene.tunnel:
                    self._add_hole(scene, hop.target.name, tips)

    def _add_hole(self, scene: Scene, name: str, tips: np.ndarray) -> None:
        assert scene.tunnel
        hole = next(hole for hole in scene.tunnel.holes if hole.id == name)
        offsets = np.array([scene.carrier.to_tunnel(tip) for tip in tips]) - hole.collar
        self.across.append(np.linalg.norm(np.cross(offsets, hole.axis), axis=1).max())
        self.gaps += [(-offsets @ hole.axis).min(), (-offsets @ hole.axis).max()]


def tour_rows(boom: Boom, seeds: int, stops: list[str]) -> Iterator[list[str]]:
    for plant in ("field", "mujoco"):
        for name in TOURS:
            figures = Figures(stops=stops)
            for seed in range(seeds):
                settings = drawn(plant, seed)
                figures.add(
                    plan_tour(read_tour(name), Scene(boom, settings), settings), boom, settings
                )
            errors = 1e3 * np.array(figures.errors)
            yield [
                plant,
                name,
                f"{len(errors)} of {figures.targets}",
                f"{errors.mean():.1f}",
                f"{errors.max():.1f}",
                f"{1e3 * figures.margin:.1f}",
                f"{figures.travel / seeds:.0f}",
            ]


def round_rows(boom: Boom, seeds: int, stops: list[str]) -> Iterator[list[str]]:
    for seed in range(seeds):
        settings, figures = drawn("field", seed, hold=1.0), Figures(stops=stops)
        figures.add(plan_round(read_plan("drift_5x4.6"), boom, settings), boom, settings)
        yield [
            str(seed),
            f"{len(figures.errors)} of {figures.targets}",
            f"{1e3 * max(figures.across):.1f}",
            f"{1e3 * min(figures.gaps):.1f} to {1e3 * max(figures.gaps):.1f}",
            f"{1e3 * figures.margin:.1f}",
            f"{figures.travel / figures.targets:.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="booms for each tour and plant")
    parser.add_argument("--rounds", type=int, default=3, help="booms for the round")
    arguments, boom = parser.parse_args(), Boom.load()
    stops: list[str] = []
    head = "Boom | Holes | Worst across mm | From the rock mm | Least margin mm | Travel a hole s"
    print_table(head.split(" | "), round_rows(boom, arguments.rounds, stops))
    if arguments.seeds:
        head = "Plant | Tour | Targets | Mean error mm | Worst mm | Least margin mm | Travel s"
        print_table(head.split(" | "), tour_rows(boom, arguments.seeds, stops))
    if stops:
        raise SystemExit("\n".join(stops))


if __name__ == "__main__":
    main()
