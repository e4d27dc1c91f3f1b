"""Rounds of several booms, rehearsed without a plant."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.drifts import drift
from benchmarks.sharing import Stage
from sb60_core.errors import InputError, Sb60Error
from sb60_core.settings import load_settings
from sb60_core.telemetry import State
from sb60_description.itinerary import Itinerary
from sb60_description.rig import Rig
from sb60_description.steps import DRILLED, FAILED, LEFT, VISIT, WAIT
from sb60_description.tunnel import Carrier
from sb60_planner.drilling import drawn_time, expected_times
from sb60_planner.rounds import check_round, plan_round
from sb60_planner.rounds.sharing.rehearsal import Rehearsal

QUICK = load_settings({"search.effort": 0.1, "drill_rate": 2.5})
FACE = drift(5.6, 4.8, spacing=1.5)


@pytest.fixture(scope="module")
def twin():
    return Rig.load("sb60_twin")


@pytest.fixture(scope="module")
def stage(twin):
    stored = plan_round(FACE, twin[0], load_settings({"drill_rate": 2.5})).to_json()
    return Stage(Itinerary.from_json(stored), twin[0], QUICK)


def ends(played, *kinds):
    return [step.hole for each in played for _, step in each.steps if step.kind in kinds]


def least_gap(rig, first, own, second, others):
    """Between points on the capsules' axes, which is at most a little more than the truth."""
    clouds = []
    for boom, qs in ((rig[first], own), (rig[second], others)):
        axes, shares = boom.trace(qs).ends[:, 1:], np.linspace(0, 1, 20)[:, None]
        points = axes[:, :, :1] * (1 - shares) + axes[:, :, 1:] * shares
        radii = np.array([capsule.radius for capsule in boom.capsules[1:]])
        clouds += [points.reshape(-1, 3), np.tile(radii.repeat(20), len(qs))]
    a, ra, b, rb = clouds
    squares = (a**2).sum(1)[:, None] + (b**2).sum(1) - 2 * a @ b.T
    return (np.sqrt(squares.clip(0)) - ra[:, None] - rb).min()


def assert_apart(rig, played):
    """Each hop starts where its boom is, and no part of it is near where another then stands."""
    at = [boom.home for boom in rig]
    since = [(-np.inf, None)] * len(rig)
    for time, step in played.steps:
        if step.hop:
            assert step.hop.reference.postures[0] == pytest.approx(at[step.boom])
            path = step.hop.reference.postures[::6]
            for other in set(range(len(rig))) - {step.boom}:
                arrives, way = since[other]
                room = way if time < arrives - 1e-6 else at[other][None]
                assert least_gap(rig, step.boom, path, other, room) > 0.1
            at[step.boom] = step.hop.reference.postures[-1]
            since[step.boom] = time + step.hop.reference.arrival, path


def test_two_booms_drill_every_hole_far_sooner_than_one_could(stage, twin):
    played = stage.play(QUICK)
    assert sorted(ends(played, DRILLED)) == sorted(hole.id for hole in FACE.holes)
    alone = sum(drawn_time(hole, QUICK)[0] for hole in FACE.holes)
    assert alone / sum(each.seconds for each in played) > 1.5
    for each in played:
        assert_apart(twin, each)


def test_the_plan_holds_the_expected_times_and_the_draw_depends_on_seed_and_id(stage):
    hole = FACE.holes[-1]
    assert expected_times([hole], QUICK) == pytest.approx([20 + 60 * 4.3 / 2.5])
    references = [hop.reference for setup in stage.itinerary.setups for hop in setup.hops]
    assert [r.duration - r.arrival for r in references] == pytest.approx(
        [123.3] * len(references), abs=0.3
    )
    times = (
        np.array([drawn_time(hole, replace(QUICK, seed=seed))[0] for seed in range(300)]) / 123.2
    )
    assert 0.7 <= times.min() < 0.72 and 1.28 < times.max() <= 1.3
    assert drawn_time(hole, QUICK) == drawn_time(hole, QUICK)
    assert drawn_time(hole, QUICK) != drawn_time(replace(hole, id="other"), QUICK)


@pytest.mark.parametrize("seed", range(6))
def test_a_disturbed_round_ends_and_accounts_for_each_hole_once(stage, seed):
    played = stage.disturbed(seed, QUICK)
    begun = ends(played, DRILLED, FAILED)
    assert len(begun) == len(set(begun))
    assert set(ends(played, DRILLED, FAILED, LEFT)) == {hole.id for hole in FACE.holes}


def test_the_other_boom_takes_over_holes_while_one_is_paused(stage):
    def of_right(played):
        return sum(step.kind == VISIT and step.boom == 1 for _, step in played[0].steps)

    paused = stage.play(QUICK, iter([[(60.0, 0, State.PAUSED, 5000.0)], [], []]))
    assert of_right(paused) > of_right(stage.play(QUICK))
    assert len(ends(paused, DRILLED)) == len(FACE.holes)
    assert any(step.kind == WAIT and step.other == 0 for _, step in paused[0].steps)


def test_after_a_fault_the_other_boom_drills_on_and_each_hole_left_has_its_cause(stage):
    fault = [(60.0, 0, State.FAULT, 0.0)]
    played = stage.play(QUICK, iter([fault] * 3))
    later = [step for each in played for time, step in each.steps if time >= 60]
    assert {step.boom for step in later if step.hop} == {1}
    assert len(ends(played, FAILED)) == len(played)  # the holes that it was drilling
    left = [step for step in later if step.kind == LEFT]
    assert left and all("the left boom stopped (fault: rehearsed)" in step.cause for step in left)


def test_a_rehearsal_finds_a_deadlock():
    class Idler:
        is_done = False

        def answer(self, now, statuses):
            return ()

    with pytest.raises(Sb60Error, match="wait for each other"):
        Rehearsal(Idler(), 2)


def test_holes_are_begun_in_the_order_of_the_file_if_that_is_asked(twin):
    plan = plan_round(FACE, twin[0], QUICK, keep_order=True)
    played = Stage(plan, twin[0], QUICK).play(QUICK)
    begun = [s.hop.target.name for each in played for _, s in each.steps if s.kind == VISIT]
    assert begun == [hole.id for hole in FACE.holes]


def test_the_cut_of_a_low_face_is_drilled_from_hard_by_the_wall(twin):
    low = drift(5, 4)
    others = [hole.id for hole in low.holes if hole.id not in ("44", "47")]
    plan = plan_round(low, twin[0], QUICK, drilled=others)
    assert sorted(hop.target.name for setup in plan.setups for hop in setup.hops) == ["44", "47"]


def test_a_set_up_is_refused_if_any_boom_does_not_fit(twin):
    with pytest.raises(InputError, match="with the right boom at home"):
        check_round(FACE, twin[0], QUICK, carriers=[Carrier(-7.4, -1.0, -14.0)])
