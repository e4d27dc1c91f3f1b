"""A hostile episode on a boom with real sensors, perhaps with a fault or a killed controller."""

import math
from dataclasses import dataclass

import numpy as np

from benchmarks.episodes import Adversary
from sb60_cbf_controller.controller import Controller
from sb60_core.actuator import PLANT_STEP
from sb60_core.joints import DOF
from sb60_core.parameters import Settings
from sb60_core.telemetry import State
from sb60_description.scene import Scene
from sb60_sim.draw import Draw
from sb60_sim.faults import Fault
from sb60_sim.plant import Plant

KILL = "kill"
SHOWS = 0.005  # rad or m between a reading and the same boom without the fault

_RETHINK = 0.1  # s between looks at the boom
_PATIENCE = 3.0  # s that an episode goes on after a fault has shown
_AFTER_STOP = 1.5  # s that an episode goes on after an alarm or a kill


@dataclass(frozen=True)
class Outcome:
    """Of the true state at every tick. Times are seconds from the start, or infinite."""

    least_margin: float  # m
    beyond_range: float  # rad or m
    braked: float  # share of the ticks in which the recheck refused
    alarm: str
    alarm_time: float
    shown_time: float


class CloseAdversary(Adversary):
    """Starts nearer, on the way to a collision, since an identified boom slows down sooner."""

    def __init__(self, scene: Scene, seed: int, least: float = 0.01, most: float = 0.15) -> None:
        super().__init__(scene, seed)
        goal = min(self._colliding, key=lambda q: (abs(q - self.start) / self._rate).max())
        way = np.linspace(self.start, goal, 200)
        too_near = scene.margins(way).min(axis=1) < self._random.uniform(least, most)
        self.start = way[max(int(too_near.argmax()) - 1, 0)]


def run_hostile(
    scene: Scene,
    settings: Settings,
    adversary: Adversary,
    seconds: float,
    mishap: tuple[float, Fault | str] = (math.inf, KILL),
    draw: Draw | None = None,
) -> Outcome:
    """`mishap` is a time, and the fault that strikes then or KILL."""
    boom, (mishap_time, fault) = scene.boom, mishap
    controller, plant = Controller(scene, settings), Plant(boom, settings, adversary.start, draw)
    twin = Plant(boom, settings, adversary.start, draw) if isinstance(fault, Fault) else None
    steps, rethink = round(settings.period / PLANT_STEP), round(_RETHINK / settings.period)
    positions = np.empty((round((seconds + _PATIENCE + _AFTER_STOP) / settings.period), DOF))
    tick, braked, alarm = 0, 0.0, ""
    alarm_time = shown_time = was_off = math.inf
    while (now := plant.time) < seconds and tick < len(positions):
        if now >= mishap_time:
            mishap_time = math.inf
            if isinstance(fault, Fault):
                plant.inject(fault)
            else:
                controller, seconds = None, now + _AFTER_STOP
        positions[tick] = plant.positions
        if controller:
            if (reading := plant.read()) is not None:
                controller.measure(now, reading)
                if twin and now >= mishap[0]:
                    off = abs(reading - twin.positions).max() > SHOWS
                    # Twice in a row, since any reading may be wild.
                    shown_time = min(shown_time, was_off if off else math.inf)
                    was_off = now if off else math.inf
            if tick % rethink == 0:
                adversary.ask(controller, now, plant.positions)
            command = controller.step(now)
            braked += controller.telemetry["braked"]
            if shown_time < now and not alarm:
                seconds = shown_time + _PATIENCE
            if not alarm and controller.status.state is State.FAULT:
                alarm, alarm_time, seconds = controller.status.reason, now, now + _AFTER_STOP
            plant.command(command)
        if twin:
            twin.command(command)
            twin.advance(steps)
        plant.advance(steps)
        tick += 1
    positions = positions[:tick]
    beyond = max((boom.lower - positions).max(), (positions - boom.upper).max(), 0.0)
    least = float(scene.margins(positions).min())
    return Outcome(least, beyond, braked / tick, alarm, alarm_time, shown_time)
