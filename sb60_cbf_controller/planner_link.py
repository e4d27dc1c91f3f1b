"""The controller's side of its dealings with a planner. Times are wall-clock seconds."""

import math

from sb60_cbf_controller.controller import Controller
from sb60_core.errors import InputError
from sb60_core.joint_path import JointPath
from sb60_core.reference import Reference
from sb60_core.ros.coordination import STREAM_GAP
from sb60_core.telemetry import State

_CLOSED_AFTER_ABORT = 1.0  # s; a hop that was on its way must not undo the abort


class PlannerLink:
    """Hands hops to the controller, and drops the hop of a planner that has gone.

    A sender that never gave a heartbeat is not watched.
    """

    def __init__(self, controller: Controller, timeout: float) -> None:
        self._controller, self._timeout = controller, timeout
        self._heard: float | None = None
        self._job_size: int | None = None
        self._finishes_as = 0  # the count of finished hops at which the last one is done
        self._aborted = self._closed_until = -math.inf

    @property
    def is_watched(self) -> bool:
        return self._heard is not None

    @property
    def has_hop(self) -> bool:
        return self._controller.status.hops_finished < self._finishes_as

    @property
    def has_work(self) -> bool:
        """Whether lockstep goes on. It stands before each hop, and once the job is over."""
        status, moving = self._controller.status, not self._controller.at_rest
        if self._aborted > -math.inf:
            return moving or status.state is not State.ABORTED
        if self.has_hop:
            return moving or not status.state.is_failure
        done = self._job_size is not None and status.hops_finished >= self._job_size
        return done and (moving or status.state is State.HOLDING)

    def hear(self, now: float, job_size: int) -> None:
        """Take a heartbeat. A job of no hops is the planner's farewell."""
        self._heard, self._job_size = now, job_size
        # After a failure the planner leaves too; the failure's reason is the one to show.
        if not job_size and self.has_hop and not self._controller.status.state.is_failure:
            self.abort(now, "the planner was stopped")
        elif not job_size and not self.has_hop:
            self._heard = None

    def watch(self, now: float) -> None:
        if self._heard is None or now - self._heard <= self._timeout:
            return
        self._heard, status = None, self._controller.status
        if self.has_hop:
            silent = f"the planner has been silent for {self._timeout:g} s"
            self.abort(now, status.reason if status.state.is_failure else silent)

    def follow(self, now: float, reference: Reference) -> None:
        self._admit(now)
        self._controller.follow(reference)
        self._finishes_as = self._controller.status.hops_finished + 1

    def follow_joints(self, now: float, path: JointPath, since: float | None) -> None:
        self._admit(now)
        self._controller.follow_joints(path, since)
        self._finishes_as = self._controller.status.hops_finished + 1

    def stop(self, now: float, reason: str) -> None:
        """Brake. A planner is told by an abort, or it would wait for its hop for ever."""
        if self.is_watched:
            self.abort(now, reason)
        else:
            self._controller.stop()
            self._finishes_as = 0

    def abort(self, now: float, reason: str) -> None:
        self._controller.abort(reason)
        self._finishes_as, self._aborted = 0, now
        self._closed_until = now + _CLOSED_AFTER_ABORT

    def _admit(self, now: float) -> None:
        if now < self._closed_until:
            self._closed_until = max(self._closed_until, now + STREAM_GAP)
            raise InputError(
                f"a reference came within {_CLOSED_AFTER_ABORT:g} s of an abort, "
                f"or in a stream that has not paused for {STREAM_GAP:g} s since"
            )
