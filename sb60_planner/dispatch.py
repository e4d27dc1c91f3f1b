"""Hand a job's hops to the controller one by one, going by its status."""

import math

from sb60_core.errors import Sb60Error
from sb60_core.ros.coordination import REFERENCE_LIFETIME
from sb60_core.telemetry import Status
from sb60_description.itinerary import Hop

REPEAT_AFTER = 1.0  # s without an acknowledgement
CONTROLLER_SILENCE = 5.0  # s


class Dispatcher:
    """Times are wall-clock seconds. Raises Sb60Error when the job cannot go on.

    `first` is the controller's status before the job: it may have had other hops.
    """

    def __init__(self, hops: tuple[Hop, ...], first: Status, now: float) -> None:
        self.hops = hops
        self.taken = self.finished = 0
        self._first, self._heard = first, now
        self._offered: float | None = None
        self._sent = -math.inf
        self._last_reason = ""

    @property
    def is_done(self) -> bool:
        return self.finished == len(self.hops)

    def hear(self, status: Status, now: float) -> None:
        self._heard, self._last_reason = now, status.reason
        taken = status.hops_started - self._first.hops_started
        if taken < self.taken:
            raise Sb60Error("the controller has restarted, so the job is given up")
        if taken > self.taken + (self._offered is not None):
            raise Sb60Error("another reference has taken over")
        if taken > self.taken:
            self.taken, self._offered, self._sent = taken, None, -math.inf
        if not taken:  # the status still tells of the time before the job
            return
        self.finished = status.hops_finished - self._first.hops_finished
        self._judge(status)

    def due(self, now: float, patient: bool = False) -> int | None:
        """The index of the hop to send now, if any. `patient` neither repeats nor times out."""
        if not patient:
            self._check_answers(now)
        if not self._has_next():
            return None
        if self._offered is None:
            self._offered = now
        elif patient or now - self._sent < REPEAT_AFTER:
            return None
        self._sent = now
        return self.taken

    def _has_next(self) -> bool:
        return not self.is_done and self.taken <= self.finished

    def _judge(self, status: Status) -> None:
        if status.state.is_failure and not self.is_done:
            raise Sb60Error(f"{status.state.name.lower()}: {status.reason}")

    def _check_answers(self, now: float) -> None:
        if now - self._heard > CONTROLLER_SILENCE:
            raise Sb60Error(f"the controller has been silent for {CONTROLLER_SILENCE:g} s")
        if self._offered is not None and now - self._offered > REFERENCE_LIFETIME:
            name = self.hops[self.taken].target.name
            raise Sb60Error(f"the controller does not take the hop to {name}: {self._last_reason}")
