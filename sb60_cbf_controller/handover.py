"""How a hop takes over from the one before.

One that replaces a young hop is part of a stream. It goes on from that hop's motion, where a hop
by itself sets out from rest.
"""

import numpy as np

from sb60_cbf_controller.hop_progress import HopProgress
from sb60_cbf_controller.records import Workspace
from sb60_core.actuator import PLANT_STEP
from sb60_core.joint_path import JointPath
from sb60_core.joints import Array
from sb60_core.parameters import Supervision
from sb60_core.reference import (
    KNOT_SIZE,
    LINEAR,
    ORIENTATION,
    POSITION,
    POSTURE,
    POSTURE_RATE,
    TIME,
    Reference,
)
from sb60_core.ros.coordination import STREAM_GAP
from sb60_core.telemetry import State

_BLEND = 0.1  # s; a nearer point would turn the jitter of arrivals into jerks
_PERIODS_AHEAD = 3  # of a stream; a nearer end would make the boom slow down for each message
_SMOOTHING = 0.1  # share of a new interval in that period
_FASTEST = np.array([1.0, 0.3])  # m/s and rad/s, on the way to a stream's next point
_FOLLOWING = (State.TRACKING, State.SETTLING, State.HOLDING)


class Handover:
    """`old` is the hop that is replaced, and `state` the controller's in its last tick."""

    def __init__(self, work: Workspace, limits: Supervision) -> None:
        self.is_stream = False
        self._work, self._limits = work, limits
        self._began = 0  # ms
        self._shortest = 0.0  # s that the newest hop must last

    def to_reference(self, new: Reference, old: HopProgress | None, state: State) -> HopProgress:
        start = self._arrive(old, state)
        if not np.isnan(start[POSITION] + new.knots[0, POSITION]):
            new = _continued(new, start, self._shortest)
        return self._progress(new)

    def to_joints(
        self, path: JointPath, since: float | None, old: HopProgress | None, state: State
    ) -> HopProgress:
        start, work = self._arrive(old, state), self._work
        led_to = work.measured + work.predictor.drift + 1.5 * work.period * work.command
        is_known = np.isnan(start[POSITION]) & ~np.isnan(start[POSTURE:POSTURE_RATE])
        positions = np.where(is_known, start[POSTURE:POSTURE_RATE], led_to)
        velocities = np.where(is_known, start[POSTURE_RATE:], work.command)
        # To be on time, commands lead by the boom's lag. Without a stamp the whole path waits.
        since = 0.0 if since is None else since + work.gains.lead
        blend = _BLEND if self.is_stream or since > path.points.times[0] else 0.0
        return self._progress(path.reference(positions, velocities, since, blend, self._shortest))

    def _arrive(self, old: HopProgress | None, state: State) -> Array:
        """The knot that the next tick would have followed, if this is a stream; else NaN."""
        work, last, self._began = self._work, self._began, int(self._work.predictor.now)
        interval = (self._began - last) * PLANT_STEP
        self.is_stream = old is not None and interval < STREAM_GAP
        wanted = max(_BLEND, _PERIODS_AHEAD * interval)
        smoothed = self._shortest + _SMOOTHING * (wanted - self._shortest)
        self._shortest = (smoothed if self._shortest else wanted) if self.is_stream else 0.0
        if not (old and self.is_stream and state in _FOLLOWING):
            return np.full(KNOT_SIZE, np.nan)
        knot = old.reference.at(old.clock + work.ahead)
        if interval:  # else no tick has run on `old`, and its rates are slowed already
            knot[LINEAR:POSTURE] *= work.pace
            knot[POSTURE_RATE:] *= work.pace
        return knot

    def _progress(self, reference: Reference) -> HopProgress:
        lead = self._work.ahead if self.is_stream else self._work.gains.lead
        return HopProgress(reference, self._limits, float(lead))


def _continued(reference: Reference, start: Array, shortest: float) -> Reference:
    """`reference`, setting out from the knot `start` in place of its own beginning."""
    own, last = reference.knots, len(reference.knots) - 1
    first = min(int(np.searchsorted(reference.times, _BLEND)), last)
    knots = np.vstack([start, own[first:]])
    # A joint that only one of the two leaves free is as the new one has it.
    is_free = np.isnan(start + own[0])
    knots[0, is_free], knots[0, TIME] = own[0, is_free], 0.0
    least = max((_gaps(knots[0], knots[1]) / _FASTEST).max(), shortest if first == last else 0.0)
    knots[1:, TIME] += max(least - knots[1, TIME], 0.0)
    return Reference(knots)


def _gaps(a: Array, b: Array) -> Array:
    """The distance and the angle between two knots."""
    cosine = min(abs(float(a[ORIENTATION:LINEAR] @ b[ORIENTATION:LINEAR])), 1.0)
    return np.array([np.linalg.norm((a - b)[POSITION:ORIENTATION]), 2 * np.arccos(cosine)])
