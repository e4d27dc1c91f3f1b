"""What a run comes to: its extremes, thinned histories and legs, gathered as it streams by."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from sb60_analysis.metrics.pose_errors import pose_errors
from sb60_analysis.metrics.thinning import Envelope, EveryNth
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.shapes import shaped
from sb60_core.telemetry import Samples, State, Status
from sb60_description.itinerary import Itinerary
from sb60_description.rig import Neighbours, Rig
from sb60_description.scene import Scene
from sb60_description.steps import Step

# Columns of Digest.joints: shares of each joint's half range and of its limits, from -1 to 1.
RANGE, RATE, ACCELERATION = (slice(DOF * part, DOF * (part + 1)) for part in range(3))
# Columns of Digest.tracking, in SI units. The first three are those of `pose_errors`.
POSITION_ERROR, ORIENTATION_ERROR, AXIS_ERROR, INTERVENTION, SLACK, BINDING_ROWS = range(6)
DEPTHS_MM = (0, 1, 5)  # samples are counted whose margin is below zero by more than each
RATE_WINDOW = 0.05  # s; differences over a single sample would mostly show the jitter of stamps
_LOCKED_PLAY = 0.002  # rad or m by which a locked joint may seem to move, and be in its range
_MOVING = 0.005  # share of a rate limit
_MOST_EVENTS = 100


@dataclass
class Leg:
    """One hop as it was driven. Times count from the first sample."""

    start: float
    end: float
    positions: Array  # the joints at `end`
    reference: Array  # position and quaternion at `end`
    arrival: float | None = None  # when the target was measured as reached
    least_margin: float = math.inf  # between capsules


class Digest:
    """One boom in one set-up. Margins are recomputed from the states, never taken from a record."""

    def __init__(
        self,
        scene: Scene,
        settings: Settings,
        itinerary: Itinerary | None = None,
        setup_index: int = 0,
    ) -> None:
        self.scene, self.settings = scene.under(settings), settings
        self.itinerary, self.setup_index = itinerary, setup_index
        self.neighbours, self._homes = Neighbours(self.scene), Rig(scene.boom).home
        self._place = scene.boom.booms.index(scene.boom)
        self.start: float | None = None  # s, on the clock of the recording
        self.duration = self.moving_time = self.largest_gap = 0.0
        self.counts: Counter[str] = Counter()
        self.margins = Envelope(len(scene.names) + 1)  # the last column is the least of the pairs
        self.joints = Envelope(ACCELERATION.stop)
        self.tracking = Envelope(BINDING_ROWS + 1)
        self.square_errors = np.zeros(AXIS_ERROR + 1)  # summed over counts["tracked"] ticks
        self.frames = EveryNth(1 + self._homes.size)  # time, and the joints of every boom
        self.planned = EveryNth(1 + 3)  # time and the reference's position
        self.closest_frame = np.empty((0, 1 + self._homes.size))  # at the least margin of a pair
        self.legs: dict[int, Leg] = {}  # by hop
        self.status: Status | None = None
        self.events: list[tuple[float, Status]] = []  # pauses and failures, timed as `start`
        self.notes: list[str] = []
        self._least = math.inf
        self._steps: list[tuple[float, Step]] = []
        self._recent = np.empty((0, 1 + 2 * DOF))  # time, joints and rates of the last window

    @property
    def steps(self) -> list[tuple[float, Step]]:
        """This boom's, with times from the first sample. The k-th with a hop is `legs[k]`."""
        return [(max(time - (self.start or 0), 0.0), step) for time, step in self._steps]

    def add_step(self, time: float, step: Step) -> None:
        self._steps.append((time, step))

    def add_samples(self, samples: Samples, together: Array | None = None) -> None:
        if samples.telemetry is not None:
            self.add_ticks(samples.times, samples.positions, samples.telemetry)
        self.add_states(samples.times, samples.positions, together)

    def add_status(self, time: float, status: Status) -> None:
        changed = self.status is None or status.state != self.status.state
        notable = status.state.is_failure or status.state == State.PAUSED
        if changed and notable and len(self.events) < _MOST_EVENTS:
            self.events.append((time, status))
        self.status = status

    def add_ticks(self, times: Array, positions: Array, ticks: np.ndarray) -> None:
        """The controller's telemetry, with the joints at each tick. Add it before those states."""
        if not len(times):
            return
        times = self._since_start(times)
        trace = self.scene.boom.trace(positions)
        errors = pose_errors(
            trace.tips, trace.orientations, ticks["position"], ticks["orientation"]
        )
        following = (ticks["state"] >= State.TRACKING) & (ticks["state"] <= State.HOLDING)
        following &= np.isfinite(errors).all(axis=1)
        errors[~following] = np.nan
        filtering = ticks["intervention"], ticks["slack"], ticks["binding_rows"]
        self.tracking.add(times, np.column_stack([errors, *filtering]))
        self.square_errors += (errors[following] ** 2).sum(axis=0)
        self.planned.add(np.column_stack([times, ticks["position"]])[following])
        self.counts.update(ticks=len(times), tracked=int(following.sum()))
        for field in ("solver_failed", "braked", "binding_rows"):
            self.counts[field] += int((ticks[field] > 0).sum())
        self._extend_legs(times[following], positions[following], ticks.compress(following))

    def add_states(self, times: Array, positions: Array, together: Array | None = None) -> None:
        """Joint states in the order of time. `together` (n, booms, 8) has the other booms' too."""
        positions = shaped(positions, "the joint states", len(times), DOF)
        if together is None:
            together = np.tile(self._homes, (len(times), 1, 1))
            together[:, self._place] = positions
        finite = np.isfinite(together).all(axis=(1, 2))
        self.counts["not_finite"] += int((~finite).sum())
        if not finite.any():
            return
        times, positions = self._since_start(times)[finite], positions[finite]
        frames = np.column_stack([times, together[finite].reshape(len(times), -1)])
        self.frames.add(frames)
        self._add_margins(frames)
        self._add_motion(times, positions)
        self.counts["samples"] += len(times)
        self.duration = float(times[-1])

    def _since_start(self, times: Array) -> Array:
        if self.start is None:
            self.start = float(times[0])
        return times - self.start

    def _extend_legs(self, times: Array, positions: Array, ticks: np.ndarray) -> None:
        for hop in dict.fromkeys(ticks["hop"][np.diff(ticks["hop"], prepend=np.nan) != 0].tolist()):
            own = np.flatnonzero(ticks["hop"] == hop)
            last = own[-1]
            ending = float(times[last]), positions[last].copy()
            reference = np.append(ticks["position"][last], ticks["orientation"][last])
            leg = self.legs.setdefault(int(hop), Leg(float(times[own[0]]), *ending, reference))
            leg.end, leg.positions, leg.reference = *ending, reference
            holding = own[ticks["state"][own] == State.HOLDING]
            if leg.arrival is None and len(holding):
                leg.arrival = float(times[holding[0]])

    def _add_margins(self, frames: Array) -> None:
        times = frames[:, 0]
        margins = self.neighbours.margins(frames[:, 1:].reshape(len(times), -1, DOF))
        between_capsules = margins[:, self.scene.pairs].min(axis=1)
        self.margins.add(times, np.column_stack([margins, between_capsules]))
        least = margins.min(axis=1)
        for depth in DEPTHS_MM:
            self.counts[f"below_{depth}"] += int((least < -1e-3 * depth).sum())
        if between_capsules[closest := between_capsules.argmin()] < self._least:
            self._least, self.closest_frame = between_capsules[closest], frames[[closest]]
        for leg in reversed(self.legs.values()):
            if leg.end < times[0]:
                break
            during = slice(times.searchsorted(leg.start), times.searchsorted(leg.end, "right"))
            leg.least_margin = float(between_capsules[during].min(initial=leg.least_margin))

    def _add_motion(self, times: Array, positions: Array) -> None:
        boom, old = self.scene.boom, len(self._recent)
        rows = np.vstack([self._recent, np.column_stack([times, positions, positions])])
        clock, joints, rates = rows[:, 0], rows[:, 1 : 1 + DOF], rows[:, 1 + DOF :]
        before = clock.searchsorted(times - RATE_WINDOW + 1e-6, "right") - 1
        spans = np.where(before >= 0, times - clock[before], np.nan)[:, None]
        rates[old:] = (positions - joints[before]) / spans
        # Each rate belongs to the middle of its window, and windows differ after a gap.
        earlier = clock.searchsorted(clock[before] - RATE_WINDOW + 1e-6, "right") - 1
        middles = (times - clock[np.maximum(earlier, 0)])[:, None] / 2
        with np.errstate(invalid="ignore", divide="ignore"):
            accelerations = (rates[old:] - rates[before]) / middles
        rate_limits, acceleration_limits = boom.rates(self.settings.rate_profile)
        widths = np.where(boom.locked, 2 * _LOCKED_PLAY, boom.upper - boom.lower)
        range_use = (2 * positions - boom.lower - boom.upper) / widths
        rate_use = rates[old:] / rate_limits
        self.joints.add(
            times, np.hstack([range_use, rate_use, accelerations / acceleration_limits])
        )
        steps = np.diff(clock, prepend=clock[0])[old:]
        self.moving_time += float(steps[(abs(rate_use) > _MOVING).any(axis=1)].sum())
        self.largest_gap = max(self.largest_gap, float(steps.max()))
        self._recent = rows[max(earlier[-1], 0) :].copy()
