"""Hostile episodes on drawn booms: plain, with a killed controller, with faults, and optimised.

python -m benchmarks.field_safety [PART ...] [--share 0.1]
"""

import argparse
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.booms import drawn
from benchmarks.hostile import KILL, CloseAdversary, Outcome, run_hostile
from benchmarks.tables import print_table
from benchmarks.worst_case import search
from sb60_core.joints import DOF, JOINTS
from sb60_core.parameters import Settings
from sb60_description.boom import Boom
from sb60_description.scene import Scene
from sb60_sim.faults import SENSOR_FAULTS, VALVE_FAULTS, Fault

BOOMS = {"field": 50, "mujoco": 10, "hydraulic": 50}
SECONDS = 10.0
_FAULT_SHOWS = 2.0  # s that an episode goes on, for a fault to show in


def _boom(plant: str, number: int, booms: int) -> Settings:
    settings = drawn(plant, number % min(booms, BOOMS[plant]))
    return replace(settings, field=replace(settings.field, noise_seed=number))


def plain(scene: Scene, plant: str, number: int, booms: int) -> Outcome:
    adversary = CloseAdversary(scene, number)
    return run_hostile(scene, _boom(plant, number, booms), adversary, SECONDS)


def struck(scene: Scene, plant: str, number: int, booms: int, kind: str) -> tuple[Outcome, int]:
    """An episode with a mishap at a random moment, and the joint that it strikes."""
    random = np.random.default_rng([number, *kind.encode()])
    time, (joint, other) = random.uniform(0.5, 5), map(int, random.permutation(DOF)[:2])
    slip = random.choice([-1, 1]) * math.exp(random.uniform(math.log(0.01), math.log(0.3)))
    mishap = kind if kind == KILL else Fault(kind, joint, slip if kind == "slip" else None, other)
    adversary, settings = CloseAdversary(scene, 10_000 + number), _boom(plant, number, booms)
    return run_hostile(scene, settings, adversary, time + _FAULT_SHOWS, (time, mishap)), joint


def _margin_row(plant: str, kind: str, outcomes: list[Outcome]) -> list[str]:
    margins = np.array([outcome.least_margin for outcome in outcomes])
    return [
        plant,
        kind,
        f"{len(outcomes):,}",
        f"{1e3 * margins.min():.1f} (episode {margins.argmin()})",
        f"{(margins < 0.025).sum():,}",
        str((margins < 0).sum()),
        str(sum(outcome.beyond_range > 0 for outcome in outcomes)),
        str(sum(bool(outcome.alarm) for outcome in outcomes)),
        f"{np.mean([outcome.braked for outcome in outcomes]):.2%}",
    ]


def _fault_row(plant: str, kind: str, runs: list[tuple[Outcome, int]]) -> list[str]:
    """A fault on a joint that stands still may never show."""
    shown = [(outcome, joint) for outcome, joint in runs if outcome.shown_time < math.inf]
    delays = np.array([outcome.alarm_time - outcome.shown_time for outcome, _ in shown])
    return [
        plant,
        kind,
        f"{len(shown)} of {len(runs)}",
        str(sum(JOINTS[joint] in outcome.alarm for outcome, joint in shown)),
        str((delays <= 0.5).sum()),
        *(f"{measure(delays):.2f}" if shown else "" for measure in (np.median, np.max)),
        f"{1e3 * min(outcome.least_margin for outcome, _ in runs):.1f}",
    ]


def margin_rows(
    scene: Scene, kind: str, counts: dict[str, int], share: float, booms: int
) -> Iterator[list[str]]:
    for plant, count in counts.items():
        numbers = range(math.ceil(share * count))
        if kind == KILL:
            outcomes = [struck(scene, plant, number, booms, KILL)[0] for number in numbers]
        else:
            outcomes = [plain(scene, plant, number, booms) for number in numbers]
        yield _margin_row(plant, kind, outcomes)


def fault_rows(scene: Scene, plant: str, count: float, booms: int) -> Iterator[list[str]]:
    for kind in SENSOR_FAULTS + VALVE_FAULTS:
        numbers = range(math.ceil(count if kind in SENSOR_FAULTS else count / 2))
        yield _fault_row(plant, kind, [struck(scene, plant, n, booms, kind) for n in numbers])


def main() -> None:
    parts = ("plain", "kills", "faults", "search")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--share", type=float, default=1.0, help="of the usual episodes")
    parser.add_argument("--booms", type=int, default=50, help="at most, of each plant")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is named {', '.join(sorted(unknown))}")
    share, booms, chosen = arguments.share, arguments.booms, arguments.parts or parts
    scene = Scene(Boom.load(), drawn("field", 0))
    head = "Plant | Mishap | Episodes | Least margin mm | Within 25 mm | Below zero | Out of range"
    head += " | Alarms | Ticks braked"
    if "plain" in chosen:
        counts = {"mujoco": 100, "field": 2000}
        print_table(head.split(" | "), margin_rows(scene, "none", counts, share, booms))
    if "kills" in chosen:
        counts = {"field": 200, "mujoco": 40, "hydraulic": 100}
        print_table(head.split(" | "), margin_rows(scene, KILL, counts, share, booms))
    if "faults" in chosen:
        head = "Plant | Fault | Showed | Named | Within 0.5 s | Median s | Longest s | Least mm"
        for plant, count in (("field", 100), ("mujoco", 10), ("hydraulic", 10)):
            print_table(head.split(" | "), fault_rows(scene, plant, share * count, booms))
    if "search" in chosen:
        search(scene, math.ceil(share * 600))


if __name__ == "__main__":
    main()
