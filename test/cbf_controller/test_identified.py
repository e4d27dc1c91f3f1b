"""The controller on booms that are not its model. All is judged on the plant's true state."""

import numpy as np
import pytest
from field_rig import SensedRig, field_parameters
from rig import only

from benchmarks.hostile import KILL, CloseAdversary, run_hostile
from sb60_bringup.loop import ClosedLoop
from sb60_cbf_controller.controller import Controller
from sb60_core.errors import InputError
from sb60_core.joints import BOLTING_TILT, EXTENSION, FEED_TILT, JOINTS, LIFT, SWING
from sb60_core.settings import load_settings
from sb60_core.telemetry import State
from sb60_description.scene import Scene
from sb60_description.tunnel import Carrier, Hole, Tunnel
from sb60_planner.jobs import DrillPlan
from sb60_planner.readers import read_plan
from sb60_planner.rounds import plan_round

INTO_THE_BOOM = only(FEED_TILT, -1)


@pytest.mark.parametrize("seed", range(3))
def test_a_target_is_held_within_3_mm_and_the_valves_rest(boom, seed):
    goal = np.add(boom.home, [0.3, 0.2, 0.1, 0.2, 0.05, 0.1, 0.2, 0.1])
    rig = SensedRig(boom, plant="field", seed=seed).move_to(goal, 5, hold=8)
    assert rig.run(25).status.hops_finished == 1, rig.status
    misses = boom.trace(rig.positions[-1600:]).tips - boom.pose(goal)[0]
    assert np.linalg.norm(misses, axis=1).max() < 0.003
    switches = rig.switches(5)
    assert np.delete(switches, LIFT).max() <= 4
    assert 2 <= switches[LIFT] <= 10  # against its leak
    assert not rig.run(2).run(5).commands[-1000:].any()


def test_a_stop_leaves_no_ringing(boom):
    """Left to itself, this boom would overshoot by a tenth of a second's travel."""
    ringing = {"field__damping": [0.2, 0.2], "field__frequency": [1.2, 1.2]}
    rig = SensedRig(boom, plant="field", **ringing).run(2, jog=only(SWING, 1)).run(4)
    swing = rig.positions[:, SWING]
    assert np.diff(swing).max() / 0.005 > 0.14
    assert swing.max() - swing[-1] < 5e-4


def test_drifted_valves_are_learnt(boom):
    rig = SensedRig(boom, plant="field", seed=2)
    wanted = 0.5 * boom.rates("task2")[0] * [1, 1, 1, 1, 0, 0, 1, 1]
    speeds = rig.run(4, jog=wanted).plant.velocities
    assert speeds == pytest.approx(wanted, rel=0.02, abs=1e-6)


def test_all_joints_at_once_stay_within_the_pump_and_in_step(boom):
    rates = boom.rates("task2")[0]
    start = boom.home + only(FEED_TILT, 0.1)
    rig = SensedRig(boom, start, plant="field", barrier="off").run(2.5, jog=rates)
    shares = rig.plant.velocities / rates
    assert 3 < shares.sum() < 3.9
    assert np.ptp(shares) < 0.1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("killed", [np.inf, 2.0])
def test_no_episode_crosses_a_margin_even_if_the_controller_is_killed(scene, seed, killed):
    settings = load_settings(field_parameters(seed))
    outcome = run_hostile(scene, settings, CloseAdversary(scene, seed), 6, (killed, KILL))
    assert outcome.least_margin > 0
    assert (outcome.beyond_range, outcome.alarm) == (0, "")


@pytest.mark.parametrize("plant", ["ideal", "hydraulic", "field"])
def test_the_watchdog_stops_a_jog_in_time(boom, plant):
    start = boom.home + only(FEED_TILT, 0.1)
    for seconds in np.arange(1.6, 3.0, 0.2):
        rig = SensedRig(boom, start, plant=plant).run(seconds, jog=INTO_THE_BOOM)
        for _ in range(100):
            rig.plant.advance(20)
            assert rig.scene.margins(rig.plant.positions).min() > 0


@pytest.mark.parametrize(
    ("plant", "noise"), [("ideal", 5e-4), ("hydraulic", 5e-4), ("ideal", 5e-5), ("field", 0)]
)
def test_noise_does_not_wear_a_margin_down(boom, plant, noise):
    rig = SensedRig(boom, plant=plant, noise=noise).run(25, jog=INTO_THE_BOOM)
    least = rig.margins.min(axis=1)
    assert 0.002 < least.min() < 0.025
    assert least[-1] > least[2000] - 0.002
    assert rig.status.reason.startswith("held back by")
    assert abs(np.diff(rig.positions[-3000:, FEED_TILT])).sum() < 5e-4


@pytest.mark.parametrize("jog", [None, only(LIFT, -1)], ids=["idle", "pressed"])
def test_a_leak_does_not_let_the_boom_sink_into_the_floor(boom, jog):
    start = boom.home + only(LIFT, -0.3) + only(FEED_TILT, 0.02)
    rig = SensedRig(boom, start, plant="field").run(8, jog=only(LIFT, -1)).run(25, jog=jog)
    assert "floor" in rig.scene.names[rig.margins[-1].argmin()]
    assert 0 < rig.margins.min() < 0.025
    assert rig.commands[-4000:].min() == 0
    assert rig.alarm_time is None


@pytest.mark.parametrize("jog", [None, -np.ones(8)], ids=["idle", "jogged down"])
@pytest.mark.parametrize("margin", [0.0015, 0.005])
def test_a_boom_too_near_for_any_proof_is_still_held_against_its_leak(boom, scene, margin, jog):
    starts = boom.home + only(FEED_TILT, 0.02) + np.outer(np.linspace(0, -0.5, 5000), only(LIFT, 1))
    start = starts[(scene.margins(starts).min(axis=1) < margin).argmax() - 1]
    rig = SensedRig(boom, start, plant="field").run(12, jog=jog)
    assert "floor" in scene.names[rig.margins[0].argmin()]
    assert rig.margins.min() > margin - 0.0005
    assert rig.alarm_time is None


def test_a_boom_that_starts_too_close_moves_out(boom):
    rig = SensedRig(boom, boom.home + only(FEED_TILT, -0.25), plant="field")
    assert not rig.run(1, jog=INTO_THE_BOOM).commands[:, FEED_TILT].any()
    least = rig.run(8, jog=-INTO_THE_BOOM).margins.min(axis=1)
    assert least[0] - 0.002 < least.min() < 0 < least[-1]


def test_holes_are_met_across_their_axes_and_short_of_the_rock(boom):
    settings = load_settings(field_parameters(1, hold=0.5, search__effort=0.2))
    whole = read_plan("drift_5x4.6")
    itinerary = plan_round(DrillPlan(whole.name, whole.holes[::3]), boom, settings)
    scene, hops = itinerary.scene(boom, settings, 0), itinerary.setups[0].hops[:3]
    loop = ClosedLoop(scene, settings, hops)
    samples = loop.run(12_000)
    assert loop.controller.status.hops_finished == 3
    assert scene.margins(samples.positions).min() > 0
    for number, hop in enumerate(hops):
        hole = next(hole for hole in whole.holes if hole.id == hop.target.name)
        q = samples.positions[samples.telemetry["hop"] == number][-1]
        offset = scene.carrier.to_tunnel(boom.pose(q)[0]) - hole.collar
        assert np.linalg.norm(np.cross(offset, hole.axis)) < 0.003
        assert 0.003 < -offset @ hole.axis < 0.015


def test_sliding_along_the_face_zone_does_not_brake_in_alternate_ticks(boom):
    x, y, z = boom.pose(boom.home)[0]
    hole = Hole("1", np.array([0, y - 1, z]), np.array([4, y - 1, z]))
    tunnel = Tunnel(np.array([[-4.0, -1], [4, -1], [4, 6], [-4, 6]]), (hole,))
    rig, braked = SensedRig(boom, None, tunnel, Carrier(-x - 0.08, 0), plant="hydraulic"), []
    for tick in range(2400):
        rig.run(0.005, jog=only(EXTENSION, 1) + only(SWING, -1 if tick % 800 < 400 else 1))
        braked.append(rig.controller.telemetry["braked"])
    assert 0 < rig.margins[:, rig.scene.face].min() < 0.01
    assert (np.diff(braked) > 0).sum() < 24


def test_tolerances_follow_from_the_sensors(boom):
    fine, coarse = (
        load_settings(field_parameters(0, field__encoder_noise=n)) for n in (5e-3, 0.05)
    )
    assert 0.002 < fine.supervision.position_tolerance < 0.004
    assert coarse.supervision.position_tolerance > 0.02
    for name in ("position_tolerance", "angle_tolerance"):
        settings = load_settings(field_parameters(0) | {f"supervision.{name}": 0.001})
        with pytest.raises(InputError, match=rf"supervision.{name} \(0.001.*at least"):
            Controller(Scene(boom, settings), settings)


def test_noise_that_nobody_declared_is_named_at_the_target(boom):
    rig = SensedRig(boom, noise=5e-4).move_to(boom.home + only(SWING, 0.2), 3, hold=5).run(5)
    assert rig.status.state is State.HOLDING
    assert "too noisy for supervision.position_tolerance" in rig.status.reason


def test_a_joint_that_was_not_identified_is_not_driven(scene):
    settings = load_settings(field_parameters(0) | {"identified.joints": JOINTS[:-1]})
    with pytest.raises(InputError, match="lacks feed_extension"):
        Controller(scene, settings)


def test_a_burst_of_noise_does_not_leave_a_range_end_blocking_every_joint(boom):
    start = boom.home + only(BOLTING_TILT, boom.upper[BOLTING_TILT] - 0.05)
    rig = SensedRig(boom, start, plant="field", supervision__monitor=False, noise=5e-4).run(0.5)
    rig.noise = 0.0
    rig.run(20, jog=only(BOLTING_TILT, 1)).run(2, jog=only(BOLTING_TILT, 1) + only(SWING, 1))
    assert 0 < boom.upper[BOLTING_TILT] - rig.plant.positions[BOLTING_TILT] < 6e-4
    assert rig.plant.velocities[SWING] > 0.14
