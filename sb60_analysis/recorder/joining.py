"""Join joint states with the controller's ticks, which arrive on a topic of their own."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from sb60_core.joints import DOF
from sb60_core.ros.joint_states import WholeState
from sb60_core.telemetry import TELEMETRY, Samples, State

_SAME_TIME = 1e-6  # s


class Joiner:
    """Each state gets the tick that is nearest in time, if one lies within `reach` seconds."""

    def __init__(self, reach: float) -> None:
        self.states: list[WholeState] = []
        self.readings: list[WholeState] | None = None  # a list once `states` are the true ones
        self.ticks: list[np.void] = []
        self._reach = reach

    @property
    def answered_until(self) -> float:
        """The time of the newest tick. Later states may still get theirs."""
        return float(self.ticks[-1]["time"]) + _SAME_TIME if self.ticks else -math.inf

    def take(self, until: float, since: float = -math.inf) -> Iterator[Samples]:
        """Remove the states up to `until`, and give those from `since` on."""
        taken = [state for state in self.states if state.time <= until]
        self.states = [state for state in self.states if state.time > until]
        ticks = np.sort(np.array(self.ticks, TELEMETRY), order="time")
        oldest = min((state.time for state in self.states), default=min(until, self.answered_until))
        kept = [tick for tick in self.ticks[:-1] if tick["time"] >= oldest - self._reach]
        self.ticks = kept + self.ticks[-1:]
        taken = [state for state in taken if state.time >= since - _SAME_TIME]
        times = np.array([state.time for state in taken])
        nearest = self._nearest(times, ticks["time"])
        self._keep_arrivals(times, ticks, nearest)
        pairs = zip(taken, nearest.tolist(), strict=True)
        for _, run in groupby(pairs, lambda pair: (pair[1] < 0, pair[0].velocities is None)):
            states, indices = zip(*run, strict=True)
            samples = _samples(states, None if indices[0] < 0 else ticks[list(indices)])
            yield replace(samples, readings=self._take_readings(since, states[-1].time))
        self._take_readings(since, min(until, since - 2 * _SAME_TIME))  # none waits for the start

    def _take_readings(self, since: float, until: float) -> Samples | None:
        if self.readings is None:
            return None
        since, until = since - _SAME_TIME, until + _SAME_TIME
        taken = tuple(state for state in self.readings if since <= state.time <= until)
        self.readings = [state for state in self.readings if state.time > until]
        return _samples(taken, None)

    def _keep_arrivals(self, times: np.ndarray, ticks: np.ndarray, nearest: np.ndarray) -> None:
        """A hold of one tick may fall between a slow driver's states; the one before gets it."""
        if len(times) < 2 or (spacing := np.median(np.diff(times))) < 0.75 * self._reach:
            return
        holding = np.pad(ticks["state"] == State.HOLDING, 1)
        for first, end in np.flatnonzero(np.diff(holding)).reshape(-1, 2):
            before = times.searchsorted(ticks["time"][first], "right") - 1
            near = before >= 0 and ticks["time"][first] - times[before] < 2 * spacing
            if near and not ((first <= nearest) & (nearest < end)).any():
                nearest[before] = first

    def _nearest(self, times: np.ndarray, tick_times: np.ndarray) -> np.ndarray:
        """An index into the sorted `tick_times` for each time; -1 for none."""
        if not len(tick_times):
            return np.full(len(times), -1)
        nearest = np.searchsorted(tick_times[:-1] + np.diff(tick_times) / 2, times)
        return np.where(abs(tick_times[nearest] - times) <= self._reach, nearest, -1)


def _samples(states: tuple[WholeState, ...], ticks: np.ndarray | None) -> Samples:
    has_rates = all(state.velocities is not None for state in states)
    return Samples(
        times=np.array([state.time for state in states]),
        positions=np.array([state.positions for state in states]),
        velocities=np.array([state.velocities for state in states]) if has_rates else None,
        commands=None if ticks is None else ticks["command"],
        telemetry=ticks,
    )


class RigJoiner(Joiner):
    """For states that hold all booms. A tick counts once every boom's telemetry of it is here."""

    def __init__(self, reach: float, boom_count: int) -> None:
        super().__init__(reach)
        self._count = boom_count
        self._by_time: dict[float, dict[int, np.void]] = {}

    def add_tick(self, boom: int, tick: np.void) -> None:
        booms = self._by_time.setdefault(float(tick["time"]), {})
        booms[boom] = tick
        if len(booms) == self._count:
            self.ticks.append(booms[0])

    def take_booms(self, until: float, since: float = -math.inf) -> list[list[Samples]]:
        """As `take`, with each block cut into one for each boom."""
        blocks = [
            [self._part(one, boom) for boom in range(self._count)]
            for one in self.take(until, since)
        ]
        self.forget()
        return blocks

    def forget(self) -> None:
        """Drop what is older than `ticks`."""
        oldest = min((tick["time"] for tick in self.ticks), default=-math.inf)
        self._by_time = {time: booms for time, booms in self._by_time.items() if time >= oldest}

    def _part(self, samples: Samples, boom: int) -> Samples:
        own, ticks = slice(DOF * boom, DOF * (boom + 1)), samples.telemetry
        if boom and ticks is not None:
            ticks = np.array([self._by_time[time][boom] for time in ticks["time"]], TELEMETRY)
        positions, rates = (
            None if part is None else part.reshape(-1, DOF * self._count)[:, own]
            for part in (samples.positions, samples.velocities)
        )
        assert positions is not None
        readings = samples.readings and self._part(samples.readings, boom)
        commands = None if ticks is None else ticks["command"]
        return Samples(samples.times, positions, rates, commands, None, ticks, readings)
