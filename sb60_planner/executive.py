"""Who gives each boom its next hop. The same object runs in one process and in the planner node."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Protocol

from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Hop
from sb60_description.steps import VISIT, Step


class Executive(Protocol):
    """Carries out one set-up. It goes by what the booms report, never by the clock."""

    def answer(self, now: float, statuses: Sequence[Status]) -> Sequence[Step]:
        """Called at the start, and whenever the `news` of a boom's status changes.

        The counts start at zero, and lag: a hop that was just given may not be counted yet.
        """

    @property
    def is_done(self) -> bool:
        """No more hops will come, and none is waited for. The set-up ends once all booms rest."""

    @property
    def progress(self) -> float:
        """Planned seconds of the set-up that are behind."""


class Relay:
    """Stands in front of another executive. A subclass says what becomes of its steps."""

    def __init__(self, work: Executive) -> None:
        self.work = work

    @property
    def is_done(self) -> bool:
        return self.work.is_done

    @property
    def progress(self) -> float:
        return self.work.progress


class Playlist:
    """Hops in a fixed order, one at a time, until the last is finished or a boom fails."""

    def __init__(self, hops: Sequence[Hop]) -> None:
        self._hops, self._sent = hops, 0
        self._elapsed = list(accumulate((hop.reference.duration for hop in hops), initial=0.0))
        self.is_done, self.progress = not hops, 0.0

    def answer(self, now: float, statuses: Sequence[Status]) -> Sequence[Step]:
        finished = sum(status.hops_finished for status in statuses)
        self.progress = self._elapsed[min(finished, self._sent)]
        self.is_done |= finished == len(self._hops) or any(s.state.is_failure for s in statuses)
        if self.is_done or finished < self._sent:
            return ()
        hop, self._sent = self._hops[self._sent], self._sent + 1
        return [Step(hop.boom, VISIT, hop)]


def ask(executive: Executive, now: float, statuses: Sequence[Status]) -> tuple[list[Step], bool]:
    """Its steps, and whether the set-up is over. Once every boom is aborted, no hop goes out."""
    steps = executive.answer(now, statuses)
    is_aborted = all(status.state is State.ABORTED for status in statuses)
    is_over = executive.is_done or is_aborted
    return [step for step in steps if not (is_aborted and step.hop)], is_over


def is_plain(executive: Executive, boom_count: int) -> bool:
    """Whether the plan says all that will be done, so that no step needs to be recorded."""
    return boom_count == 1 and isinstance(executive, Playlist)


def ends_run(executive: Executive, statuses: Sequence[Status]) -> bool:
    """Whether no set-up follows. A fixed order needs every boom; another executive needs one."""
    failures = [status.state.is_failure for status in statuses]
    return any(failures) if isinstance(executive, Playlist) else all(failures)


def is_news(statuses: Sequence[Status], last: Sequence[Status]) -> bool:
    """Whether an executive has to answer."""
    return [status.news for status in statuses] != [status.news for status in last]
