"""Rounds in scanned rock, in dented outlines and with shifted collars."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scanned import ROUGH, margin_to_points, rough_tunnel, scan_of
from scipy.spatial.transform import Rotation

import sb60
from benchmarks.drifts import drift
from sb60_analysis.bags.playback import digest_bag
from sb60_bringup.cli import build_parser
from sb60_bringup.request import round_options
from sb60_cbf_controller.safety_filter import SafetyFilter
from sb60_core.errors import InputError
from sb60_core.reference import POSTURE, POSTURE_RATE
from sb60_core.settings import load_settings
from sb60_description.scene import Scene
from sb60_description.tunnel import Carrier, Hole, Tunnel
from sb60_planner.optimal.motion import MotionPlanner
from sb60_planner.rounds import plan_round
from sb60_planner.rounds.parking import check_carriers, grid_carriers
from sb60_planner.rounds.site import Site
from sb60_planner.scans.survey import scanned_tunnel

QUICK = load_settings({"search.effort": 0.1, "hold": 0.1})
BOX = np.array([[-3.0, -0.5], [3.0, -0.5], [3.0, 5.2], [-3.0, 5.2]])


def hole(name, y, z):
    return Hole(name, np.array([0, y, z], float), np.array([4, y, z], float))


@pytest.fixture(scope="module")
def job(boom):
    """Three holes of the plan, and one too near the wall."""
    left = sorted(ROUGH.plan.holes, key=lambda hole: -hole.collar[1])
    plan = replace(ROUGH.plan, holes=(*left[3:6], hole("wall", 2.7, 2.0)))
    options = {
        "scan": scan_of(ROUGH.points),
        "collar_shift": 0.6,
        "carriers": [Carrier(-7.3, 0, -3)],
    }
    return sb60.plan(plan, boom, QUICK, **options)


def test_a_scanned_round_is_drilled_recorded_and_judged_from_its_bag(job, tmp_path):
    summary = sb60.run(job, tmp_path / "run").summary
    assert summary["verdict"] == "done"
    _, _, z, _, pitch, _ = summary["setups"][0]["pose"]
    assert (z, pitch) == pytest.approx((-7.3 * np.tan(np.radians(5)), -5), abs=0.6, rel=0)
    assert z < -0.5
    moved = next(row for row in summary["targets"] if row["name"] == "wall")
    assert moved["position_error_mm"] < 1
    assert moved["shift_mm"] == pytest.approx(
        1e3 * np.hypot(*np.subtract(moved["collar"][1:], [2.7, 2]))
    )
    with (tmp_path / "run" / "holes.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["id"] == "wall")
    assert (float(row["shift_mm"]), row["planned_y"]) == (round(moved["shift_mm"], 4), "2.7000")
    digest = digest_bag(tmp_path / "run" / "setup_1" / "bag")
    least = digest.margins.least(digest.scene.walls)[0]
    assert 1e3 * least == pytest.approx(summary["min_wall_margin_mm"], abs=1e-3)
    assert 0 < least <= margin_to_points(digest.scene, digest.frames.rows[:, 1:], ROUGH.points)


@pytest.mark.parametrize("joint", [0, 1, 7])
def test_a_jog_stops_at_the_rock(job, joint):
    scene = job.itinerary.scene(job.boom, job.settings)
    hop = next(hop for hop in job.itinerary.setups[0].hops if hop.target.name == "wall")
    q, safety = hop.reference.knots[-1, POSTURE:POSTURE_RATE], SafetyFilter(scene, job.settings)
    qs = [q]
    for _ in range(400):
        qs.append(qs[-1] + job.settings.period * safety.filter(qs[-1], np.eye(8)[joint]))
    assert safety.obstacle.endswith(("rock", "face", "face zone"))
    assert scene.margins(qs).min() >= 0
    assert margin_to_points(scene, qs[::10], ROUGH.points) >= 0


def test_a_surveyed_pose_is_kept_and_turns_as_scipy_does(boom):
    words = "round p --pose -7.3 0 -0.6 -3 -5 1 --carrier -7.3 0 -3"
    given = round_options(build_parser().parse_args(words.split()), ROUGH.plan)["carriers"]
    surveyed, stood = check_carriers(Site(boom, QUICK, rough_tunnel()), given)
    assert surveyed.pose == (-7.3, 0, -0.6, -3, -5, 1)
    assert stood.z == pytest.approx(-0.64, abs=0.08)
    turn = Rotation.from_euler("ZYX", [-3, -5, 1], degrees=True)
    assert surveyed.rotation == pytest.approx(turn.as_matrix())
    assert surveyed.packed[12:] == pytest.approx(turn.inv().as_quat())


def test_a_blocked_heading_is_refused_with_the_place(boom):
    crate = np.mgrid[-9.2:-8.8:0.2, -2:3:0.2, -0.8:1:0.2].reshape(3, -1).T
    tunnel = scanned_tunnel(ROUGH.plan, scan_of(np.vstack([ROUGH.points, crate])), boom)
    with pytest.raises(InputError, match=r"blocked.*at \(-9\.[02]\d, .*\) in the scan"):
        grid_carriers(Site(boom, QUICK, tunnel))


def test_a_collar_moves_by_the_least_that_clears_the_wall(boom):
    plan = replace(drift(4.4, 4.2), holes=(hole("wall", 2.9, 2.0), hole("inner", 2.0, 2.0)))
    options = {"outline": BOX, "carriers": [Carrier(-7.2, 0.0)]}
    with pytest.raises(InputError, match="hole wall: its collar is 100 mm inside"):
        plan_round(plan, boom, QUICK, collar_shift=0.1, **options)
    wall, inner = plan_round(plan, boom, QUICK, collar_shift=0.5, **options).tunnel.holes
    # The cradle, up to 3.4 m behind the tip of a 4 m hole, needs its radius and 54 mm more.
    needed = (0.36 + 0.054 - 0.1) / (1 + 3.4 / 4)
    assert needed <= wall.shift < needed + 0.012
    assert (wall.end.tolist(), wall.collar[0], inner.planned) == ([4, 2.9, 2], 0, None)


def test_a_dent_is_rock_for_the_boom_and_for_the_carrier(boom):
    def dented(y, z):
        return Tunnel.surveyed(
            np.insert(BOX, 2, [[3, z - 0.1], [y, z], [3, z + 0.1]], 0), [hole("a", 0, 2)]
        )

    tip = boom.pose(boom.home)[0]
    scene = Scene(boom, QUICK, dented(2.0, tip[2]), Carrier(-7.2, 0.0))
    rod = scene.margins(boom.home)[scene.names.index("long_rig_rod / dent")]
    assert rod == pytest.approx(2.0 - tip[1] - 0.16 - 0.05, abs=1e-5)
    with pytest.raises(InputError, match=r"the carrier's .* / wall is \d+ mm too close"):
        check_carriers(Site(boom, QUICK, dented(0.92, 1.0)), [Carrier(-7.2, 0.0)])


def test_a_hop_in_rock_is_searched_again_until_it_is_short(boom, monkeypatch):
    search, durations = MotionPlanner.plan, []

    def unlucky(planner, *query, attempt):
        path = search(planner, *query)
        durations.append(path.duration)
        path.duration *= (1, 9, 1)[attempt]
        return path if attempt else None

    monkeypatch.setattr(MotionPlanner, "plan", unlucky)
    plan = replace(ROUGH.plan, holes=(hole("middle", 0, 2.2),))
    options = {"scan": scan_of(ROUGH.points), "carriers": [Carrier(-7.3, 0, -3)]}
    (setup,) = plan_round(plan, boom, QUICK, **options).setups
    assert len(durations) == 3
    assert setup.hops[0].reference.duration == pytest.approx(durations[0] + QUICK.hold, abs=0.05)
