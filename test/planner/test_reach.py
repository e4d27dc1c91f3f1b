import re
from dataclasses import replace

import numpy as np
import pytest

from sb60_core.errors import UnreachableError
from sb60_core.joints import BOLTING_TILT
from sb60_core.settings import load_settings
from sb60_description.itinerary import Target
from sb60_description.scene import Scene
from sb60_planner.reach import MAX_EXPLAINED, check_targets, explain, find_solutions
from sb60_planner.readers import read_tour
from sb60_planner.tours import plan_tour

AHEAD = np.array([0.0, 0.0, 0.0, 1.0])


def test_task1_as_printed_names_t2_to_t5_with_a_limit_and_a_distance(scene):
    with pytest.raises(UnreachableError) as refusal:
        check_targets(read_tour("task1_as_printed").targets, scene)
    lines = re.findall(r"(T\d): .*feed_swing is at its lower limit.* mm and", str(refusal.value))
    assert lines == ["T2", "T3", "T4", "T5"]
    assert "T1" not in str(refusal.value)


def test_the_pose_of_any_clear_configuration_is_reachable(boom, scene):
    qs = np.random.default_rng(3).uniform(boom.lower, boom.upper, (150, 8))
    for q in qs[scene.margins(qs).min(axis=1) > 0]:
        schedule = {BOLTING_TILT: q[BOLTING_TILT]}
        solutions = find_solutions(Target("t", *boom.pose(q), schedule), scene)
        assert boom.pose(solutions[0])[0] == pytest.approx(boom.pose(q)[0], abs=1e-4)


def test_a_target_further_away_is_missed_by_as_much_more(scene):
    texts = [explain(Target("t", np.array([x, 0.8, 2.8]), AHEAD), scene) for x in (10.0, 11.0)]
    near, far = (float(re.search(r"([\d.]+) mm", text)[1]) for text in texts)
    assert far - near == pytest.approx(1000, rel=0.05)
    assert "boom_zoom is at its upper limit (1.2 m)" in texts[0]


def test_a_pose_in_line_with_the_pivot_names_the_pair(scene):
    target = Target("t", np.array([7.0, 0.7, 2.2]), AHEAD, {BOLTING_TILT: 0.0})
    assert not len(find_solutions(target, scene))
    assert re.search(r"pair \w+ / long_rig_rod would be [\d.]+ mm inside", explain(target, scene))


def test_a_schedule_beyond_the_range_is_refused_and_every_target_is_named(boom, scene):
    count = MAX_EXPLAINED + 2
    targets = [Target(f"t{i}", *boom.pose(boom.home), {BOLTING_TILT: 2.0}) for i in range(count)]
    with pytest.raises(UnreachableError, match=r"scheduled at 114.6°.*limit of 90°") as refusal:
        check_targets(targets, scene)
    assert len(set(re.findall(r"\bt\d+", str(refusal.value)))) == count


@pytest.mark.parametrize(("barrier", "warned"), [("braking", True), ("paper", False)])
def test_a_target_nearer_than_the_barrier_rests_earns_a_note(boom, barrier, warned):
    settings = load_settings({"barrier": barrier, "safety.safe_distance": 0.249})
    target = Target("tight", *boom.pose(boom.home), {BOLTING_TILT: 0.0})
    tour = replace(read_tour("task2"), targets=(target,))
    notes = " ".join(plan_tour(tour, Scene(boom, settings), settings).notes)
    assert ("At tight, feed_tilt / cradle has a margin of only 1.0 mm" in notes) == warned
