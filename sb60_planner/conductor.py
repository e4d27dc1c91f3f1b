"""Between an executive and a controller that is heard only through its statuses."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from sb60_core.errors import Sb60Error
from sb60_core.ros.rig_topics import Answer
from sb60_core.telemetry import State, Status
from sb60_description.steps import Step
from sb60_planner.dispatch import Dispatcher
from sb60_planner.executive import Executive, ask, ends_run, is_news


class Courier(Dispatcher):
    """Takes one boom's hops as they are decided. What a failure means is the executive's to say."""

    def _has_next(self) -> bool:
        return self.taken < len(self.hops)

    def _judge(self, status: Status) -> None:
        pass


class Conductor:
    """`first` are the statuses before the job. Raises Sb60Error when the job cannot go on.

    Unless `waits`, the executive thinks in a thread, so that the heartbeat goes on meanwhile.
    """

    def __init__(
        self, executive: Executive, first: Sequence[Status], now: float, waits: bool
    ) -> None:
        self.executive, self._first, self._waits = executive, first, waits
        self.couriers = [Courier((), status, now) for status in first]
        self.is_done = False
        self._answered: Sequence[Status] = ()
        self._thinker = ThreadPoolExecutor(1)
        self._thought: Future[tuple[list[Step], bool]] | None = None

    @property
    def answer(self) -> Answer:
        """What the controller needs to go on in lockstep."""
        pairs = zip(self._first, self.couriers, strict=True)
        hops = tuple(first.hops_started + len(courier.hops) for first, courier in pairs)
        return Answer(self.is_done, tuple(status.news for status in self._answered), hops)

    def steps(self, statuses: Sequence[Status], seconds: float) -> Sequence[Step] | None:
        """The executive's new steps, `seconds` into the job; None if it has not answered anew.

        The couriers have heard `statuses`.
        """
        is_delivered = all(courier.taken == len(courier.hops) for courier in self.couriers)
        if not (self._thought or self.is_done) and is_delivered:
            self._ask(statuses, seconds)
        if not self._thought or not (self._waits or self._thought.done()):
            return None
        (steps, self.is_done), self._thought = self._thought.result(), None
        for step in steps:
            self.couriers[step.boom].hops += (step.hop,) if step.hop else ()
        return steps

    def check_outcome(self, work: Executive) -> None:
        """Once done, raise if no set-up is to follow this one of the executive `work`."""
        if ends_run(work, own := self._own(self._answered)):
            status = next(status for status in own if status.state.is_failure)
            raise Sb60Error(f"{status.state.name.lower()}: {status.reason}")

    def _ask(self, statuses: Sequence[Status], seconds: float) -> None:
        if is_news(statuses, self._answered):
            self._answered = statuses
            self._thought = self._thinker.submit(ask, self.executive, seconds, self._own(statuses))

    def _own(self, statuses: Sequence[Status]) -> list[Status]:
        """As far as they tell of this job."""
        return [
            replace(
                Status(State.IDLE, "") if status.news == first.news and not own.taken else status,
                hops_started=own.taken,
                hops_finished=status.hops_finished - first.hops_finished,
            )
            for status, first, own in zip(statuses, self._first, self.couriers, strict=True)
        ]
