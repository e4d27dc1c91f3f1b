"""A twist moves what it asks for and nothing else, judged by Pinocchio on the plant's joints."""

import numpy as np
import pytest
from rig import Rig
from scipy.spatial.transform import Rotation

from sb60_cbf_controller.safety_filter import SafetyFilter
from sb60_core.settings import load_settings
from sb60_core.telemetry import State
from sb60_sim.plant import Plant

PLANTS = pytest.mark.parametrize("plant", ["ideal", "hydraulic"])
DOWN = np.array([0, 0, -0.3, 0, 0, 0])


def assert_holds(boom, positions, twist):
    """Within 10 mm and 0.5°, across a pure translation or rotation. Gives the way along it."""
    tips, turns = map(np.array, zip(*map(boom.pose, positions), strict=True))
    turns = Rotation.from_quat(turns) * Rotation.from_quat(turns[0]).inv()
    motion = np.hstack([tips - tips[0], turns.as_rotvec()])
    heading = twist / np.linalg.norm(twist)
    across = motion - np.outer(motion @ heading, heading)
    assert np.linalg.norm(across[:, :3], axis=1).max() < 0.010
    assert np.degrees(np.linalg.norm(across[:, 3:], axis=1)).max() < 0.5
    return motion[-1] @ heading


def clear_start(scene, rng, least=0.01):
    while True:
        start = rng.uniform(scene.boom.lower, scene.boom.upper)
        if scene.margins(start[None]).min() > least:
            return start


@PLANTS
def test_a_twist_held_into_the_limits_stops_on_its_line_and_names_the_cause(boom, plant):
    rig = Rig(boom, plant=plant).run(15, twist=DOWN)
    assert rig.status.reason.startswith("held back by")
    assert abs(rig.commands[-100:]).max() < 0.01
    assert assert_holds(boom, rig.run(1).positions[::10], DOWN) > 0.5
    assert rig.margins.min() > 0
    rig.assert_within_limits()


def test_a_boom_that_is_being_steered_out_of_a_margin_brakes_once_the_twist_ends(scene):
    rng, settings = np.random.default_rng(8), load_settings({"plant": "hydraulic", "seed": 8})
    twist = np.r_[rng.normal(size=3), 0, 0, 0]
    twist *= rng.choice([0.1, 0.3, 5]) / np.linalg.norm(twist)
    safety = SafetyFilter(scene, settings)
    boom = Plant(scene.boom, settings, clear_start(scene, rng))
    speeds = []
    for tick in range(500):
        if tick == 400:
            assert safety.obstacle == "long_rig_rod / floor"
        boom.command(safety.filter_twist(boom.positions, twist * (tick < 400)))
        boom.advance(5)
        speeds.append(abs(safety.command).max())
    assert speeds[399] > 0.03 and (np.diff(speeds[399:]) <= 0).all() and speeds[-1] == 0


@PLANTS
def test_the_filter_holds_for_any_twist_from_any_start(scene, plant):
    ways = []
    for seed in range(16):
        rng, settings = np.random.default_rng(seed), load_settings({"plant": plant, "seed": seed})
        twist = np.roll(np.r_[rng.normal(size=3), 0, 0, 0], 3 * (seed % 2))
        twist *= rng.choice([0.1, 0.3, 5]) / np.linalg.norm(twist)
        safety, boom = (
            SafetyFilter(scene, settings),
            Plant(scene.boom, settings, clear_start(scene, rng)),
        )
        positions = []
        for tick in range(1400):
            positions.append(boom.positions.copy())
            boom.command(safety.filter_twist(boom.positions, twist * (tick < 1200)))
            boom.advance(5)
        ways.append(assert_holds(scene.boom, positions[::10], twist))
        assert not safety.command.any()
    assert np.median(ways) > 0.15


def test_a_barrier_that_steers_out_does_not_turn_a_twist_round(scene):
    """From this start the rod's rear is near the floor, and the twist lowers it."""
    settings, rng = load_settings({"plant": "hydraulic", "seed": 95}), np.random.default_rng(95)
    start = clear_start(scene, rng, least=0)
    safety, boom, positions = SafetyFilter(scene, settings), Plant(scene.boom, settings, start), []
    twist = np.r_[0, 0, 0, 0.0815, 0.0318, -0.0484]
    for _ in range(600):
        positions.append(boom.positions.copy())
        boom.command(safety.filter_twist(boom.positions, twist))
        boom.advance(5)
    assert assert_holds(scene.boom, positions[::5], twist) >= 0


@PLANTS
def test_a_free_twist_has_the_speed_that_was_asked(boom, plant):
    twist = np.array([0, 0.1, 0.05, 0, 0, 0.02])
    positions = Rig(boom, plant=plant).run(3, twist=twist).positions
    measured = boom.jacobian(positions[-11]) @ (positions[-1] - positions[-21]) / 0.1
    np.testing.assert_allclose(measured, twist, atol=0.002)


@PLANTS
def test_taps_and_changes_of_direction_do_not_add_up(boom, plant):
    rig, rng = Rig(boom, plant=plant), np.random.default_rng(0)
    for _ in range(30):
        rig.run(rng.uniform(0.2, 0.7), twist=np.r_[0, 0, 0, rng.normal(0, 0.2, 3)])
        rig.run(rng.choice([0, 0.6]))
    tips = np.array([boom.pose(q)[0] for q in rig.positions[::10]])
    assert np.linalg.norm(tips - tips[0], axis=1).max() < 0.010
    assert np.ptp(rig.positions, axis=0).max() > 0.1


def test_a_request_in_the_dead_zone_takes_over_from_no_hop(boom):
    rig = Rig(boom).move_to(boom.home + 0.05, 5)
    assert rig.run(0.5, jog=np.full(8, 1e-6)).status.state is State.TRACKING
    assert rig.run(0.5, twist=np.full(6, 1e-4)).status.state is State.TRACKING
    assert rig.run(0.1, jog=np.full(8, 1e-3)).status.state is State.JOGGING
    wide = Rig(boom, supervision__dead_zone=0.01).run(1, jog=np.r_[0.02, np.full(7, 0.009)])
    assert np.flatnonzero(wide.commands[-1]).tolist() == [0]
