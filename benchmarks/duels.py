"""An episode in which the booms of a rig are driven at each other, judged on the true states."""

import math
from dataclasses import dataclass

import numpy as np

from sb60_cbf_controller.controller import Controller
from sb60_cbf_controller.rig_controller import RigController
from sb60_core.actuator import PLANT_STEP
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_core.telemetry import State
from sb60_description.margins.booms import BOOMS
from sb60_description.rig import Neighbours, Rig
from sb60_description.scene import Scene
from sb60_sim.rig_plant import RigPlant

AIMS = {
    "steepest": 0.35,
    "reversals": 0.15,
    "collision": 0.15,
    "twist": 0.1,
    "hop": 0.15,
    "stand": 0.1,
}
_RETHINK = 0.1  # s between looks at the booms
_SILENT_SHARE = 0.3  # of the episodes, in which one boom's states stop for a while


@dataclass(frozen=True)
class Duel:
    """Margins are in metres, at every tick."""

    between_booms: float
    least_margin: float  # of all kinds
    beyond_range: float  # rad or m
    alarms: int  # faults that no silence explains
    positions: Array  # (ticks, booms, 8)


class Arena:
    """The judge's scenes, and starts from which the booms soon meet."""

    def __init__(self, rig: Rig, settings: Settings) -> None:
        self.rig, self.scenes = rig, [Scene(boom, settings) for boom in rig]
        self.guarded = [Scene(boom, settings) for boom in rig]  # the controllers' own
        self.views = [Neighbours(scene) for scene in self.scenes]
        self.rows = [scene.groups[BOOMS] for scene in self.scenes]
        random, clear = np.random.default_rng(0), []
        for boom in rig:
            drawn = random.uniform(boom.lower, boom.upper, (12_000, DOF))
            clear.append(drawn[Scene(boom.alone(), settings).margins(drawn).min(axis=1) > 0.03])
        together = np.stack([qs[: min(map(len, clear))] for qs in clear], axis=1)
        between = self.between(together)
        self.starts = together[(between > 0.03) & (between < 0.5)]

    def between(self, qs: Array) -> Array:
        pairs = zip(self.views, self.rows, strict=True)
        return np.min([view.margins(qs)[:, rows].min(axis=1) for view, rows in pairs], axis=0)


class Attacker:
    """Drives one boom at the others, and changes its aim every few seconds."""

    def __init__(self, arena: Arena, index: int, random: np.random.Generator) -> None:
        self._arena, self._index, self._random = arena, index, random
        self._boom = arena.rig[index]
        self._rate, self._until = self._boom.rates("task2")[0], 0.0

    def ask(self, controller: Controller, now: float, qs: Array) -> None:
        q = qs[self._index]
        if now >= self._until:
            self._aim = self._random.choice(list(AIMS), p=list(AIMS.values()))
            self._until = now + self._random.uniform(1, 4)
            self._choose_goal(qs)
            controller.jog(now, np.zeros(DOF))
            if self._aim == "hop":
                controller.follow(self._straight_hop(q))
        if self._aim == "twist":
            controller.twist(now, self._twist)
        elif self._aim == "collision":
            controller.jog(now, 2 * self._rate * np.sign(self._goal - q))
        elif self._aim in ("steepest", "reversals"):
            backs_off = self._aim == "reversals" and now % 1.5 < 0.6
            controller.jog(now, (-2 if backs_off else 2) * self._rate * self._steepest(qs))

    def _nearness(self, qs: Array, own: Array) -> Array:
        """The margins to the others, for each of `own` configurations."""
        tried = np.repeat(qs[None], len(own), axis=0)
        tried[:, self._index] = own
        return self._arena.views[self._index].margins(tried)[:, self._arena.rows[self._index]]

    def _choose_goal(self, qs: Array) -> None:
        boom, q = self._boom, qs[self._index]
        near = q + 5 * self._rate * self._random.uniform(-1, 1, (40, DOF))
        near = near.clip(boom.lower, boom.upper)
        self._goal = near[self._nearness(qs, near).min(axis=1).argmin()]
        self._twist = 5 * boom.jacobian(q) @ (self._goal - q)

    def _steepest(self, qs: Array) -> Array:
        nudges = np.vstack([np.zeros(DOF), 1e-3 * np.diag(self._rate)])
        margins = self._nearness(qs, qs[self._index] + nudges)
        slopes = (margins[1:] - margins[0]).T
        soonest = np.argmin((margins[0] + 0.01) / (abs(slopes).sum(axis=1) + 1e-12))
        return -np.sign(slopes[soonest]) * (abs(slopes[soonest]) > 1e-9)

    def _straight_hop(self, q: Array) -> Reference:
        """What a planner might send that knows of no other boom."""
        way, x = self._goal - q, np.linspace(0, 1, 12)[:, None]
        seconds = max((abs(way) / self._rate).max(), 0.5)
        qs, rates = q + x * way, np.tile(way / seconds, (len(x), 1))
        rates[[0, -1]] = 0
        trace = self._boom.trace(qs)
        twists = [self._boom.jacobian(at) @ rate for at, rate in zip(qs, rates, strict=True)]
        poses = trace.tips, trace.orientations, np.array(twists)
        return Reference.build(seconds * x[:, 0], *poses, qs, rates).with_hold(1.0)


def run_duel(arena: Arena, settings: Settings, seed: int, seconds: float = 6.0) -> Duel:
    """`seed` draws the start, the requests and a silence; `settings.seed` draws the plants."""
    random, rig = np.random.default_rng(seed), arena.rig
    plants = RigPlant(rig.booms, settings, list(random.choice(arena.starts)))
    controllers = RigController(arena.guarded, settings)
    attackers = [Attacker(arena, index, random) for index in range(len(rig))]
    mute, silent_from = random.integers(len(rig)), math.inf
    if random.random() < _SILENT_SHARE:
        silent_from = random.uniform(0.5, seconds / 2)
    silent_until = silent_from + random.uniform(0.2, seconds / 2)
    positions, alarms = np.empty((round(seconds / settings.period), len(rig), DOF)), set()
    for tick, truth in enumerate(positions):
        now, truth[:] = plants.time, [plant.positions for plant in plants.plants]
        for index, reading in enumerate(plants.read() or ()):
            if not (index == mute and silent_from <= now < silent_until):
                controllers.measure(index, now, reading)
        if tick % round(_RETHINK / settings.period) == 0:
            for index, (attacker, boom) in enumerate(
                zip(attackers, controllers.booms, strict=True)
            ):
                attacker.ask(boom, now, truth)
                if boom.status.state is State.FAULT and "no whole" not in boom.status.reason:
                    alarms.add(index)
        for plant, command in zip(plants.plants, controllers.step(now), strict=True):
            plant.command(command)
        plants.advance(round(settings.period / PLANT_STEP))
    margins = [view.margins(positions) for view in arena.views]
    lower, upper = np.array([(boom.lower, boom.upper) for boom in rig]).transpose(1, 0, 2)
    return Duel(
        min(float(own[:, rows].min()) for own, rows in zip(margins, arena.rows, strict=True)),
        min(float(own.min()) for own in margins),
        max(float((lower - positions).max()), float((positions - upper).max()), 0.0),
        len(alarms),
        positions,
    )
