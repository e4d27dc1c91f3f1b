"""When the controller node ticks, and what time it is when the clock has stopped."""

import math

_SMOOTHING = 0.1  # share of a new interval in the mean interval between states
_SOONEST = 0.001  # s after a tick; the filter counts whole milliseconds


class Pacer:
    """States that come once a period each start a tick, which keeps the latency short.

    At any other rate, and when a state is late, the timer ticks.
    """

    def __init__(self, period: float) -> None:
        self._period = self._interval = period
        self._last_state = self._last_tick = -math.inf

    def see_state(self, sampled: float) -> None:
        gap = min(abs(sampled - self._last_state), 2 * self._period)
        self._interval += _SMOOTHING * (gap - self._interval)
        self._last_state = sampled

    def state_ticks(self, now: float) -> bool:
        return self._in_step and self._claim(now, _SOONEST)

    def timer_ticks(self, now: float) -> bool:
        return self._claim(now, (1.5 if self._in_step else 0.5) * self._period)

    @property
    def _in_step(self) -> bool:
        return abs(self._interval - self._period) < 0.25 * self._period

    def _claim(self, now: float, gap: float) -> bool:
        if 0 <= now - self._last_tick < gap:
            return False
        self._last_tick = now
        return True


class ClockGuard:
    """ROS time, which goes on by the wall clock once it has stood for `timeout`.

    Timeouts and braking need a time that runs, and simulated time may stop or never start.
    """

    def __init__(self, timeout: float) -> None:
        self.stopped = False
        self.offset = 0.0  # s by which the guarded time is ahead of ROS time
        self._timeout = timeout
        self._ros = self._changed = self._read = math.nan

    def now(self, ros: float, wall: float) -> float:
        if ros != self._ros:
            self._ros, self._changed = ros, wall
        self.stopped = wall - self._changed > self._timeout
        if self.stopped:
            self.offset += wall - self._read
        self._read = wall
        return ros + self.offset
