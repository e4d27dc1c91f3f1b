"""Find the pump's flow, from the moments at which several joints ask for oil."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from sb60_analysis.identify.response import Joint, pumped
from sb60_analysis.identify.windows import Mask, Track, Windows
from sb60_core.joints import Array

_SHOWN = 0.7  # a limit must bring the misfit down to this share, or there is none
_LEAST_ERROR = 0.01  # share of the flow


@dataclass(frozen=True)
class Pump:
    flow: float
    error: float
    reached: bool  # if not, `flow` is the most that it was seen to give

    @property
    def limit(self) -> float:
        return self.flow if self.reached else np.inf


def total_demand(tracks: dict[int, Track], joints: dict[int, Joint], grid: Array) -> Array:
    demands = (abs(tracks[index].commands.demand(joint, grid)) for index, joint in joints.items())
    return sum(demands, np.zeros(len(grid)))


def fit_pump(tracks: dict[int, Track], joints: dict[int, Joint], crowded: Mask) -> Pump:
    """Each joint that is held back gives a value of its own, and their spread is the error."""
    alone = max(
        float(abs(tracks[index].commands.demand(joint, tracks[index].times)).max())
        for index, joint in joints.items()
    )
    found, peak, witnesses = [], alone, 0
    for index, joint in joints.items():
        windows = Windows(tracks[index], crowded & tracks[index].driven)
        if len(windows.times):
            own = tracks[index].commands.demand(joint, windows.grid)
            total = total_demand(tracks, joints, windows.grid)
            most = float(total[abs(own) > 0.05].max(initial=0))
            peak, witnesses = max(peak, most), witnesses + (most > 1.05 * alone)
            if most > 1.05 * alone:
                found += _limit(
                    windows, joint, own, total - abs(own), np.geomspace(alone, most, 16)
                )
    if not found or 2 * len(found) < witnesses / 2:
        return Pump(peak, 0.0, reached=False)
    flow = float(np.median(found))
    spread = float(np.percentile(abs(np.subtract(found, flow)), 75))
    return Pump(flow, 2 * spread + _LEAST_ERROR * flow * (1 + 4 / len(found) ** 2), reached=True)


def _limit(windows: Windows, joint: Joint, own: Array, others: Array, tried: Array) -> list[float]:
    """The flow that explains this joint best; nothing if it does as well without a limit."""

    def misfit(pump: float) -> float:
        return float(np.linalg.norm(windows.misfit(joint, pumped(own, others, pump))))

    misfits = list(map(misfit, tried))
    best = int(np.argmin(misfits))
    around = tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)]
    found = minimize_scalar(misfit, bounds=around, options={"xatol": 1e-3})
    return [float(found.x)] if found.fun < _SHOWN * misfits[-1] else []
