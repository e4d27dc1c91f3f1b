"""Exercise the booms of a rig one after the other, each clear of where the others are measured."""

import math
from collections.abc import Sequence

import numpy as np

from sb60_cbf_controller.exercise import Exercise
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.telemetry import State, Status
from sb60_description.rig import Neighbours
from sb60_description.scene import Scene

_LOOK_PERIOD = 0.5  # s between looks at the booms that stand
_SAG = 0.03  # m by which one of those may sink or sway during a move
_LOOKS = 5  # states, whose median is where it stands; a single one may be wild


class RigExercise:
    """As an Exercise, with joints and commands of the shape (booms, 8).

    With one scene of a rig, the other booms are taken to stand at home.
    """

    def __init__(self, scenes: Sequence[Scene], settings: Settings) -> None:
        own = [scene.for_boom(scene.boom) for scene in scenes]  # since their neighbours are moved
        self.booms = [Exercise(scene, settings) for scene in own]
        self._neighbours = [Neighbours(scene) for scene in own]
        self.paused = False
        self._turn, self._looked, self._recent = 0, -math.inf, list[Array]()
        self._commands = np.zeros((len(scenes), DOF))

    @property
    def status(self) -> Status:
        """Of the boom whose turn it is."""
        return self.booms[self._turn].status

    @property
    def statuses(self) -> list[Status]:
        waiting = Status(State.IDLE, "")
        return [one.status if i <= self._turn else waiting for i, one in enumerate(self.booms)]

    @property
    def ended(self) -> bool:
        return self.booms[self._turn].ended

    @property
    def done(self) -> float:
        """The share of all moves."""
        return sum(exercise.moves.done for exercise in self.booms) / len(self.booms)

    def measure(self, time: float, positions: Array) -> None:
        positions = positions.reshape(-1, DOF)
        self.booms[self._turn].measure(time, positions[self._turn])
        if len(self.booms) > 1:
            self._recent = [*self._recent[1 - _LOOKS :], positions.copy()]
            if not 0 <= time - self._looked < _LOOK_PERIOD:
                self._looked, stands = time, np.median(self._recent, axis=0)
                for other in (near := self._neighbours[self._turn]).booms:
                    near.place(other, stands[other], _SAG)

    def abort(self, reason: str) -> None:
        self.booms[self._turn].abort(reason)

    def step(self, now: float) -> Array:
        exercise = self.booms[self._turn]
        exercise.paused = self.paused
        self._commands[self._turn] = exercise.step(now)
        is_last = self._turn == len(self.booms) - 1 or exercise.status.state.is_failure
        self._turn += exercise.ended and not is_last
        return self._commands
