import numpy as np
import pytest

from benchmarks.episodes import Adversary
from sb60_cbf_controller.safety_filter import SafetyFilter
from sb60_cbf_controller.solvers import Daqp
from sb60_core.settings import load_settings
from sb60_sim.plant import Plant


class Joystick:
    """Keeps what the adversary asks of a controller, to put it to any filter."""

    def jog(self, now, velocities):
        self.put_to = lambda safety, q: safety.filter(q, velocities)

    def twist(self, now, twist):
        self.put_to = lambda safety, q: safety.filter_twist(q, twist)


@pytest.mark.parametrize("barrier", ["paper", "braking"])
def test_the_last_active_set_gives_the_solvers_command(scene, barrier, monkeypatch):
    """In each tick a twin starts from the same memory, and always asks the solver."""
    settings, calls, solve = load_settings({"barrier": barrier}), [], Daqp.solve
    monkeypatch.setattr(Daqp, "solve", lambda solver: calls.append(solver) or solve(solver))
    reused_with_rows = 0
    for seed in range(8):
        ours, twin = SafetyFilter(scene, settings), SafetyFilter(scene, settings)
        adversary, joystick = Adversary(scene, seed), Joystick()
        plant = Plant(scene.boom, settings, adversary.start)
        for tick in range(2000):
            if tick % 20 == 0:
                adversary.ask(joystick, plant.time, plant.positions)
            twin.work.base.view(np.uint8)[:] = ours.work.base.view(np.uint8)
            twin.work["reuses_active_set"] = 0
            solved = joystick.put_to(twin, plant.positions)
            calls.clear()
            command = joystick.put_to(ours, plant.positions)
            assert abs(command - solved).max() < 1e-7
            reused_with_rows += not calls and ours.telemetry["binding_rows"] > 0
            plant.command(command)
            plant.advance(5)
    assert reused_with_rows > 500
