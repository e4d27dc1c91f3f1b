"""One joint's readings: their noise and resolution, and the wild ones among them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from sb60_core.joints import Array

_WILD = 6.0  # standard deviations from the median of its neighbours
LEAST_NOISE = 1e-9  # rad or m; exact readings must not divide by zero


@dataclass(frozen=True)
class Readings:
    """Without the wild ones."""

    times: Array
    values: Array
    noise: float  # standard deviation, quantisation included
    noise_error: float
    resolution: float  # 0 if the readings lie on no grid


def clean(times: Array, values: Array, idle: np.ndarray) -> Readings:
    """`idle` marks the readings at which the boom should be at rest."""
    known = np.isfinite(values)
    known[known] = np.diff(times[known], prepend=-np.inf) > 0
    times, values, idle = times[known], values[known], idle[known]
    if len(times) < 20:
        return Readings(times[:0], values[:0], 0.0, 0.0, 0.0)
    resolution = _resolution(values)
    noises = scatter(times, values)[idle[1:-1] if idle.sum() > 300 else slice(None)]
    noises = noises[abs(noises) <= 4 * np.percentile(abs(noises), 90) + resolution]
    noise = max(float(np.sqrt(np.mean(noises**2))), resolution / 12**0.5, LEAST_NOISE)
    pace = median_filter(abs(np.diff(values, prepend=values[0])), 9, mode="mirror")
    tame = abs(values - median_filter(values, 5, mode="mirror")) <= _WILD * noise + 3 * pace
    error = noise * (0.02 + 5 / len(noises) ** 0.5)
    return Readings(times[tame], values[tame], noise, error, resolution)


def scatter(times: Array, values: Array) -> Array:
    """Each inner value's distance from the line through its neighbours, scaled to be its noise."""
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    distances = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    return distances / np.sqrt(1 + share**2 + (1 - share) ** 2)


def _resolution(values: Array) -> float:
    steps = np.diff(np.unique(values))
    if len(steps) < 2 or (least := float(steps.min())) < LEAST_NOISE:
        return 0.0
    counts = steps[steps < 10 * least] / least
    on_grid = len(counts) > 1 and (abs(counts - counts.round()) < 0.05).all()
    return least if on_grid else 0.0
