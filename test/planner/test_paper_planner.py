import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from sb60_core.errors import InputError
from sb60_core.joints import BOLTING_TILT, ROLL
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.inverse import InverseKinematics
from sb60_description.itinerary import Target
from sb60_planner.jobs import Tour
from sb60_planner.paper.screening import Screen
from sb60_planner.paper.timing import KNOTS, PEAKS, SEPTIC, duration
from sb60_planner.readers import read_tour
from sb60_planner.tours import plan_tour

AHEAD = np.array([0.0, 0.0, 0.0, 1.0])


@pytest.fixture
def plan(scene):
    def plan_with(tour, start=None, planner="detour", **detour):
        tour = read_tour(tour) if isinstance(tour, str) else Tour("mine", "task2", tuple(tour))
        chosen = {f"detour.{name}": value for name, value in detour.items()}
        settings = load_settings({"planner": planner, "profile": tour.profile} | chosen)
        return plan_tour(tour, scene, settings, start)

    return plan_with


def hops(itinerary):
    return itinerary.setups[0].hops


def level(y, z):
    return Target(f"{y}", np.array([7.2, y, z]), AHEAD, {BOLTING_TILT: 0.0})


def test_task2_lasts_as_long_as_in_the_paper_and_has_no_detour(plan):
    itinerary = plan("task2")
    assert itinerary.duration == pytest.approx(368.65, rel=1e-3)
    assert not any(len(hop.detours) for hop in hops(itinerary))
    assert not itinerary.notes


@pytest.mark.parametrize("name", ["task1", "task2", "crossing"])
def test_hops_chain_from_home_and_hold_clear_at_their_targets(plan, boom, scene, name):
    q = boom.home
    for hop in hops(plan(name)):
        reference = hop.reference
        assert reference.postures[0] == pytest.approx(q)
        assert reference.positions[0] == pytest.approx(boom.pose(q)[0])
        q = reference.postures[-1]
        assert boom.pose(q)[0] == pytest.approx(hop.target.position, abs=1e-4)
        assert abs(reference.orientations[-1] @ hop.target.orientation) == pytest.approx(1)
        assert scene.margins(q).min() >= 0
        assert reference.duration - reference.arrival == pytest.approx(3)
        ticks = reference.times[::KNOTS] / 0.005
        assert ticks == pytest.approx(ticks.round(), abs=1e-6)


def test_the_chain_is_lifted_and_turns_by_arc_length(plan, boom):
    hop = hops(plan("task2"))[0]
    start, goal = boom.pose(boom.home)[0], hop.target.position
    height = goal[2] + 0.2 + 0.03 * math.dist(start[:2], goal[:2])
    chain = np.array([start, [*start[:2], height], [*(start + goal)[:2] / 2, height], goal])
    np.testing.assert_allclose(hop.waypoints, chain)

    reference = hop.reference
    knots = np.array([reference.at(t) for t in np.linspace(0, reference.arrival, 4000)])
    dense = type(reference)(knots)
    arc = np.cumsum([0, *np.linalg.norm(np.diff(dense.positions, axis=0), axis=1)])
    expected = Slerp([0, 1], Rotation.from_quat([AHEAD, hop.target.orientation]))(arc / arc[-1])
    assert (Rotation.from_quat(dense.orientations) * expected.inv()).magnitude().max() < 1e-5
    np.testing.assert_allclose(
        dense.postures[:, BOLTING_TILT], arc / arc[-1] * np.pi / 2, atol=1e-5
    )
    rising = dense.times < reference.times[KNOTS]
    phases = dense.times[rising] / reference.times[KNOTS]
    heights = start[2] + (height - start[2]) * SEPTIC(phases)
    np.testing.assert_allclose(dense.positions[rising, 2], heights, rtol=0, atol=1e-5)


def test_the_septic_has_its_stated_peaks_and_rests_at_both_ends():
    for order, peak in enumerate(PEAKS, 1):
        values = SEPTIC.deriv(order)(np.linspace(0, 1, 10_001))
        assert abs(values).max() == pytest.approx(peak)
        assert values[[0, -1]] == pytest.approx(0)


@pytest.mark.parametrize(
    ("profile", "way", "degrees", "change", "unscaled"),
    [
        ("task2", [3, 3, 0], 0, {}, 2.1875 * 3 / 0.12),
        ("task2", [0, 0, -0.2], 0, {}, (52.5 * 0.2 / 0.01) ** (1 / 3)),
        ("task2", [0, 0, 0], 80, {0: 1.5}, 2.1875 * 10),
        ("task2", [0, 0, 0], 0, {BOLTING_TILT: math.radians(80)}, 2.1875 * 10),
        ("task2", [0, 0, 0], 0, {}, 0.025),
        ("task1", [0, 0, 0.1], 0, {2: 0.6}, 2.1875 * 10),
        ("task1", [0, 0, 0], 0, {2: 0.01}, math.sqrt(7.51319 * 0.01 / 0.25)),
        ("task1", [3, 4, 0], 0, {2: 0.6}, 2.1875 * 5 / 0.12),
    ],
)
def test_each_duration_rule_takes_its_slowest_term(boom, profile, way, degrees, change, unscaled):
    settings = load_settings({"planner": "direct", "profile": profile})
    joints = np.array([change.get(joint, 0.0) for joint in range(8)])
    seconds = duration(
        np.array(way), math.radians(degrees), joints, [BOLTING_TILT], boom.rates(profile), settings
    )
    assert -1e-6 < seconds - {"task1": 1.7, "task2": 1.9}[profile] * unscaled < 0.005


def test_crossing_gets_the_raised_fallback_and_a_warning(plan):
    itinerary = plan("crossing")
    hop = hops(itinerary)[1]
    escape, mid = hop.waypoints[1:3]
    raised = [escape + share * (mid - escape) + [0, 0, 0.6] for share in (0.2, 0.5, 0.8)]
    np.testing.assert_allclose(hop.detours[:3], raised)
    assert not hop.accepted
    assert "target right, and the raised fallback failed its audit" in itinerary.notes[0]
    assert len(hops(plan("crossing", depth=2))[1].detours) > len(hop.detours)
    assert not len(hops(plan("crossing", planner="direct"))[1].detours)


@pytest.mark.parametrize(("offset", "added"), [(0.9, 1), (0.0, 3)])
def test_an_accepted_detour_clears_what_the_direct_path_hits(plan, boom, scene, offset, added):
    def least_margin(hop):
        inverse, knots = InverseKinematics(boom), hop.reference
        poses = zip(knots.positions, knots.orientations, knots.postures, strict=True)
        qs = [inverse.damped(*pose, {BOLTING_TILT: 0.0}).q for pose in poses]
        return scene.margins(np.array(qs)).min()

    targets = [level(1.7, 2.1), level(-2.0, 2.1)]
    hop = hops(plan(targets, offset=offset))[1]
    assert (len(hop.detours), hop.accepted) == (added, True)
    assert least_margin(hop) > 0 > least_margin(hops(plan(targets, planner="direct"))[1])


def test_the_23_distances_stand_in_for_the_whole_rod(boom, scene):
    screen = Screen.shipped(boom)
    qs = np.random.default_rng(7).uniform(boom.lower, boom.upper, (20_000, 8))
    of_the_rod = ["long_rig_rod" in name for name in boom.pair_names]
    whole = scene.margins(qs)[:, scene.pairs][:, of_the_rod].min(axis=1)
    screened = screen.measure(qs)[0].min(axis=1) - scene.safe_distance
    near = abs(whole) < 0.02
    assert len(screen.names) == 23
    assert near.sum() > 100
    np.testing.assert_allclose(screened[near], whole[near], atol=0.005)


def test_a_urdf_without_the_screened_capsules_is_refused(boom):
    with pytest.raises(InputError, match="needs the capsules base_plate"):
        Screen.shipped(Boom(boom.urdf.replace("base_plate", "plate")))


@pytest.mark.parametrize(("first", "last"), [(179, -179), (90, -90), (-90, 90), (0, 179)])
def test_the_roll_never_wraps(plan, boom, first, last):
    start, goal = np.tile(np.radians([-10, 45, 0, 30, 0, 0, 90, 0]), (2, 1))
    start[ROLL], goal[ROLL] = np.radians([first, last])
    start[[2, 7]] = goal[[2, 7]] = 0.6
    target = Target("rolled", *boom.pose(goal), {ROLL: goal[ROLL]})
    (hop,) = hops(plan([target], start, "direct"))
    reference = hop.reference
    turned = Rotation.from_quat(reference.orientations)
    steps = (turned[1:] * turned[:-1].inv()).as_rotvec(degrees=True)
    roll_axis = boom.jacobian(start)[3:, ROLL]
    assert steps.sum(axis=0) == pytest.approx((last - first) * roll_axis, abs=0.01)
    assert np.degrees(np.linalg.norm(reference.twists[:, 3:], axis=1).max()) <= 8


def test_a_target_equal_to_the_start_only_holds(plan, boom):
    (hop,) = hops(plan([Target("here", *boom.pose(boom.home))]))
    assert hop.reference.duration < 3.1
    assert np.ptp(hop.reference.positions, axis=0).max() < 1e-9


def test_a_joint_without_a_schedule_moves_only_if_it_must(plan):
    sideways = read_tour("task1").targets[0]
    targets = [
        Target("a", np.array([7, 2.0, 3]), AHEAD),
        Target("b", sideways.position, sideways.orientation),
    ]
    tilts = [hop.reference.postures[-1, BOLTING_TILT] for hop in hops(plan(targets))]
    assert tilts[0] == 0 < tilts[1]


def test_a_path_beyond_reach_and_a_loose_schedule_are_noted(scene, boom):
    top = np.radians([0, 55, 0, 0, 0, 0, 0, 0]) + np.array([0, 0, 1.2, 0, 0, 0, 0, 1])
    tour = Tour("mine", "task2", (Target("top", *boom.pose(top), {ROLL: 0.0}),))
    chosen = {"planner": "direct", "tracking.scheduled_joints": ["bolting_tilt"]}
    notes = plan_tour(tour, scene, load_settings(chosen)).notes
    assert "path to top leaves the boom's reach" in notes[0]
    assert "schedules feed_roll" in notes[1]


def test_the_default_planner_is_the_optimal_one(plan):
    assert plan("crossing", planner="optimal").duration < plan("crossing").duration / 5
