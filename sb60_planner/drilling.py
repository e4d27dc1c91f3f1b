"""How long a hole is expected to take, and the simulated drill, which takes longer or shorter."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_core.telemetry import Status
from sb60_description.itinerary import Hop
from sb60_description.steps import DRILLED, FAILED, VISIT, Step
from sb60_description.tunnel import Hole
from sb60_planner.executive import Executive, Relay

_JAMMED = "the steel jammed"


def expected_times(holes: Sequence[Hole], settings: Settings) -> Array:
    """Seconds at each hole, as far as a planner may know."""
    if not settings.drill_rate:
        return np.full(len(holes), settings.hold)
    lengths = np.array([np.linalg.norm(hole.end - hole.collar) for hole in holes])
    return settings.drilling.collaring + 60 * lengths / settings.drill_rate


def drawn_time(hole: Hole, settings: Settings) -> tuple[float, bool]:
    """The seconds that the simulated drill takes, and whether the hole fails at the end of them."""
    random = np.random.default_rng([settings.seed, zlib.crc32(hole.id.encode())])
    stray, luck, depth = random.uniform(-1, 1), random.random(), random.uniform(0.1, 0.9)
    seconds = expected_times([hole], settings)[0] * (1 + settings.drilling.spread * stray)
    fails = luck < settings.drilling.failures
    return float(seconds * depth if fails else seconds), fails


def with_hold(hop: Hop, seconds: float) -> Hop:
    """The same move, with another hold."""
    motion = hop.reference.knots[hop.reference.times <= hop.reference.arrival]
    return replace(hop, reference=Reference(motion).with_hold(seconds))


class SimulatedDrill(Relay):
    """Stands between an executive and the booms, so that the executive never learns of the draw."""

    def __init__(self, work: Executive, holes: Sequence[Hole], settings: Settings) -> None:
        super().__init__(work)
        self._draws = {hole.id: drawn_time(hole, settings) for hole in holes}

    def answer(self, now: float, statuses: Sequence[Status]) -> Sequence[Step]:
        return [self._as_drawn(step) for step in self.work.answer(now, statuses)]

    def _as_drawn(self, step: Step) -> Step:
        if step.kind == VISIT and step.hop:
            return replace(step, hop=with_hold(step.hop, self._draws[step.hop.target.name][0]))
        if step.kind == DRILLED and self._draws[step.hole][1]:
            return replace(step, kind=FAILED, cause=_JAMMED)
        return step
