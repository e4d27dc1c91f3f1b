"""Let differential evolution choose the boom, its drift and the requests, for the least margin."""

from dataclasses import replace

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.episodes import Adversary
from benchmarks.hostile import CloseAdversary, Outcome, run_hostile
from sb60_cbf_controller.controller import Controller
from sb60_core.joints import DOF, Array
from sb60_core.settings import load_settings
from sb60_description.scene import Scene
from sb60_sim.draw import SHARES, Draw
from sb60_sim.truth import true_parameters

_STARTS, _PHASES, _SECONDS, _POPULATION = 6, 4, 6.0, 20
_BOOM_SIZE = SHARES[0] * SHARES[1]
_SIZE = _BOOM_SIZE + 1 + _PHASES * (DOF + 2)


class Scripted(Adversary):
    """Each phase has a length, a speed for each joint, and a sign: at the boundary, or away."""

    def __init__(self, scene: Scene, start: Array, phases: Array) -> None:
        self._scene, self.start, self._phases = scene, start, phases
        self._rows = slice(None)
        self._rate, self._aim, self._signs = scene.boom.rates("task2")[0], "steepest", np.ones(DOF)
        self._ends = np.cumsum(phases[:, 0] + 0.05) / (phases[:, 0] + 0.05).sum() * _SECONDS

    def ask(self, controller: Controller, now: float, q: Array) -> None:
        _, retreats, *speeds = self._phases[min(np.searchsorted(self._ends, now), _PHASES - 1)]
        shares = np.clip(3 * np.array(speeds) - 1, -1, 1) * (-1 if retreats > 0.8 else 1)
        controller.jog(now, self._rate * shares * self._joint_signs(now, q))


def _episode(scene: Scene, starts: list[Array], choice: Array) -> Outcome:
    """The controller is told the cold boom's true values, with the usual bounds of a fit."""
    settings = load_settings({"plant": "field"})
    shares = np.clip(1.5 * choice[:_BOOM_SIZE].reshape(SHARES) - 0.25, 0, 1)  # favours the corners
    cold = Draw.within(replace(settings.field, warmed=False), shares)
    told = load_settings({"plant": "field"} | true_parameters(settings, cold))
    start = starts[min(int(choice[_BOOM_SIZE] * _STARTS), _STARTS - 1)]
    script = Scripted(scene, start, choice[_BOOM_SIZE + 1 :].reshape(_PHASES, -1))
    return run_hostile(scene, told, script, _SECONDS, draw=Draw.within(settings.field, shares))


def search(scene: Scene, episodes: int) -> None:
    """Starts are over 25 mm from a boundary, so that the least margin is the episode's doing."""
    candidates = (CloseAdversary(scene, seed, 0.03, 0.06).start for seed in range(1000))
    roomy = (start for start in candidates if scene.margins(start).min() > 0.025)
    starts, outcomes = [next(roomy) for _ in range(_STARTS)], []

    def least_margin(choice: Array) -> float:
        outcomes.append(_episode(scene, starts, choice))
        return outcomes[-1].least_margin

    first = np.random.default_rng(0).random((_POPULATION, _SIZE))
    generations = max(episodes // _POPULATION - 1, 1)
    differential_evolution(
        least_margin, [(0, 1)] * _SIZE, init=first, maxiter=generations, tol=0, polish=False, seed=0
    )
    margins = 1e3 * np.array([outcome.least_margin for outcome in outcomes])
    print(
        f"{len(margins)} episodes: least margin {margins.min():.1f} mm "
        f"({margins[:_POPULATION].min():.1f} mm before the search), "
        f"{sum(outcome.beyond_range > 0 for outcome in outcomes)} out of range, "
        f"{sum(bool(outcome.alarm) for outcome in outcomes)} alarms"
    )
