"""A controller on a plant, for tests that script what happens to them."""

import numpy as np

from sb60_cbf_controller.controller import Controller
from sb60_core.reference import Reference
from sb60_core.settings import load_settings
from sb60_description.scene import Scene
from sb60_sim.plant import Plant


class Rig:
    def __init__(self, boom, start=None, tunnel=None, carrier=None, **parameters):
        self.settings = load_settings({k.replace("__", "."): v for k, v in parameters.items()})
        self.boom, self.scene = boom, Scene(boom, self.settings, tunnel, carrier)
        self.controller = Controller(self.scene, self.settings)
        self.plant = Plant(boom, self.settings, start)
        self._positions, self._commands = [], [np.zeros(8)]

    @property
    def positions(self):
        return np.array(self._positions)

    @property
    def commands(self):
        return np.array(self._commands)

    @property
    def margins(self):
        return self.scene.margins(self.positions)

    @property
    def status(self):
        return self.controller.status

    def always_solving(self):
        self.controller._filter.work["reuses_active_set"] = 0
        return self

    def run(self, seconds, jog=None, twist=None, state_every=1):
        """`state_every` is in ticks; 0 is silence. Stops early when a hop is finished."""
        controller, plant, finished = self.controller, self.plant, self.status.hops_finished
        for tick in range(round(seconds / self.settings.period)):
            if state_every and tick % state_every == 0:
                controller.measure(plant.time, plant.positions)
            if jog is not None:
                controller.jog(plant.time, jog)
            if twist is not None:
                controller.twist(plant.time, twist)
            self._commands.append(controller.step(plant.time).copy())
            self._positions.append(plant.positions.copy())
            plant.command(self._commands[-1])
            plant.advance(round(1000 * self.settings.period))
            if self.status.hops_finished > finished:
                break
        return self

    def move_to(self, goal, seconds, with_posture=True, hold=0.2):
        """Follow a smooth straight move in joint space, whatever is in its way."""
        start, x = self.plant.positions.copy(), np.linspace(0, 1, 60)[:, None]
        qs = start + (3 * x**2 - 2 * x**3) * (goal - start)
        rates = 6 * x * (1 - x) * (goal - start) / seconds
        trace = self.boom.trace(qs)
        twists = np.array([self.boom.jacobian(q) @ rate for q, rate in zip(qs, rates, strict=True)])
        posture = (qs, rates) if with_posture else ()
        poses = seconds * x[:, 0], trace.tips, trace.orientations, twists
        self.controller.follow(Reference.build(*poses, *posture).with_hold(hold))
        return self

    def miss(self, goal):
        return np.linalg.norm(np.diff(self.boom.trace([goal, self.plant.positions]).tips, axis=0))

    def assert_within_limits(self):
        rate, acceleration = self.boom.rates(self.settings.rate_profile)
        assert (abs(self.commands) <= rate).all()
        assert (abs(np.diff(self.commands, axis=0)) <= acceleration * self.settings.period).all()
        assert (self.positions >= np.minimum(self.boom.lower, self.positions[0])).all()
        assert (self.positions <= np.maximum(self.boom.upper, self.positions[0])).all()


def only(joint, value):
    return value * np.eye(8)[joint]
