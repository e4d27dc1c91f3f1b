"""Tours and rounds with URDFs that differ from the shipped one."""

import numpy as np
import pinocchio as pin
import pytest
from reference_checks import assert_within_limits, postures
from urdf_variants import Variant

from benchmarks.drifts import drift
from sb60_core.errors import InputError, UnreachableError
from sb60_core.joints import BOLTING_TILT, DOF, EXTENSION, JOINTS, ROLL
from sb60_core.settings import load_settings
from sb60_description.inverse import InverseKinematics
from sb60_description.itinerary import Target
from sb60_description.scene import Scene
from sb60_description.tunnel import Carrier
from sb60_planner.jobs import Tour
from sb60_planner.readers import read_tour
from sb60_planner.rounds import check_round
from sb60_planner.tours import plan_tour

QUICK = load_settings({"search.effort": 0.05, "hold": 0})
SMALL = drift(4.4, 4.2, spacing=2.2)


def scrambled(seed, misaligned=0.0):
    variant, random = Variant(), np.random.default_rng(seed)
    variant.misalign((*JOINTS, "base_fixed", "tool_fixed"), random, misaligned)
    variant.scramble(JOINTS, random)
    return variant


def tool_pose(boom, qs):
    """By Pinocchio, straight from the published text."""
    model = pin.buildModelFromXML(boom.urdf)
    data = model.createData()
    for q in qs:
        values = dict(zip(boom.names.joints, q, strict=True))
        pin.framesForwardKinematics(model, data, np.array([values[n] for n in model.names[1:]]))
        yield data.oMf[model.getFrameId("tool")].copy()


@pytest.mark.parametrize("misaligned", [0, 1e-4, 0.02])
@pytest.mark.parametrize("seed", range(4))
def test_the_closed_form_finds_any_boom_s_configuration(seed, misaligned):
    boom = scrambled(seed, misaligned).boom()
    inverse = InverseKinematics(boom)
    assert inverse.closed_form_holds()
    assert bool(inverse.drill_polisher().is_needed) == bool(misaligned)
    for q in np.random.default_rng(seed).uniform(boom.lower, boom.upper, (30, DOF)):
        found = inverse.closed_form(*boom.pose(q), q[BOLTING_TILT], q[EXTENSION])
        assert np.sin((found - q) / 2) == pytest.approx(0, abs=1e-8)


def test_the_shipped_boom_takes_the_short_way(boom):
    inverse = InverseKinematics(boom)
    assert inverse.lengths.is_straight
    assert not inverse.drill_polisher().is_needed


@pytest.mark.parametrize(
    ("variant", "reaches_all"),
    [
        (Variant().round_pi(), True),
        (scrambled(0, 0.01), True),
        (Variant().recount("feed_extension", -1, 0).recount("boom_zoom", -1, 1.2), True),
        (Variant().lock("bolting_tilt", 0.1).lock("feed_extension", 0.3), True),
        (Variant().lock("boom_zoom", 0.3), False),
        (Variant().fix("feed_roll"), False),
    ],
    ids=["1.571", "calibrated", "slides-negated", "feed-locked", "zoom-locked", "roll-fixed"],
)
def test_a_round_meets_its_collars(variant, reaches_all):
    boom, holes = variant.boom(), {hole.id: hole for hole in SMALL.holes}
    carriers = None if reaches_all else [Carrier(-7.1, -1.0), Carrier(-6.9, 0.0)]
    itinerary = check_round(SMALL, boom, QUICK, carriers=carriers)
    assert len(itinerary.skipped) <= (0 if reaches_all else len(holes) - 3)
    for index, setup in enumerate(itinerary.setups):
        scene, carrier = itinerary.scene(boom, QUICK, index), setup.carrier
        ends = tool_pose(boom, [hop.reference.postures[-1] for hop in setup.hops])
        for hop, pose in zip(setup.hops, ends, strict=True):
            hole = holes[hop.target.name]
            assert scene.margins(postures(hop.reference, 0.1)).min() > 0
            assert_within_limits(boom, hop.reference)
            miss = carrier.to_tunnel(pose.translation) - hole.collar
            assert miss == pytest.approx(-0.0003 * hole.axis, abs=1e-9)
            assert carrier.rotation @ pose.rotation[:, 0] == pytest.approx(hole.axis, abs=1e-9)


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        (Variant().set("feed_tilt", "axis", xyz="1 0 1"), "the axis of feed_tilt is 45° from"),
        (Variant().set("tool_fixed", "origin", rpy="0 0 0"), "X axis of tool is 90° from"),
    ],
)
def test_a_round_names_the_axis_that_is_too_far_off(variant, words):
    with pytest.raises(InputError, match=words):
        check_round(SMALL, variant.boom(), QUICK)


def test_a_continuous_roll_takes_the_short_way_round():
    boom = Variant().continuous("feed_roll").boom()
    qs = np.array([[0.4, 0.6, 1.0, -0.3, 0.2, roll, 0.0, 0.9] for roll in (2.9, -2.9)])
    tour = Tour("over", "task2", (Target("goal", *boom.pose(qs[1]), {BOLTING_TILT: 0.0}),))
    (hop,) = plan_tour(tour, Scene(boom, QUICK), QUICK, qs[0]).setups[0].hops
    assert hop.reference.postures[-1, ROLL] == pytest.approx(2 * np.pi - 2.9, abs=0.01)


def test_a_locked_joint_is_named_where_it_is_in_the_way():
    boom = Variant().fix("feed_roll").lock("bolting_tilt", 0).prefix("a_").boom()
    with pytest.raises(UnreachableError, match="a_bolting_tilt is scheduled at 90°"):
        plan_tour(read_tour("task2"), Scene(boom, QUICK), QUICK)
    rolled = Target("rolled", boom.pose(boom.home)[0], np.array([1.0, 0, 0, 0]))
    with pytest.raises(UnreachableError, match=r"rolled.*a_feed_roll is locked"):
        plan_tour(Tour("roll", "task2", (rolled,)), Scene(boom, QUICK), QUICK)
