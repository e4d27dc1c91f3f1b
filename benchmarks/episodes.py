"""Full-speed operator requests aimed at collisions and range ends, judged at every plant step."""

from dataclasses import dataclass

import numpy as np

from sb60_cbf_controller.controller import Controller
from sb60_core.actuator import PLANT_STEP
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_description.scene import Scene
from sb60_sim.plant import Plant

AIMS = ("steepest", "collision", "range_ends", "twist", "reversals")
ALL = slice(None)
_RETHINK = 0.1  # s between looks at the boom, for the aims that follow it


@dataclass(frozen=True)
class Episode:
    """Samples are the plant's 1 ms steps. Uses are shares of a limit."""

    ticks: int
    least_margin: float  # m
    samples_out_of_range: int
    velocity_use: float
    acceleration_use: float
    braked_ticks: int
    solver_failures: int
    least_aimed_at: float  # m, of the margins that the adversary went for


class Adversary:
    """Goes for the margins in `rows`, another way every few seconds. Its draws go by the seed."""

    def __init__(self, scene: Scene, seed: int, rows: slice = ALL) -> None:
        self._scene, self._random, self._rows = scene, np.random.default_rng(seed), rows
        boom = scene.boom
        self._rate = boom.rates("task2")[0]
        drawn = self._random.uniform(boom.lower, boom.upper, (3000, DOF))
        margins = scene.margins(drawn)
        aimed_at = margins[:, rows][:, margins[:, rows].min(axis=0) < -0.05]  # that can be broken
        self._colliding = drawn[aimed_at.min(axis=1) < -0.05]
        # Close enough that the boom gets there, at full speed, within the episode.
        starts = drawn[(margins.min(axis=1) > 0.005) & (aimed_at.min(axis=1) < 0.4)]
        self.start: Array = starts[0] if len(starts) else boom.home
        self._until = 0.0

    def ask(self, controller: Controller, now: float, q: Array) -> None:
        if now >= self._until:
            self._aim = self._random.choice(AIMS, p=[0.35, 0.25, 0.15, 0.1, 0.15])
            self._until = now + self._random.uniform(1, 6)
            self._signs = self._random.choice([-1.0, 1.0], DOF)
            self._direction = self._random.normal(size=6)
            self._goal = min(
                self._random.choice(self._colliding, 20),
                key=lambda goal: (abs(goal - q) / self._rate).max(),
            )
        if self._aim == "twist":
            controller.twist(now, 5 * self._direction)
        else:
            controller.jog(now, 2 * self._rate * self._joint_signs(now, q))

    def _joint_signs(self, now: float, q: Array) -> Array:
        if self._aim == "range_ends":
            return self._signs
        if self._aim == "collision":
            return np.sign(self._goal - q)
        nudges = np.vstack([np.zeros(DOF), 1e-3 * np.diag(self._rate)])
        nudged = self._scene.margins(q + nudges)[:, self._rows]
        slopes = (nudged[1:] - nudged[0]).T
        soonest = np.argmin((nudged[0] + 0.01) / (abs(slopes).sum(axis=1) + 1e-12))
        signs = np.where(abs(slopes[soonest]) > 1e-9, -np.sign(slopes[soonest]), self._signs)
        backing_off = self._aim == "reversals" and now % 1.0 < 0.4
        return -signs if backing_off else signs


def run_episode(
    scene: Scene, settings: Settings, seconds: float = 20.0, rows: slice = ALL
) -> Episode:
    """`settings.seed` draws the start, the requests and the plant's gains."""
    adversary, boom = Adversary(scene, settings.seed, rows), scene.boom
    controller, plant = Controller(scene, settings), Plant(boom, settings, adversary.start)
    steps, ticks = round(settings.period / PLANT_STEP), round(seconds / settings.period)
    states = np.empty((ticks * steps, 2 * DOF))
    braked = failures = 0
    for tick in range(ticks):
        now = plant.time
        controller.measure(now, plant.positions)
        if tick % round(_RETHINK / settings.period) == 0:
            adversary.ask(controller, now, plant.positions)
        plant.command(controller.step(now))
        braked += int(controller.telemetry["braked"])
        failures += int(controller.telemetry["solver_failed"])
        for step in range(tick * steps, (tick + 1) * steps):
            plant.advance(1)
            states[step] = plant.state
    positions, velocities = states[:, :DOF], states[:, DOF:]
    each, (rate, acceleration) = scene.margins(positions), boom.rates("task2")
    # Over a period, since commands change in steps.
    changes = (velocities[steps:] - velocities[:-steps]) / settings.period
    return Episode(
        ticks,
        float(each.min()),
        int(((positions < boom.lower) | (positions > boom.upper)).any(axis=1).sum()),
        float(abs(velocities / rate).max()),
        float(abs(changes / acceleration).max()),
        braked,
        failures,
        float(each[:, rows].min()),
    )
