"""Plan and run whole rounds on both plants, and see how planning grows with the number of holes.

python -m benchmarks.rounds
"""

import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.drifts import drift
from benchmarks.tables import print_table
from sb60_analysis.metrics.pose_errors import pose_errors
from sb60_bringup.loop import ClosedLoop
from sb60_core.parameters import Settings
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_planner.jobs import DrillPlan
from sb60_planner.readers import read_plan
from sb60_planner.rounds import plan_round

SIZES = ((4.0, 4.0), (4.5, 4.2), (5.5, 5.0), (6.0, 5.2))  # width and height, m
SPACINGS = (0.7, 0.185)  # m, which give about 1 and 10 times the holes
HOLD = 0.5  # s at a hole, at the end of which the error is taken


@dataclass
class Figures:
    """Of the plant's motion, over all set-ups."""

    travel_s: float = 0.0
    collar_error: float = 0.0
    axis_error: float = 0.0
    margin: float = np.inf  # of the pairs and the wall
    face_margin: float = np.inf


def run_round(itinerary: Itinerary, boom: Boom, settings: Settings) -> Figures:
    figures = Figures()
    for index, setup in enumerate(itinerary.setups):
        scene = itinerary.scene(boom, settings, index)
        loop = ClosedLoop(scene, settings, setup.hops)
        samples = loop.run(round(60 * len(setup.hops) / settings.period))
        if loop.controller.status.hops_finished < len(setup.hops):
            raise SystemExit(f"{itinerary.name} stopped: {loop.controller.status.reason}")
        margins = scene.margins(samples.positions)
        figures.travel_s += samples.times[-1] - settings.hold * len(setup.hops)
        figures.margin = min(figures.margin, margins[:, : scene.face.start].min())
        figures.face_margin = min(figures.face_margin, margins[:, scene.face].min())
        lasts = np.searchsorted(samples.telemetry["hop"], range(len(setup.hops)), "right") - 1
        trace, targets = boom.trace(samples.positions[lasts]), [hop.target for hop in setup.hops]
        collars = np.array([target.position for target in targets])
        tools = np.array([target.orientation for target in targets])
        miss, _, tilt = pose_errors(trace.tips, trace.orientations, collars, tools).max(axis=0)
        figures.collar_error = max(figures.collar_error, miss)
        figures.axis_error = max(figures.axis_error, tilt)
    return figures


def round_rows(boom: Boom, plans: list[DrillPlan]) -> Iterator[list[str]]:
    for plant in ("ideal", "hydraulic"):
        settings = load_settings({"plant": plant, "hold": HOLD})
        for plan in plans:
            itinerary, holes = plan_round(plan, boom, settings), len(plan.holes)
            figures = run_round(itinerary, boom, settings)
            yield [
                plan.name,
                plant,
                str(holes),
                str(len(itinerary.setups)),
                f"{itinerary.planning_s:.1f}",
                f"{itinerary.duration / holes - HOLD:.2f}",
                f"{figures.travel_s / holes:.2f}",
                f"{1e3 * figures.collar_error:.2f}",
                f"{np.degrees(figures.axis_error):.3f}",
                f"{1e3 * figures.margin:.1f}",
                f"{1e3 * figures.face_margin:.2f}",
            ]


def growth_rows(boom: Boom) -> Iterator[list[str]]:
    settings = load_settings()
    for spacing in SPACINGS:
        plan, began = drift(5.0, 4.6, spacing), time.process_time()
        plan_round(plan, boom, settings)
        seconds = time.process_time() - began
        tracemalloc.start()  # which slows Python down, so it gets a run of its own
        plan_round(plan, boom, settings)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [str(len(plan.holes)), f"{seconds:.1f}", f"{peak / 1e6:.1f}"]


def main() -> None:
    boom, plans = Boom.load(), [read_plan("drift_5x4.6"), *(drift(*size) for size in SIZES)]
    plan_round(plans[0], boom, load_settings({"search.effort": 0.05}))  # loads the kernels
    head = ["Plan", "Plant", "Holes", "Set-ups", "Planning s", "Planned s a hole", "Run s a hole"]
    errors = ["Worst collar mm", "Worst axis °", "Least margin mm", "Least face margin mm"]
    print_table(head + errors, round_rows(boom, plans))
    print_table(["Holes", "Planning, processor s", "Peak allocated MB"], growth_rows(boom))


if __name__ == "__main__":
    main()
