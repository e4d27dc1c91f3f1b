"""Which samples a bag can do without, since every boom stands. Times are in seconds."""

import math
from collections.abc import Sequence

import numpy as np

from sb60_core.telemetry import Samples, State

SAMPLE_PERIOD = 0.2  # between the samples that are kept
CALM_AFTER = 1.0  # of standing, before any is dropped
WAKE_BEFORE = 0.2  # the end of a hold, so that the next move has every sample from before its start
_BUSY = (State.TRACKING, State.SETTLING, State.JOGGING)


class Standstill:
    """A sample is also kept if a joint is over `tolerance` from where its period found it."""

    def __init__(self, boom_count: int, tolerance: float) -> None:
        self.hop_ends: list[list[float]] = [[] for _ in range(boom_count)]  # on each hop's clock
        self._tolerance = tolerance
        self._busy_at = self._period = -math.inf
        self._anchor = np.empty(0)

    def kept(self, booms: Sequence[Samples]) -> np.ndarray:
        """A mask over a block of samples, of which there is one for each boom."""
        times, positions = booms[0].times, np.hstack([samples.positions for samples in booms])
        periods = np.floor(times / SAMPLE_PERIOD + 1e-6)
        firsts = np.diff(periods, prepend=self._period) != 0
        anchors = np.vstack(
            [self._anchor if len(self._anchor) else positions[0], positions[firsts]]
        )
        busy = ~(abs(positions - anchors[np.cumsum(firsts)]) <= self._tolerance).all(axis=1)
        for samples, ends in zip(booms, self.hop_ends, strict=True):
            busy |= _is_busy(samples.telemetry, ends)
        busy_at = np.maximum.accumulate(np.where(busy, times, self._busy_at))
        self._busy_at, self._period, self._anchor = busy_at[-1], periods[-1], anchors[-1]
        return firsts | (times - busy_at < CALM_AFTER)


def _is_busy(ticks: np.ndarray | None, hop_ends: list[float]) -> np.ndarray | bool:
    if ticks is None:
        return True
    ends = np.array([*hop_ends, -math.inf])[ticks["hop"].astype(int).clip(-1, len(hop_ends))]
    wakes = (ticks["state"] == State.HOLDING) & (ticks["clock"] > ends - WAKE_BEFORE)
    return wakes | np.isin(ticks["state"], _BUSY)


def chosen(samples: Samples, mask: np.ndarray) -> Samples:
    """Those of a mask, with the readings of the same moments."""
    parts = samples.velocities, samples.commands, samples.margins, samples.telemetry
    readings = samples.readings
    if readings:
        moments = samples.times.searchsorted(readings.times - 1e-6).clip(max=len(mask) - 1)
        readings = chosen(readings, mask[moments])
    velocities, commands, margins, ticks = (None if p is None else p[mask] for p in parts)
    return Samples(
        samples.times[mask], samples.positions[mask], velocities, commands, margins, ticks, readings
    )
