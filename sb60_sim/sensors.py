"""What a field boom's driver reports: noisy, quantised, late, and now and then wild or lost."""

import numpy as np

from sb60_core.field_boom import FieldBoom
from sb60_core.joints import DOF, PRISMATIC, Array

_BLOCK = 1024  # states whose errors are drawn at once
_WILD_SIZES = np.log([0.002, 1.0])  # rad or m


class Sensors:
    def __init__(self, given: FieldBoom, seed: int) -> None:
        self.noise = np.where(PRISMATIC, given.slide_noise, np.radians(given.encoder_noise))
        self.resolution = np.where(PRISMATIC, given.slide_step, 2 * np.pi / 2**given.encoder_bits)
        self._given, self._next = given, 0
        self._random = np.random.default_rng([seed, 2, given.noise_seed, given.warmed])
        self._draw_errors()
        self._lost[0], self._errors[0] = False, 0.0  # lockstep starts from this one state

    def read(self, positions: Array, velocities: Array) -> Array | None:
        """None if the state is lost."""
        if self._next == _BLOCK:
            self._draw_errors()
        index, self._next = self._next, self._next + 1
        if self._lost[index]:
            return None
        sensed = positions - self._ages[index] * velocities + self._errors[index]
        return np.rint(sensed / self.resolution) * self.resolution

    def _draw_errors(self) -> None:
        given, random = self._given, self._random
        self._lost = (random.random(_BLOCK) < given.loss).tolist()
        self._ages = random.uniform(0, given.jitter, _BLOCK).tolist()
        self._errors = random.normal(0, self.noise, (_BLOCK, DOF))
        for index in np.flatnonzero(random.random(_BLOCK) < given.wild):
            size = np.exp(random.uniform(*_WILD_SIZES))
            self._errors[index, random.integers(DOF)] += random.choice([-size, size])
        self._next = 0
