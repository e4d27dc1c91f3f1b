"""Run an executive without a plant: every hop takes as long as its reference."""

import heapq
from collections.abc import Iterable
from dataclasses import replace

from sb60_core.errors import Sb60Error
from sb60_core.telemetry import State, Status
from sb60_description.steps import Step
from sb60_planner.executive import Executive

Mishap = tuple[float, int, State, float]  # when, which boom, PAUSED or a failure, and for how long

_ARRIVES, _FINISHES, _STOPS, _RESUMES = range(4)


class Rehearsal:
    """One set-up. `steps` has each with its time, and `seconds` is when the last hop ended."""

    def __init__(self, executive: Executive, booms: int, mishaps: Iterable[Mishap] = ()) -> None:
        self.steps: list[tuple[float, Step]] = []
        self.seconds = 0.0
        self._statuses = [Status(State.IDLE, "")] * booms
        self._before_pause: dict[int, State] = {}
        self._events = sorted((at, _STOPS, boom, state, span) for at, boom, state, span in mishaps)
        while True:
            for step in executive.answer(self.seconds, tuple(self._statuses)):
                self._take(step)
            if executive.is_done:
                return
            if not self._events:
                raise Sb60Error("the booms wait for each other")
            self._happen(*heapq.heappop(self._events))

    def _take(self, step: Step) -> None:
        self.steps.append((self.seconds, step))
        if step.hop:
            reference, status = step.hop.reference, self._statuses[step.boom]
            self._set(step.boom, state=State.TRACKING, hops_started=status.hops_started + 1)
            for kind, span in ((_ARRIVES, reference.arrival), (_FINISHES, reference.duration)):
                heapq.heappush(
                    self._events, (self.seconds + span, kind, step.boom, State.HOLDING, 0)
                )

    def _happen(self, time: float, kind: int, boom: int, state: State, span: float) -> None:
        self.seconds, status = time, self._statuses[boom]
        if status.state.is_failure:
            return
        if kind == _RESUMES:
            self._set(boom, state=self._before_pause.pop(boom))
        elif kind != _STOPS:
            self._set(boom, state=state, hops_finished=status.hops_finished + (kind == _FINISHES))
        elif state.is_failure:
            self._set(boom, state=state, reason="rehearsed")
        elif boom not in self._before_pause:
            self._before_pause[boom] = status.state
            self._set(boom, state=state)
            delayed = [
                (at + span * (whose == boom and what < _STOPS), what, whose, *rest)
                for at, what, whose, *rest in self._events
            ]
            self._events = sorted([*delayed, (time + span, _RESUMES, boom, state, 0)])  # type: ignore[list-item]

    def _set(self, boom: int, **changes: object) -> None:
        self._statuses[boom] = replace(self._statuses[boom], **changes)  # type: ignore[arg-type]
