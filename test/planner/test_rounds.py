from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from reference_checks import assert_within_limits, postures
from scipy.spatial.transform import Rotation

from benchmarks.drifts import drift
from benchmarks.rounds import run_round
from sb60_core.errors import InputError, UnreachableError
from sb60_core.joints import BOLTING_TILT, ROLL
from sb60_core.settings import load_settings
from sb60_description.boom import SHIPPED_URDF, Boom
from sb60_description.tunnel import Carrier, Hole
from sb60_planner.optimal.motion import MotionPlanner
from sb60_planner.readers import read_plan
from sb60_planner.rounds import check_round, plan_round
from sb60_planner.rounds.setups import smallest_covers

QUICK = load_settings({"search.effort": 0.15, "hold": 0})
SMALL = drift(4.4, 4.2, spacing=1.5)
BOX = np.array([[-3.0, -0.5], [3.0, -0.5], [3.0, 5.2], [-3.0, 5.2]])


@pytest.fixture(scope="module")
def shipped():
    return read_plan("drift_5x4.6")


def order(itinerary):
    return [hop.target.name for setup in itinerary.setups for hop in setup.hops]


def with_hole(plan, name, collar, way=(4.0, 0, 0)):
    return replace(plan, holes=(*plan.holes, Hole(name, np.array(collar), np.add(collar, way))))


def assert_sound(itinerary, plan, boom, settings=QUICK):
    """Each hole is drilled or listed once, and every move keeps every rule."""
    holes = {hole.id: hole for hole in plan.holes}
    assert sorted([*order(itinerary), *itinerary.skipped]) == sorted(holes)
    for index, setup in enumerate(itinerary.setups):
        scene, q = itinerary.scene(boom, settings, index), boom.home
        for hop in setup.hops:
            qs, hole = postures(hop.reference, 0.02), holes[hop.target.name]
            assert qs[0] == pytest.approx(q)
            assert scene.margins(qs).min() > 0
            assert not qs[:, BOLTING_TILT].any()
            assert_within_limits(boom, hop.reference)
            tip, tool = boom.pose(q := qs[-1])
            assert np.linalg.norm(setup.carrier.to_tunnel(tip) - hole.collar) < 0.0005
            drill = setup.carrier.rotation @ Rotation.from_quat(tool).apply([1, 0, 0])
            assert drill == pytest.approx(hole.axis, abs=1e-9)


def test_the_shipped_round_is_quick_and_needs_two_setups(boom, shipped):
    itinerary = plan_round(shipped, boom, load_settings({"hold": 0}))
    assert_sound(itinerary, shipped, boom)
    assert len(itinerary.setups) == 2
    assert itinerary.duration / len(shipped.holes) < 3.0
    # To the last digits, so that no work on scans or shifts changes a plain round unnoticed.
    assert itinerary.duration == pytest.approx(152.302899465052, abs=1e-9)
    floor = {hole.id for hole in shipped.holes if hole.kind == "floor"}
    for hop in (hop for setup in itinerary.setups for hop in setup.hops):
        assert hop.target.name not in floor or abs(hop.reference.postures[-1, ROLL]) > 1


@pytest.mark.parametrize(
    "plan", [drift(4, 3.8), drift(6, 5.2), drift(5, 4.5, 1.2, 0.25)], ids=lambda plan: plan.name
)
def test_other_widths_and_an_uneven_face(boom, plan):
    itinerary = plan_round(plan, boom, QUICK)
    assert_sound(itinerary, plan, boom)
    assert len(itinerary.setups) <= 2


@pytest.mark.parametrize(("plant", "error", "most"), [("ideal", 1e-3, 5), ("hydraulic", 2e-3, 8)])
def test_a_round_runs_clear_in_closed_loop(boom, plant, error, most):
    settings, plan = load_settings({"search.effort": 0.3, "hold": 0.2, "plant": plant}), drift(4, 4)
    figures = run_round(plan_round(plan, boom, settings), boom, settings)
    assert figures.collar_error < error and np.degrees(figures.axis_error) < 0.05
    assert figures.margin > 0 and figures.face_margin > 0
    assert figures.travel_s < most * len(plan.holes)


def test_the_same_seed_gives_the_same_round(boom):
    first, again, other = (
        replace(plan_round(SMALL, boom, replace(QUICK, seed=seed)), planning_s=0).to_json()
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_pinned_order_is_the_files(boom):
    itinerary = plan_round(SMALL, boom, QUICK, keep_order=True)
    assert_sound(itinerary, SMALL, boom)
    assert order(itinerary) == [hole.id for hole in SMALL.holes]


def test_given_setups_are_used_even_askew(boom, shipped):
    carriers = [Carrier(-7.4, -1.0, 4.0), Carrier(-7.4, 1.0, -3.0)]
    itinerary = plan_round(shipped, boom, QUICK, carriers=carriers)
    assert_sound(itinerary, shipped, boom)
    assert [setup.carrier for setup in itinerary.setups] == carriers


def test_a_given_setup_that_gets_no_hole_is_noted(boom):
    carriers = [Carrier(-12.0, 0.0), Carrier(-7.2, -1.0)]
    itinerary = check_round(SMALL, boom, QUICK, carriers=carriers)
    assert [setup.carrier for setup in itinerary.setups] == carriers[1:]
    assert itinerary.notes == ("The set-up (-12, 0, 0°) gets no hole.",)


@pytest.mark.parametrize("keep_order", [False, True])
def test_holes_in_line_with_the_pivot_are_refused_or_skipped(boom, shipped, keep_order):
    options = {"carriers": [Carrier(-7.2, -1.5)], "keep_order": keep_order}
    itinerary = plan_round(shipped, boom, QUICK, skip_unreachable=True, **options)
    assert_sound(itinerary, shipped, boom)
    assert "long_rig_rod is" in itinerary.skipped["47"]
    with pytest.raises(UnreachableError, match="--skip-unreachable") as refusal:
        plan_round(shipped, boom, QUICK, **options)
    for name, cause in itinerary.skipped.items():
        assert f"hole {name}: {cause}" in str(refusal.value)


def test_each_kind_of_cause_is_named(boom):
    plan = with_hole(SMALL, "steep", (0.0, 0.3, 2.9), (0.3, 4, 0))
    plan = with_hole(plan, "outside", (0.0, 3.0, 2.0))
    plan = with_hole(plan, "backwards", (0.0, 1.0, 1.2), (-4, 0, 0))
    itinerary = check_round(plan, boom, QUICK, outline=BOX)
    assert_sound(itinerary, plan, boom)
    assert itinerary.skipped.keys() == {"steep", "outside", "backwards"}
    assert "would have to stand at" in itinerary.skipped["steep"]
    assert "collar is 0 mm inside the outline" in itinerary.skipped["outside"]
    assert "points away" in itinerary.skipped["backwards"]


def test_a_round_with_no_reachable_hole_is_refused_even_when_skipping(boom):
    with pytest.raises(UnreachableError, match=f"{len(SMALL.holes)} of {len(SMALL.holes)} holes"):
        plan_round(SMALL, boom, QUICK, carriers=[Carrier(-12.0, 0.0)], skip_unreachable=True)


def test_one_hole_needs_one_setup(boom):
    plan = with_hole(replace(SMALL, holes=()), "only", (0.0, 1.0, 3.0))
    itinerary = plan_round(plan, boom, QUICK, outline=BOX)
    assert_sound(itinerary, plan, boom)
    assert len(itinerary.setups) == 1


@pytest.mark.parametrize(
    ("plan", "options", "text"),
    [
        (drift(3, 2.5), {}, "does not fit into the tunnel at home.* / wall is.*--outline"),
        (SMALL, {"carriers": [Carrier(-7.2, 2.0)]}, r"set-up \(-7.2, 2, 0°\).* / wall is"),
        (SMALL, {"carriers": [Carrier(-6.0, 0.0)]}, "tip / face"),
        (SMALL, {"carriers": [Carrier(-7.2, 0.0, 180)]}, "faces away"),
        (SMALL, {"carriers": [Carrier(np.nan, 0.0)]}, "finite"),
        (SMALL, {"outline": np.insert(BOX, 1, [0.0, 3.0], axis=0)}, "does not fit"),
        (SMALL, {"collar_shift": -0.1}, "--collar-shift must be from 0 to 2"),
        (replace(SMALL, holes=()), {}, "no holes"),
    ],
)
def test_impossible_requests_are_refused_with_their_cause(boom, plan, options, text):
    with pytest.raises(InputError, match=text):
        plan_round(plan, boom, QUICK, **options)


def test_other_lengths_and_a_tilted_mount_need_no_change():
    text = SHIPPED_URDF.read_text()
    longer = Boom(text.replace('"0.1 -2.6 0"', '"0.1 -3.0 0"').replace('"0 0 2.4"', '"0 0 2.6"'))
    assert_sound(plan_round(SMALL, longer, QUICK), SMALL, longer)
    tilted = Boom(text.replace('1.8904" rpy="0 0', '1.8904" rpy="0.1 0'))
    assert_sound(plan_round(SMALL, tilted, QUICK), SMALL, tilted)


@pytest.mark.parametrize(("refusals", "skipped"), [(1, set()), (100, {"3"})])
def test_a_configuration_without_a_path_is_replaced(boom, monkeypatch, refusals, skipped):
    plan, refused = MotionPlanner.plan, []

    def failing(self, start, goal, legs):
        tip = self.scene.carrier.to_tunnel(boom.pose(goal)[0])
        if np.linalg.norm(tip - SMALL.holes[2].collar) < 0.01:
            if len(refused) < refusals:
                refused.append(goal.copy())
            if any(abs(goal - q).max() < 0.2 for q in refused):
                return None
        return plan(self, start, goal, legs)

    monkeypatch.setattr(MotionPlanner, "plan", failing)
    itinerary = check_round(SMALL, boom, QUICK)
    assert_sound(itinerary, SMALL, boom)
    assert refused and itinerary.skipped.keys() == skipped


@pytest.mark.parametrize("density", [0.95, 0.7, 0.35])
def test_covers_are_as_small_as_trying_every_set_shows(density):
    random = np.random.default_rng(0)
    table = random.random((12, 20)) < density
    table = table[:, table.any(axis=0)]
    sets = (rows for size in range(1, 13) for rows in combinations(range(12), size))
    least = len(next(rows for rows in sets if table[list(rows)].any(axis=0).all()))
    covers = smallest_covers(table, 16, random)
    assert covers
    assert all(len(rows) == least and table[rows].any(axis=0).all() for rows in covers)


@pytest.mark.parametrize(
    ("chosen", "text"),
    [
        ({"safety.safe_distance": 0.26}, "home, where feed_tilt / cradle has a margin of -10.0 mm"),
        ({"tunnel.axis_distance": 0.003}, "axis_distance .* 2.5 times safety.standoff"),
    ],
)
def test_parameters_that_leave_the_barrier_no_room_are_refused(boom, chosen, text):
    with pytest.raises(InputError, match=text):
        plan_round(SMALL, boom, load_settings(chosen))


def test_a_stray_collar_is_named(boom):
    plan = with_hole(SMALL, "stray", (-0.3, 1.0, 3.0))
    assert "0.30 m beyond that of hole stray" in check_round(plan, boom, QUICK).notes[0]
