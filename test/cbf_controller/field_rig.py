"""A rig whose controller sees only what the plant's sensors report."""

import numpy as np
from rig import Rig

from sb60_core.settings import load_settings
from sb60_sim.truth import true_parameters


def field_parameters(seed, **more):
    """The controller knows the boom as it was before the oil warmed."""
    chosen = {"plant": "field", "seed": seed} | {k.replace("__", "."): v for k, v in more.items()}
    return true_parameters(load_settings(chosen)) | chosen


class SensedRig(Rig):
    """`noise` is added to every reading, and no parameter tells the controller of it."""

    def __init__(self, boom, start=None, tunnel=None, carrier=None, noise=0.0, **parameters):
        if parameters.get("plant") == "field":
            parameters = field_parameters(**{"seed": 0} | parameters)
        super().__init__(boom, start, tunnel, carrier, **parameters)
        self.noise, self._random = noise, np.random.default_rng(1)
        self.alarm_time = None

    def run(self, seconds, jog=None, twist=None, spoil=0.0):
        finished = self.status.hops_finished
        for _ in range(round(seconds / self.settings.period)):
            if (reading := self.plant.read()) is not None:
                noise = self.noise * self._random.normal(size=8) if self.noise else 0.0
                self.controller.measure(self.plant.time, reading + noise + spoil)
            super().run(self.settings.period, jog, twist, state_every=0)
            if self.alarm_time is None and self.status.state.name == "FAULT":
                self.alarm_time = self.plant.time
            if self.status.hops_finished > finished:
                break
        return self

    def switches(self, seconds):
        """How often each valve has opened or shut in the last `seconds`."""
        ways = np.sign(self.commands[-round(seconds / self.settings.period) :])
        return (np.diff(ways, axis=0) != 0).sum(axis=0)
