"""Fit one joint by least squares on its simulated motion, and bound the errors of that fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from sb60_analysis.identify.response import Joint, pumped
from sb60_analysis.identify.windows import Windows
from sb60_core.joints import Array

_GUESSES = [Joint(band, band, 1.0, 1.0, 1.2, 0.08, 2.0, 0.7, 0.0) for band in (0.05, 0.3)]
_LOW = np.array(Joint(0.0, 0.0, 1e-3, 1e-3, 0.3, 0.0, 0.2, 0.02, -0.01))
_HIGH = np.array(Joint(0.9, 0.9, 20.0, 20.0, 4.0, 1.0, 40.0, 5.0, 0.01))
_SCALE = np.array(Joint(0.01, 0.01, 0.03, 0.03, 0.05, 0.01, 0.2, 0.05, 0.001))
_FREQUENCIES = np.geomspace(0.3, 8, 20)  # Hz; a joint that rings has a narrow best one
_DEVIATIONS = 5.0  # standard errors in a bound
_ZERO = Joint(*[0.0] * len(Joint._fields))
# What no scatter can show, such as a driver that samples a millisecond before it stamps.
_LEAST_ERROR = np.array(Joint(0.001, 0.001, 0.0, 0.0, 0.005, 0.003, 0.0, 0.003, 0.0))
_LEAST_SHARE = np.array(Joint(0.0, 0.0, 0.003, 0.003, 0.0, 0.0, 0.01, 0.02, 0.01))
# A second resonance, or sag, misleads every window alike, and leaves a misfit that is not white.
# For that the deviations grow, and so do the two above. The sizes are from the `mujoco` plant.
_MISLED_DEVIATION = np.array(_ZERO._replace(dead_time=1.0, frequency=0.5, damping=0.5))
_SLIGHT_MISFIT = 2e-4  # s at the rate limit; exact sensors show even the grid's own misfit
_MISLED_ERROR = np.array(_ZERO._replace(dead_time=0.015))
_MISLED_SHARE = np.array(_ZERO._replace(speed_negative=0.02, speed_positive=0.02))


@dataclass(frozen=True)
class JointProblem:
    windows: Windows
    others: Array | float = 0.0  # the other joints' demands, on the grid
    pump: float = np.inf

    def misfit(self, values: Array | Joint) -> Array:
        joint, windows = Joint(*values), self.windows
        demand = windows.track.commands.demand(joint, windows.grid)
        return windows.misfit(joint, pumped(demand, self.others, self.pump))

    def first_fit(self) -> Joint:
        """The valve first, then the best of many resonances with the same lag."""
        roughs = (_solve(self.misfit, guess, 1e-2) for guess in _GUESSES)
        rough = min(roughs, key=self._cost)
        lag = rough.dead_time + rough.damping / (np.pi * rough.frequency)
        starts = [rough] + [
            rough._replace(
                frequency=frequency,
                damping=damping,
                dead_time=np.clip(lag - damping / (np.pi * frequency), 0.01, 0.9),
            )
            for frequency in _FREQUENCIES
            for damping in (0.1, 0.4)
        ]
        return self.refit(min(starts, key=self._cost))

    def refit(self, joint: Joint) -> Joint:
        return _solve(self._weighted(joint), joint, 1e-4)

    def errors(self, joint: Joint) -> Joint:
        """From how far the fit moves when a window is left out, which shows a wrong model too."""
        misfit, values = self._weighted(joint), np.array(joint)
        gaps = misfit(values)
        columns = []
        for nudge in np.diag(1e-2 * _SCALE):
            above, below = np.minimum(values + nudge, _HIGH), np.maximum(values - nudge, _LOW)
            columns.append((misfit(above) - misfit(below)) / (above - below).sum())
        slopes = np.column_stack(columns) * _SCALE
        # With the bounds as a prior, a value that the log leaves open gets a wide error.
        variance = max(float(np.mean(gaps**2)), 1.0)
        whole = slopes.T @ slopes + variance * np.diag((_SCALE / (_HIGH - _LOW)) ** 2)
        parts = zip(*(np.split(x, self.windows.starts[1:]) for x in (slopes, gaps)), strict=True)
        shifts = [np.linalg.lstsq(whole - own.T @ own, own.T @ gap, 1e-15)[0] for own, gap in parts]
        by_noise = variance * abs(np.linalg.pinv(whole, 1e-18).diagonal())
        deviation = _SCALE * np.sqrt(np.maximum(np.square(shifts).sum(axis=0), by_noise))
        correlation = max(float(gaps[1:] @ gaps[:-1]) / (float(gaps @ gaps) + 1e-30), 0.0)
        correlation *= min(float(self.misfit(values).std()) / _SLIGHT_MISFIT, 1.0)
        deviation *= 1 + correlation * _MISLED_DEVIATION
        shares = _LEAST_SHARE + correlation * _MISLED_SHARE
        least = _LEAST_ERROR + correlation * _MISLED_ERROR
        bound = _DEVIATIONS * deviation + least + shares * abs(values)
        return Joint(*np.minimum(bound, _HIGH - _LOW).tolist())

    def _cost(self, joint: Joint) -> float:
        return float((self.misfit(joint) ** 2).sum())

    def _weighted(self, joint: Joint) -> Callable[[Array], Array]:
        """A window counts for less if it fits far worse than the others of its kind."""
        windows, track = self.windows, self.windows.track
        squares = np.maximum(windows.means(self.misfit(joint) ** 2), track.noise**2)
        usual, driven = np.empty(len(squares)), track.driven[windows.numbers]
        for kind, percentile in ((driven, 40), (~driven, 25)):
            usual[kind] = np.percentile(squares[kind], percentile) if kind.any() else 0
        weights = windows.spread((2 / (usual * (usual + squares))) ** 0.25)
        return lambda values: weights * self.misfit(values)


def _solve(misfit: Callable[[Array], Array], start: Joint, tolerance: float) -> Joint:
    found = least_squares(
        misfit,
        np.clip(start, _LOW, _HIGH),
        bounds=(_LOW, _HIGH),
        x_scale=_SCALE,
        ftol=tolerance,
        gtol=None,
        max_nfev=40,
    )
    return Joint(*found.x.tolist())
