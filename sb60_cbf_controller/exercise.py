"""Drive the test moves of `sb60 exercise`, and stop if the boom does what no valve should."""

import math
from collections import deque

import numpy as np

from sb60_cbf_controller.exercise_moves import Move, Moves
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.telemetry import TELEMETRY, State, Status
from sb60_description.scene import Scene

_FIRST_REST = 3.0  # s, which show the noise and the leak
_KEPT = 0.5  # s of readings, which must be still, and whose median is where the boom is
_RESTLESS = 20.0  # s after which a boom that still swings ends the exercise
_PATIENCE = 3  # readings in a row outside the box; a single one may be wild
_BLIND_REST = 5.0  # s for which a boom at rest waits for a state
_STRONG = 0.75  # share of full command that must move any joint
# In seconds at the rate limit: how far a joint may sway or sag, and how far at rest.
_SWAY, _STILL = 0.1, 0.03


def blank_tick() -> np.ndarray:
    """A TELEMETRY record without a hop, by which a recorder gets the command and its time."""
    tick = np.zeros(1, TELEMETRY)
    tick["hop"], tick["position"], tick["orientation"] = -1, np.nan, np.nan
    return tick[0]


class Exercise:
    """Call `measure` with each state and `step` each tick, as with a Controller, until `ended`."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self._names, self._rate = scene.boom.names.joints, scene.boom.rates("task2")[0]
        self._rest, self._timeout = settings.exercise.rest, settings.supervision.state_timeout
        self._readings: deque[tuple[float, Array]] = deque()
        self.moves = Moves(scene, settings, lambda: self._origin)
        self._queue = iter(self.moves)
        self._move: Move | None = None
        self._origin, self._command = np.zeros(DOF), np.zeros(DOF)
        self._middle, self._half_width = np.zeros(DOF), np.full(DOF, np.inf)  # of the box
        self._share = self._began = self._last = self._waiting_since = 0.0
        self._measured, self._next_at, self._outside = -math.inf, math.inf, 0
        self.status = Status(State.WAITING, "no whole joint state yet")
        self.ended = self.paused = False
        self._cut = False  # a pause, a silence or a failure cuts the move short
        scene.margins(scene.boom.home)  # loads the kernel before the first tick

    def measure(self, time: float, positions: Array) -> None:
        self._readings.append((time, positions.copy()))
        while self._readings[0][0] < time - _KEPT:
            self._readings.popleft()
        self._measured = time
        outside = abs(positions - self._middle) > self._half_width
        self._outside = self._outside + 1 if outside.any() else 0
        if self._outside >= _PATIENCE:
            self._fail(self._explain(int(outside.argmax()), positions))

    def abort(self, reason: str) -> None:
        self._fail(reason, State.ABORTED)

    def step(self, now: float) -> Array:
        """The joint velocities to send."""
        elapsed, self._last = max(now - self._last, 0.0), now
        if self.status.state is State.WAITING and self._readings:
            self.status = Status(State.JOGGING, "watching the boom at rest")
            self._waiting_since, self._next_at = now, now + _FIRST_REST
        silence = now - self._measured
        self._cut |= silence > self._timeout or self.paused
        if self._readings and silence > _BLIND_REST:
            self._fail(f"no whole joint state for {_BLIND_REST:g} s")
        if self.status.state.is_failure:
            self.ended = not self._share and now >= self._next_at
        elif self.paused:
            self._waiting_since = now
        elif now >= self._next_at and silence <= self._timeout and not self.ended:
            self._begin_next(now)
        if move := self._move:
            age, change = now - self._began, move.slew * elapsed
            on = age < move.rise + move.pulse.hold and not self._cut
            wanted = move.pulse.level * min(age / move.rise, 1.0) if on else 0.0
            share = min(max(wanted, self._share - change), self._share + change)
            if share != self._share:
                self._share, self._command = share, share * move.signs * self._rate + 0.0
            if on or share:
                self._waiting_since, self._next_at = now, now + self._rest
        return self._command

    def _begin_next(self, now: float) -> None:
        low, here, high = np.percentile([at for _, at in self._readings], [10, 50, 90], axis=0)
        if (swinging := high - low > _STILL * self._rate).any() or len(self._readings) < _PATIENCE:
            self._next_at = now + _KEPT / 5
            if now - self._waiting_since > _RESTLESS:
                self._fail(f"{self._names[swinging.argmax()]} does not come to rest")
            return
        last, moved, self._origin = self._move, abs(here - self._origin), here
        strong = last and not self._cut and last.pulse.level >= _STRONG
        if last and strong and np.count_nonzero(last.signs) == 1:
            joint = int(abs(last.signs).argmax())
            if moved[joint] < _STILL * self._rate[joint]:
                self._fail(f"{self._names[joint]} does not move, or its reading is frozen")
                return
        self._move = move = next(self._queue, None)
        if move is None:
            self.status, self.ended = Status(State.IDLE, self._closing_words()), True
            return
        self._began, self._cut = now, False
        self._middle = here + move.travel / 2
        self._half_width = abs(move.travel) / 2 + _SWAY * self._rate
        moving = [self._names[joint] for joint in np.flatnonzero(move.signs)]
        reason = f"exercising {moving[0] if len(moving) == 1 else 'the pump'}"
        if reason != self.status.reason:
            self.status = Status(State.JOGGING, reason)

    def _closing_words(self) -> str:
        cramped = ", ".join(self._names[joint] for joint in sorted(self.moves.cramped))
        return cramped and f"the boom had no room for some moves of {cramped}"

    def _explain(self, joint: int, positions: Array) -> str:
        name, sign = self._names[joint], self._move.signs[joint] if self._move else 0
        if not sign:
            return f"{name} moved without a command; is its valve or its sensor swapped?"
        if sign * (positions[joint] - self._origin[joint]) < 0:
            return f"{name} moved against its command; is its valve or its sensor reversed?"
        return f"{name} moved further than exercise.top_speed allows"

    def _fail(self, reason: str, state: State = State.FAULT) -> None:
        if not (self.status.state.is_failure or self.ended):
            self.status, self._next_at = Status(state, reason), self._last + self._rest
            self._cut = True
