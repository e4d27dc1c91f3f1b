"""The carrier, the floor and a tour's obstacles, from the file to the verdict."""

import numpy as np
import pytest

import sb60
from sb60_analysis.bags.playback import digest_bag
from sb60_analysis.markers.drawing import Drawing
from sb60_analysis.report.solid_mesh import solid_mesh

ACROSS = """
targets:
  - {name: left, position: [7.0, 2.6, 3.3], ypr_deg: [0, 0, 0]}
  - {name: right, position: [7.0, -1.0, 3.3], ypr_deg: [0, 0, 0]}
obstacles:
  - name: "<b>pillar"
    box: {position: [7.1, -0.2, 2], size: [0.6, 0.3, 4], ypr_deg: [20, 0, 0]}
  - capsule: {from: [0, 3.6, 4.5], to: [9, 3.6, 4.5], radius: 0.3}
"""


def settings(**chosen):
    return sb60.load_settings({"hold": 0.1} | chosen)


@pytest.fixture
def across(tmp_path):
    (tmp_path / "across.yaml").write_text(ACROSS)
    return sb60.read_tour(tmp_path / "across.yaml")


@pytest.mark.parametrize("plant", ["ideal", "hydraulic"])
@pytest.mark.parametrize(("tour", "body"), [("through_cab", "carrier"), ("through_floor", "floor")])
def test_the_planner_goes_round(tour, body, plant, tmp_path):
    summary = sb60.run(sb60.plan(tour, settings=settings(plant=plant)), tmp_path).summary
    assert (summary["verdict"], summary["samples_below_zero"]) == ("done", 0)
    assert 0 < summary[f"min_{body}_margin_mm"] < 500


def test_the_planner_goes_round_a_tours_own_obstacles(across, tmp_path):
    job = sb60.plan(across, settings=settings())
    summary = sb60.run(job, tmp_path / "run").summary
    assert (summary["verdict"], summary["samples_below_zero"]) == ("done", 0)
    assert 0 < summary["min_obstacle_margin_mm"] < 100
    scene = digest_bag(tmp_path / "run/bag").scene
    assert [solid.name for solid in scene.obstacles] == ["<b>pillar", "O2"]
    shown = Drawing(scene, job.settings).markers(0.0, scene.boom.home)
    assert [marker.shape for marker in shown if marker.namespace == "obstacles"] == [1, 3, 2, 2]
    corners = solid_mesh(scene.obstacles[1:]).reshape(-1, 3)
    assert np.ptp(corners, axis=0) == pytest.approx([9.6, 0.6, 0.6], abs=0.04)


@pytest.mark.parametrize(("barrier", "verdict"), [("paper", "crossed"), ("braking", "stopped")])
def test_the_papers_method_keeps_its_pairs_but_the_verdict_counts_all(
    across, barrier, verdict, tmp_path
):
    chosen = settings(planner="direct", barrier=barrier)
    job = sb60.plan(across, settings=chosen)
    assert "The braking barrier has to" in " ".join(job.itinerary.notes)
    summary = sb60.run(job, tmp_path).summary
    assert summary["verdict"] == verdict
    assert "long_rig_rod / obstacle" in summary["reason"]
    assert (summary["min_obstacle_margin_mm"] > 0) == (barrier == "braking")


@pytest.mark.parametrize("plant", ["ideal", "hydraulic"])
@pytest.mark.parametrize(
    ("start", "jog", "name"),
    [
        ([0, -0.3, 0.3, 0, 0, 0, 0, 0.3], {3: 1}, "long_rig_rod / floor"),
        ([0, 0, 0.6, 0.02, 0, 0, 0, 0.9], {2: -1, 7: -1}, "cradle / carrier"),
    ],
)
def test_a_jog_comes_to_rest_at_them(boom, plant, start, jog, name):
    chosen = settings(plant=plant)
    safety, simulated = sb60.SafetyFilter(settings=chosen), sb60.Plant(boom, chosen, start)
    wish, seen = [jog.get(joint, 0) for joint in range(8)], []
    for _ in range(4000):
        simulated.command(safety.filter(simulated.positions, wish))
        simulated.advance(5)
        seen.append(simulated.positions.copy())
    margins = safety.scene.margins(np.array(seen))
    assert 0 < margins.min() <= margins[-1, safety.scene.names.index(name)] < 0.005
    assert safety.obstacle == name


@pytest.mark.parametrize(
    ("position", "cause"),
    [
        ([-1.7, 0, 2.1], r"inside the carrier \(cab\)"),
        ([5, 1, -0.5], "inside the floor"),
        ([6, 1, 0.1], "100 mm from the floor, and long_rig_rod needs 210 mm"),
        ([7.1, -0.2, 3], r"inside the obstacle \(<b>pillar\)"),
    ],
)
@pytest.mark.parametrize("planner", ["optimal", "detour"])
def test_a_target_inside_one_is_refused_with_that_cause(across, planner, position, cause):
    target = sb60.Target("T", np.array(position), np.array([0, 0, 0, 1.0]))
    tour = sb60.Tour("buried", "task2", (target,), obstacles=across.obstacles)
    with pytest.raises(sb60.UnreachableError, match=f"T: it lies {cause}"):
        sb60.plan(tour, settings=settings(planner=planner))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("size: [0.6, 0.3, 4]", "size: [600, 300, 4000]", "line 7: size of the box .* millimetres"),
        ("size: [0.6, 0.3, 4]", "size: [0.6, 0, 4]", "line 7: size of the box .* above zero"),
        ("radius: 0.3", "radius: -1", "line 8: radius of the capsule 'O2' must be metres"),
        (", radius: 0.3", "", "line 8: the capsule 'O2' lacks radius"),
        ("- capsule:", "- capsle:", "line 8: obstacle 2 .* .did you mean 'capsule'"),
        ('"<b>pillar"', "O2", "line 8: .*O2"),
    ],
)
def test_a_bad_obstacle_is_refused_with_its_place(tmp_path, old, new, words):
    (tmp_path / "bad.yaml").write_text(ACROSS.replace(old, new))
    with pytest.raises(sb60.InputError, match=f"bad.yaml, {words}"):
        sb60.read_tour(tmp_path / "bad.yaml")
