"""The executive of a round: who gives the hops, what drills, and who keeps the journal."""

from collections.abc import Sequence
from pathlib import Path

from sb60_core.parameters import Settings
from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Hop, Itinerary
from sb60_description.journal import Entry, Journal
from sb60_description.rig import Rig
from sb60_description.steps import DRILLED, FAILED, LEFT, VISIT, Step
from sb60_description.tunnel import Hole
from sb60_planner.drilling import SimulatedDrill
from sb60_planner.executive import Executive, Playlist, Relay


class Clerk:
    """Writes the end of each hole into the journal."""

    def __init__(self, journal: Journal, holes: Sequence[Hole], labels: Sequence[str]) -> None:
        self._journal, self._labels, self._start = journal, labels, journal.clock
        self._holes, self._arrivals = {hole.id: hole for hole in holes}, dict[str, float]()

    def note(self, now: float, steps: Sequence[Step]) -> None:
        now += self._start
        for step in steps:
            if step.kind == VISIT and step.hop:
                self._arrivals[step.hop.target.name] = now + step.hop.reference.arrival
            elif step.kind in (DRILLED, FAILED, LEFT):
                hole, began = self._holes[step.hole], min(self._arrivals.get(step.hole, now), now)
                words = hole.id, step.kind, self._labels[step.boom], step.cause
                self._journal.add(Entry(*words, tuple(hole.collar), tuple(hole.end), began, now))


class Solo(Playlist):
    """One boom drills its holes in the planned order."""

    def __init__(self, hops: Sequence[Hop], clerk: Clerk | None = None) -> None:
        super().__init__(hops)
        self._names, self._clerk = [hop.target.name for hop in hops], clerk
        self._ended, self._is_drilling = 0, False

    def answer(self, now: float, statuses: Sequence[Status]) -> Sequence[Step]:
        (status,) = statuses
        ended = self._names[self._ended : status.hops_finished]
        steps = [Step(0, DRILLED, hole=name) for name in ended]
        self._ended += len(ended)
        is_there = status.state is State.HOLDING and status.hops_started > status.hops_finished
        self._is_drilling = is_there or (self._is_drilling and not ended)
        if status.state.is_failure and self._is_drilling and self._ended < len(self._names):
            cause, self._is_drilling = f"{status.state.name.lower()}: {status.reason}", False
            steps.append(Step(0, FAILED, hole=self._names[self._ended], cause=cause))
        steps += super().answer(now, statuses)
        if self._clerk:
            self._clerk.note(now, steps)
        return steps


class _Journaled(Relay):
    def __init__(self, work: Executive, clerk: Clerk) -> None:
        super().__init__(work)
        self._clerk = clerk

    def answer(self, now: float, statuses: Sequence[Status]) -> Sequence[Step]:
        self._clerk.note(now, steps := self.work.answer(now, statuses))
        return steps


def executive_for(
    itinerary: Itinerary, rig: Rig, settings: Settings, setup_index: int, folder: Path | None
) -> Executive:
    """`folder` is the run's, which outlasts the nodes of a set-up."""
    hops = itinerary.setups[setup_index].hops
    if not itinerary.tunnel:
        return Playlist(hops)
    holes = itinerary.tunnel.holes
    journal = Journal.of_run(folder) if folder else None
    clerk = Clerk(journal, holes, rig.labels) if journal else None
    if len(rig) == 1 and not settings.drill_rate:
        return Solo(hops, clerk)
    work: Executive = Solo(hops)
    if len(rig) > 1:
        from sb60_planner.rounds.sharing.briefing import brief, mover_for  # its kernels load slowly

        entries = journal.entries.values() if journal else ()
        left = [entry.hole for entry in entries if entry.status == LEFT]
        mover = mover_for(itinerary, rig[0], settings, setup_index)
        work = brief(mover, itinerary, setup_index, left)
    if settings.drill_rate:
        work = SimulatedDrill(work, holes, settings)
    return _Journaled(work, clerk) if clerk else work
