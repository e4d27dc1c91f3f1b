"""How much quicker two booms drill a round than one, and whether every disturbed round ends.

python -m benchmarks.sharing [--draws N] [--faces N]

There is no plant: each hop takes as long as its reference, and each hole as long as it is drawn to.
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.drifts import drift
from benchmarks.tables import print_table
from sb60_core.parameters import Settings
from sb60_core.settings import load_settings
from sb60_core.telemetry import State
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.rig import Rig
from sb60_description.steps import DRILLED, FAILED, LEFT
from sb60_planner.drilling import SimulatedDrill, drawn_time
from sb60_planner.jobs import DrillPlan
from sb60_planner.readers import read_plan
from sb60_planner.rounds import check_round
from sb60_planner.rounds.sharing.briefing import brief, mover_for
from sb60_planner.rounds.sharing.foreman import Foreman
from sb60_planner.rounds.sharing.moves import Mover
from sb60_planner.rounds.sharing.rehearsal import Mishap, Rehearsal

RATE = {"drill_rate": 2.5}
SIZES = ((5.0, 5.0), (6.0, 5.2), (7.0, 5.4), (8.0, 5.5))  # width and height, m
SEEDS = 5  # of the drilling times, for each face


class Stage:
    """A planned round, to be rehearsed again and again. It remembers the paths that it found."""

    def __init__(self, itinerary: Itinerary, boom: Boom, settings: Settings) -> None:
        assert itinerary.tunnel
        self.itinerary, self.holes, self.booms = itinerary, itinerary.tunnel.holes, len(boom.booms)
        setups = range(len(itinerary.setups))
        self.movers = [mover_for(itinerary, boom, settings, index) for index in setups]

    def play(
        self, drawn: Settings, mishaps: Iterator[list[Mishap]] | None = None
    ) -> list[Rehearsal]:
        played, left = [], set[str]()
        for index, mover in enumerate(self.movers):
            drill = SimulatedDrill(brief(mover, self.itinerary, index, left), self.holes, drawn)
            played.append(Rehearsal(drill, self.booms, next(mishaps) if mishaps else ()))
            for _, step in played[-1].steps:
                (left.add if step.kind == LEFT else left.discard)(step.hole)
        return played

    def disturbed(self, seed: int, settings: Settings) -> list[Rehearsal]:
        """One hole in twenty fails, each set-up has three pauses, and one in five has a fault."""
        random = np.random.default_rng(seed)

        def mishaps() -> Iterator[list[Mishap]]:
            for setup in self.itinerary.setups:
                span = sum(hop.reference.duration for hop in setup.hops) / self.booms
                states = [State.PAUSED] * 3 + [State.FAULT] * (random.random() < 0.2)
                yield [
                    (random.uniform(0, span), int(random.integers(self.booms)), state, pause)
                    for state, pause in zip(states, random.exponential(300, 4), strict=False)
                ]

        failing = replace(settings.drilling, failures=0.05)
        return self.play(replace(settings, seed=seed, drilling=failing), mishaps())

    def split(self, drawn: Settings) -> float:
        """Seconds if each boom has its own half of the face, as far as it reaches that.

        The set-ups are the same, and each boom still chooses its order and rolls.
        """
        middle, seconds = np.median([hole.collar[1] for hole in self.holes]), 0.0
        sides = np.array([int(hole.collar[1] < middle) for hole in self.holes])
        tables = [mover.stances for mover in self.movers]
        own = [each.drills & (each.boom == sides[each.hole]) for each in tables]
        names = {hole.id: index for index, hole in enumerate(self.holes)}
        for mover, mine, setup in zip(self.movers, own, self.itinerary.setups, strict=True):
            stances, drills = mover.stances, mover.stances.drills
            stances.drills = mine | (drills & ~np.isin(stances.hole, stances.hole[mine]))
            foreman = _foreman(mover, [names[hop.target.name] for hop in setup.hops])
            seconds += Rehearsal(SimulatedDrill(foreman, self.holes, drawn), self.booms).seconds
            stances.drills = drills
        return seconds


def _foreman(mover: Mover, holes: list[int]) -> Foreman:
    return Foreman(mover, dict.fromkeys(holes))


def speed_row(plan: DrillPlan, rig: Rig, settings: Settings) -> list[str]:
    alone, began = check_round(plan, Boom.load(), settings), time.process_time()
    shared, planning = check_round(plan, rig[0], settings), time.process_time() - began
    stage, gains, splits = Stage(shared, rig[0], settings), [], []
    moving = sum(hop.reference.arrival for setup in alone.setups for hop in setup.hops)
    drilled = [hole for hole in plan.holes if hole.id not in alone.skipped]
    for seed in range(SEEDS):
        drawn = replace(settings, seed=seed)
        one = moving + sum(drawn_time(hole, drawn)[0] for hole in drilled)
        gains.append(one / sum(played.seconds for played in stage.play(drawn)))
        splits += [one / stage.split(drawn)] if seed < 2 else []
    return [
        plan.name,
        " / ".join(str(len(plan.holes) - len(each.skipped)) for each in (alone, shared)),
        f"{len(alone.setups)} / {len(shared.setups)}",
        f"{planning:.1f}",
        f"{np.mean(gains):.2f}",
        f"{min(gains):.2f}",
        f"{np.mean(splits):.2f}",
        f"{len(drilled) / np.ceil(len(drilled) / 2):.2f}",
    ]


def draw_row(plan: DrillPlan, rig: Rig, settings: Settings, draws: int) -> list[str]:
    """A rehearsal raises if the booms wait for each other."""
    hasty = replace(settings, search=replace(settings.search, effort=0.1))
    stage, counts = Stage(check_round(plan, rig[0], settings), rig[0], hasty), Counter[str]()
    planned = sum(len(setup.hops) for setup in stage.itinerary.setups)
    for seed in range(draws):
        steps = [step for played in stage.disturbed(seed, hasty) for _, step in played.steps]
        ends = {step.hole: step for step in steps if step.hole}
        begun = [step.hole for step in steps if step.kind in (DRILLED, FAILED)]
        counts.update(step.kind for step in ends.values())
        counts["sound"] += len(ends) == planned and len(begun) == len(set(begun))
        counts["no fault"] += sum(
            s.kind == LEFT and "stopped" not in s.cause for s in ends.values()
        )
    return [
        f"{n:,}"
        for n in (draws, *map(counts.__getitem__, ("sound", DRILLED, FAILED, LEFT, "no fault")))
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--faces", type=int, default=1 + len(SIZES))
    arguments = parser.parse_args()
    rig, settings = Rig.load("sb60_twin"), load_settings(RATE)
    plans = [read_plan("drift_5x4.6"), *(drift(*size) for size in SIZES)]
    if arguments.faces:
        check_round(plans[0], rig[0], load_settings({"search.effort": 0.05}))  # loads the kernels
        head = ["Plan", "Holes, one boom / two", "Set-ups", "Planning, processor s"]
        head += ["Times as quick", "Worst draw", "Left and right", "Bound"]
        print_table(head, (speed_row(plan, rig, settings) for plan in plans[: arguments.faces]))
    if arguments.draws:
        head = [
            "Draws",
            "Ended, each hole once",
            "Holes drilled",
            "Failed",
            "Left",
            "Left with no fault",
        ]
        print_table(head, [draw_row(plans[0], rig, settings, arguments.draws)])


if __name__ == "__main__":
    main()
