import numpy as np
import pytest
from scipy import signal

from sb60_core.settings import load_settings
from sb60_sim.plant import Plant


def record(plant, command, milliseconds):
    rows = []
    for _ in range(milliseconds):
        if command is not None:
            plant.command(command)
        plant.advance(1)
        rows.append(plant.state.copy())
    return np.array(rows)


@pytest.mark.parametrize(
    ("name", "frequency", "damping", "delay"),
    [("ideal", 200, 1, 0), ("hydraulic", 6 * np.pi, 0.7, 60)],
)
def test_a_step_follows_the_transfer_function(boom, name, frequency, damping, delay):
    plant = Plant(boom, load_settings({"plant": name}))
    moved = record(plant, np.full(8, 0.05), 600)[:, :8] - boom.home
    system = [frequency**2], [1, 2 * damping * frequency, frequency**2, 0]
    response = signal.step(system, T=np.arange(601 - delay) / 1000)[1][1:]
    expected = np.outer(np.append(np.zeros(delay), response), 0.05 * plant.gains)
    assert moved == pytest.approx(expected, abs=1e-10)


def test_the_seed_draws_the_gains_within_their_bounds(boom):
    def gains(seed, plant="hydraulic"):
        return Plant(boom, load_settings({"plant": plant, "seed": seed})).gains

    errors = np.array([gains(seed) for seed in range(20)]) - 1
    assert 0.09 < abs(errors).max() <= 0.1
    assert (gains(3) == gains(3)).all()
    assert (gains(3) != gains(4)).all()
    assert (gains(3, "ideal") == 1).all()


@pytest.mark.parametrize("silence", [None, np.full(8, np.nan)])
def test_the_watchdog_brakes_within_the_limits(boom, silence):
    plant, (rate, acceleration) = Plant(boom, load_settings()), boom.rates("task2")
    record(plant, rate, 200)
    velocities = record(plant, silence, 500)[:, 8:]
    assert velocities[95] == pytest.approx(rate)
    assert abs(velocities[-1]).max() < 1e-9
    assert (abs(np.diff(velocities, axis=0)) <= 1.0001e-3 * acceleration).all()
