from itertools import islice

import numpy as np
import pytest
from reference_checks import assert_within_limits, postures

from benchmarks.random_pairs import clear_pairs, try_pair
from sb60_core.actuator import ActuatorModel
from sb60_core.errors import UnreachableError
from sb60_core.joints import BOLTING_TILT, EXTENSION
from sb60_core.reference import ORIENTATION, POSITION, POSTURE, POSTURE_RATE
from sb60_core.settings import load_settings
from sb60_description.itinerary import Target
from sb60_planner.optimal import connect, plan_hops
from sb60_planner.optimal.motion import MotionPlanner
from sb60_planner.optimal.proof import line_clear, set_needs
from sb60_planner.optimal.references import reference_along
from sb60_planner.readers import read_tour


@pytest.fixture(scope="module")
def colliding(scene):
    pairs = clear_pairs(scene, seed=7)
    return list(islice((p for p in pairs if scene.margins(np.linspace(*p, 200)).min() < 0), 25))


def planned(scene, pair, **overrides):
    path = MotionPlanner(scene, load_settings(overrides)).plan(*pair)
    return reference_along(path, scene.boom)


def test_colliding_moves_get_clear_paths_within_the_limits(scene, colliding):
    for pair in colliding:
        reference = planned(scene, pair)
        assert reference.postures[[0, -1]] == pytest.approx(pair)
        assert scene.margins(postures(reference)).min() > 0
        assert_within_limits(scene.boom, reference)


def test_dodging_costs_little_time(scene, colliding):
    speed = scene.boom.rates("task2")[0]
    bound = sum((abs(goal - start) / speed).max() for start, goal in colliding)
    assert sum(planned(scene, pair).duration for pair in colliding) < 1.1 * bound


def test_rrt_connect_takes_over_when_no_via_point_helps(scene, colliding, monkeypatch):
    monkeypatch.setattr(connect, "_VIA_TRIES", 1)
    for pair in colliding[:8]:
        reference = planned(scene, pair)
        assert scene.margins(postures(reference)).min() > 0
        assert_within_limits(scene.boom, reference)


def test_the_proof_finds_a_graze_between_samples(scene, colliding):
    """Each move is bent until it only just dips below zero, over a tiny part of its length."""
    planner, geometry = MotionPlanner(scene, load_settings()), scene.record.base

    def proved(a, b):
        set_needs(geometry, planner.search.base, np.array([a, b]), 1, planner.wanted, 1e-3)
        return line_clear(geometry, planner.search.base, a, b)

    def margins(a, b):
        return scene.margins(np.linspace(a, b, 1500)).min(axis=1)

    grazes = 0
    for start, blocked in colliding:
        free = scene.boom.home
        if margins(start, free).min() < 0.002:
            continue
        assert proved(start, free)
        for _ in range(16):
            middle = (free + blocked) / 2
            dips = margins(start, middle).min() < -1e-6
            free, blocked = (free, middle) if dips else (middle, blocked)
        along = margins(start, blocked)
        if along[-1] > 0:
            grazes += (along < 0).mean() < 0.03
            assert not proved(start, blocked)
    assert grazes >= 3


def test_pose_and_posture_agree_between_knots(scene, colliding):
    for pair in colliding[:5]:
        reference = planned(scene, pair)
        knots = np.array([reference.at(t) for t in np.linspace(0, reference.duration, 400)])
        tips = scene.boom.trace(knots[:, POSTURE:POSTURE_RATE]).tips
        assert abs(tips - knots[:, POSITION:ORIENTATION]).max() < 5e-5


def test_the_seed_decides_the_path(scene, colliding):
    first, again, other = (planned(scene, colliding[0], seed=seed).knots for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_tip_speed_limit_is_an_option(scene, colliding):
    def fastest(**overrides):
        twists = planned(scene, colliding[1], **overrides).twists
        return np.linalg.norm(twists[:, :3], axis=1).max()

    assert 0.11 < fastest(**{"search.tip_speed": 0.12}) <= 0.12 < fastest()


def test_plans_leave_room_for_the_hydraulic_gain_error(scene, colliding):
    gain = ActuatorModel.of(load_settings({"plant": "hydraulic"})).amplification
    assert_within_limits(scene.boom, planned(scene, colliding[2], plant="hydraulic"), 1 / gain)


@pytest.mark.parametrize("way", [0.0, 1e-7, 0.004, 0.3])
def test_a_straight_move_takes_the_time_of_a_trapezoid(scene, way):
    goal = scene.boom.home + way * np.eye(8)[EXTENSION]
    shares = {"search.speed_share": 1, "search.acceleration_share": 1}
    reference = planned(scene, [scene.boom.home, goal], **shares)
    expected = way / 0.06 + 0.06 / 0.25 if way > 0.06**2 / 0.25 else 2 * np.sqrt(way / 0.25)
    assert reference.duration == pytest.approx(expected, abs=0.011)
    assert reference.postures[-1] == pytest.approx(goal, abs=1e-12)


def test_a_start_inside_the_margin_is_led_out(scene):
    qs = np.random.default_rng(0).uniform(scene.boom.lower, scene.boom.upper, (500, 8))
    start = qs[np.argmin(abs(scene.margins(qs).min(axis=1) + 0.02))]
    least = scene.margins(postures(planned(scene, [start, scene.boom.home]))).min(axis=1)
    assert least[0] < -0.01
    assert least.min() >= 1.5 * least[0] and least[-1] > 0


@pytest.mark.parametrize(("name", "most"), [("task2", 20.0), ("task1", 45.0), ("crossing", 13.0)])
def test_shipped_tours_are_quick_and_meet_their_targets(scene, name, most):
    targets, boom = read_tour(name).targets, scene.boom
    hops, q = plan_hops(targets, scene, load_settings({"hold": 2})), boom.home
    assert sum(hop.reference.arrival for hop in hops) < most
    for hop, target in zip(hops, targets, strict=True):
        assert hop.reference.postures[0] == pytest.approx(q)
        assert hop.reference.duration - hop.reference.arrival == pytest.approx(2)
        assert scene.margins(postures(hop.reference)).min() > 0.005
        q = hop.reference.postures[-1]
        assert boom.pose(q)[0] == pytest.approx(target.position, abs=1e-4)
        assert abs(boom.pose(q)[1] @ target.orientation) == pytest.approx(1, abs=1e-8)
        assert {joint: q[joint] for joint in target.schedule} == target.schedule


def test_a_target_at_the_start_needs_no_motion(scene):
    start = scene.boom.home + np.array([0.1, 0, 0.123, 0, 0, 0.2, 0.3, 0.077])
    (hop,) = plan_hops([Target("here", *scene.boom.pose(start))], scene, load_settings(), start)
    assert hop.reference.arrival < 0.02


def test_a_roll_from_one_end_to_the_other_goes_the_long_way(scene):
    start, goal = np.array(
        [[0, -0.2, 0.6, -0.2, 0, roll, 0, 0.9] for roll in np.radians([179, -179])]
    )
    target = Target("over", *scene.boom.pose(goal), {BOLTING_TILT: 0.0})
    (hop,) = plan_hops([target], scene, load_settings(), start)
    assert hop.reference.arrival > 358 / 20
    assert scene.margins(postures(hop.reference)).min() > 0


def test_a_blocked_configuration_gives_way_to_another(scene, monkeypatch):
    targets, plan = read_tour("task2").targets[:1], MotionPlanner.plan
    first = plan_hops(targets, scene, load_settings())[0].reference.postures[-1]
    monkeypatch.setattr(
        MotionPlanner,
        "plan",
        lambda self, a, b: None if np.allclose(b, first) else plan(self, a, b),
    )
    second = plan_hops(targets, scene, load_settings())[0].reference.postures[-1]
    assert not np.allclose(first, second)
    monkeypatch.setattr(MotionPlanner, "plan", lambda *_: None)
    with pytest.raises(UnreachableError, match=r"T1: .* no clear path"):
        plan_hops(targets, scene, load_settings())


def test_a_target_out_of_reach_is_named(scene):
    with pytest.raises(UnreachableError, match="far: no configuration"):
        far = Target("far", np.array([20.0, 0, 2]), np.array([0, 0, 0, 1.0]), {BOLTING_TILT: 0.0})
        plan_hops([far], scene, load_settings())


@pytest.mark.parametrize("plant", ["ideal", "hydraulic"])
def test_planned_moves_run_clear_in_closed_loop(scene, colliding, plant):
    for seed, pair in enumerate(colliding[:6]):
        assert try_pair(scene, load_settings({"plant": plant, "seed": seed}), *pair).failure == ""


def test_a_repeated_target_needs_no_motion(scene):
    home, away = Target("home", *scene.boom.pose(scene.boom.home)), read_tour("task2").targets[0]
    hops = plan_hops([home, home, away, away], scene, load_settings())
    assert [hop.reference.arrival < 0.02 for hop in hops] == [True, True, False, True]
