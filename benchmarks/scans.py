"""Rounds, loading, the control step and hostile episodes in scanned rock.

    python -m benchmarks.scans [rounds] [loading] [step] [episodes] [--episodes N]

Times are CPU times. Runs are judged against the scan's own points, by SciPy's k-d tree.
"""

import argparse
import resource
import tempfile
import time
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from benchmarks.episodes import Adversary
from benchmarks.hard_steps import best_of
from benchmarks.headings import Heading
from benchmarks.tables import print_table
from sb60_bringup.loop import ClosedLoop
from sb60_cbf_controller.controller import Controller
from sb60_core.actuator import PLANT_STEP
from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_core.reference import POSTURE, POSTURE_RATE
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.scene import Scene
from sb60_planner.jobs import Scan
from sb60_planner.readers import read_scan
from sb60_planner.rounds import plan_round
from sb60_planner.scans.survey import scanned_tunnel
from sb60_sim.plant import Plant

HEADINGS = {
    "rough": Heading(11, roughness=0.1, gaps=3),
    "bent, with a duct": Heading(12, bend_deg=15, duct=True),
    "sloping, with muck": Heading(13, slope_deg=-8, muck=True),
    "all of these": Heading(14, 5.6, 4.8, 0.08, -10, 7, duct=True, muck=True, gaps=2),
}
SHIFT, BARE_STEEL, DISTANCE = 0.5, 0.45, 0.05  # m
_TURNS = 5


def margin_to_points(scene: Scene, qs: Array, points: KDTree) -> float:
    """The least of any capsule of the shipped boom, up to 0.05 m, from samples of their axes."""
    ends, least = scene.carrier.to_tunnel(scene.boom.trace(qs).ends), 2 * DISTANCE
    rods = ends[:, -1, 1] - ends[:, -1, 0]
    ends[:, -1, 1] -= BARE_STEEL * rods / np.linalg.norm(rods, axis=1, keepdims=True)
    for (start, end), capsule in zip(ends.transpose(1, 2, 0, 3), scene.boom.capsules, strict=True):
        axis = np.linspace(start, end, 2 + int(np.linalg.norm(end[0] - start[0]) / 0.03))
        found = points.query(axis, distance_upper_bound=capsule.radius + least)[0]
        least = min(least, found.min() - capsule.radius)
    return least - DISTANCE


def planned(heading: Heading, boom: Boom, settings: Settings) -> Itinerary:
    scan = Scan(Path(heading.plan.name), heading.points)
    return plan_round(heading.plan, boom, settings, scan=scan, collar_shift=SHIFT)


def rounds(boom: Boom) -> None:
    settings, rows = load_settings({"hold": 0.2}), []
    for name, heading in HEADINGS.items():
        plan, points, least = planned(heading, boom, settings), KDTree(heading.points), np.inf
        seconds = 0.0
        for index, setup in enumerate(plan.setups):
            loop = ClosedLoop(scene := plan.scene(boom, settings, index), settings, setup.hops)
            samples = loop.run(200_000)
            assert loop.controller.status.hops_finished == len(setup.hops), name
            least = min(least, margin_to_points(scene, samples.positions[::10], points))
            seconds += samples.times[-1] - settings.hold * len(setup.hops)
        shifts = np.array([hole.shift for hole in plan.tunnel.holes])
        moved = f"{(shifts > 1e-6).sum()}, by up to {shifts.max():.2f} m"
        counts = map(str, (len(shifts), len(plan.setups)))
        rows.append(
            [name, *counts, moved, f"{seconds / len(shifts):.1f} s", f"{1e3 * least:.1f} mm"]
        )
    print_table(["Heading", "Holes", "Set-ups", "Moved", "A hole", "Least margin"], rows)


def loading(boom: Boom) -> None:
    heading, settings, rows = HEADINGS["all of these"], load_settings(), []
    planned(replace(HEADINGS["rough"], spacing=3.0), boom, settings)  # which loads the kernels
    for count in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder:
            _write_ply(path := Path(folder) / "scan.ply", replace(heading, count=count).points)
            marks = [time.process_time()]
            scan = read_scan(path, heading.plan)
        marks.append(time.process_time())
        Scene(boom, settings, scanned_tunnel(heading.plan, scan, boom))
        marks.append(time.process_time())
        reading, rock = np.diff(marks)
        planning = ""
        if count == 10**6:  # the rock has as many triangles from more points
            plan_round(heading.plan, boom, settings, scan=scan, collar_shift=SHIFT)
            planning = f"{time.process_time() - marks[-1] - rock:.1f} s"
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        rows.append([f"{count:,}", f"{reading:.1f} s", f"{rock:.1f} s", planning, f"{peak:.0f} MB"])
    print_table(["Points", "Reading a PLY", "Making the rock", "Planning", "Peak memory"], rows)


def step(boom: Boom) -> None:
    """The same heading as a scan and as its default outline. Each tick keeps its best turn."""
    heading, rows = Heading(11, spacing=1.2), []
    settings = load_settings({"hold": 0, "search.effort": 0.2})
    plans = plan_round(heading.plan, boom, settings), planned(heading, boom, settings)
    for plant in ("ideal", "hydraulic"):
        for hostile in (False, True):
            times = best_of(_TURNS, partial(_steps, boom, plans, plant, hostile))
            for name, share in (("median", 50), ("99th percentile", 99)):
                outline, scan = (1e6 * np.percentile(spent, share) for spent in times)
                case = f"{plant}, {'hostile' if hostile else 'a round'}, {name}"
                rows.append([case, f"{outline:.0f} µs", f"{scan:.0f} µs", f"{scan / outline:.1f}"])
    print_table(["Step", "Outline", "Scan", "Ratio"], rows)


def _steps(boom: Boom, plans: tuple[Itinerary, ...], plant: str, hostile: bool) -> Array:
    """A row of times for each plan."""
    times: list[list[float]] = [[] for _ in plans]
    for plan, spent in zip(plans, times, strict=True):
        for seed in range(6):
            scene = plan.scene(boom, settings := load_settings({"plant": plant, "seed": seed}))
            task = Adversary(scene, seed) if hostile else plan.setups[0].hops
            _drive(scene, settings, 10.0, task, spent)
    return np.array(times)


def episodes(boom: Boom, count: int) -> None:
    heading, rows = HEADINGS["all of these"], []
    plan = planned(heading, boom, load_settings())
    points = KDTree(heading.points)
    scenes = [plan.scene(boom, load_settings(), index) for index in range(len(plan.setups))]
    adversaries = [Adversary(scene, 0) for scene in scenes]
    for first, plant in enumerate(("ideal", "hydraulic")):
        least = []
        for seed in range(first, count, 2):
            random, settings = (
                np.random.default_rng(seed),
                load_settings({"plant": plant, "seed": seed}),
            )
            index = random.integers(len(scenes))
            hops, scene, adversary = (
                plan.setups[index].hops,
                scenes[index],
                copy(adversaries[index]),
            )
            # From anywhere on the round's paths, which is near the rock. The copy draws on.
            adversary.start = random.choice(hops[random.integers(len(hops))].reference.knots)[
                POSTURE:POSTURE_RATE
            ]
            qs = _drive(scene, settings, 4.0, adversary, [])
            margins = scene.margins(qs[::4])
            # The points judge every quarter second, and where the boom was nearest the rock.
            closest = np.argsort(margins[:, scene.walls].min(axis=1))[:10]
            judged = np.vstack([qs[::50], qs[4 * closest]])
            least.append((margins.min(), margin_to_points(scene, judged, points)))
        own, by_points = 1e3 * np.transpose(least)
        counts = len(own), (by_points < 20).sum(), (np.minimum(own, by_points) < 0).sum()
        rows.append([plant, *map(str, counts), f"{own.min():.2f} mm", f"{by_points.min():.2f} mm"])
    head = ["Plant", "Episodes", "Within 20 mm", "Crossed", "Least margin", "To the points"]
    print_table(head, rows)


def _drive(
    scene: Scene, settings: Settings, seconds: float, task: tuple | Adversary, spent: list
) -> Array:
    """Follow hops, or an adversary. Adds each step's time, and returns the positions."""
    adversary, hops = (task, ()) if isinstance(task, Adversary) else (None, task)
    plant = Plant(scene.boom, settings, adversary.start if adversary else None)
    controller, sent = Controller(scene, settings), 0
    qs = np.empty((round(seconds / settings.period), 8))
    for tick in range(len(qs)):
        controller.measure(now := plant.time, plant.positions)
        if adversary and tick % 20 == 0:
            adversary.ask(controller, now, plant.positions)
        elif controller.status.hops_finished == sent < len(hops):
            controller.follow(hops[sent].reference)
            sent += 1
        began = time.thread_time()
        command = controller.step(now)
        spent.append(time.thread_time() - began)
        plant.command(command)
        plant.advance(round(settings.period / PLANT_STEP))
        qs[tick] = plant.positions
    return qs


def _write_ply(path: Path, points: Array) -> None:
    columns = "".join(f"property double {axis}\n" for axis in "xyz")
    head = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n{columns}"
    with path.open("wb") as file:
        file.write(f"{head}end_header\n".encode())
        points.astype("<f8", copy=False).tofile(file)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["loading", "rounds", "step", "episodes"])
    parser.add_argument("--episodes", type=int, default=500)
    arguments = parser.parse_args()
    parts = {"rounds": rounds, "loading": loading, "step": step}
    for part in arguments.parts:
        parts.get(part, lambda boom: episodes(boom, arguments.episodes))(Boom.load())
