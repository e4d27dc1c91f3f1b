import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sb60
from sb60_analysis.metrics.digest import Digest
from sb60_cbf_controller.barriers import add_row
from sb60_cbf_controller.records import MAX_ROWS
from sb60_description.inverse import InverseKinematics
from sb60_planner.optimal.motion import MotionPlanner

ROOT = Path(__file__).parents[2]
DETOUR = {"planner": "detour", "barrier": "paper"}


def test_a_tour_is_planned_and_run_in_a_few_lines(tmp_path):
    run = sb60.run(sb60.plan("task2"), tmp_path / "run")
    assert run.succeeded
    assert [row["status"] for row in run.summary["targets"]] == ["reached"] * 3
    assert (tmp_path / "run/report.html").exists()
    assert all(hasattr(sb60, name) for name in sb60.__all__)
    with pytest.raises(sb60.InputError, match="task2 is a tour, and keep_order is for rounds"):
        sb60.plan("task2", keep_order=True)


def test_the_filter_keeps_the_distance_of_its_settings_not_its_scenes(boom, scene):
    settings = sb60.load_settings({"safety.safe_distance": 0.24})
    safety, plant = sb60.SafetyFilter(scene, settings), sb60.Plant(boom, settings)
    for _ in range(1500):
        plant.command(safety.filter(plant.positions, [0, 0, 0, -1, 0, 0, 0, 0]))
        plant.advance(5)
    assert scene.margins(plant.positions)[scene.pairs].min() + 0.22 == pytest.approx(
        0.242, abs=1e-3
    )


@pytest.mark.parametrize(
    "name",
    [
        "safety.safe_distance",
        "safety.obstacle_distance",
        "tunnel.wall_distance",
        "tunnel.face_distance",
        "tunnel.axis_distance",
    ],
)
@pytest.mark.parametrize("user", [sb60.SafetyFilter, MotionPlanner, Digest])
def test_settings_win_over_every_distance_that_a_scene_holds(boom, user, name):
    x, y, z = boom.pose(boom.home)[0]
    hole = sb60.Hole("1", np.array([0, y + 0.08, z]), np.array([4, y + 0.08, z]))
    place = sb60.Tunnel.around([hole], 4.0), sb60.Carrier(-x - 0.08, 0)
    usual, settings = (
        sb60.Scene(boom, sb60.load_settings(), *place),
        sb60.load_settings({name: 0.15}),
    )
    found = user(usual, settings).scene.margins(boom.home)
    assert (found == sb60.Scene(boom, settings, *place).margins(boom.home)).all()
    assert (found != usual.margins(boom.home)).any()


def test_a_scene_alone_keeps_its_own_distances(boom):
    scene = sb60.Scene(boom, sb60.load_settings({"safety.safe_distance": 0.24}))
    assert sb60.SafetyFilter(scene).scene is scene


@pytest.mark.parametrize(
    ("settings", "seconds"),
    [
        (sb60.load_settings(DETOUR), 561),
        (replace(sb60.load_settings(DETOUR), hold=2.0), 556),
        (sb60.load_settings(DETOUR | {"profile": "task2"}), 598),
    ],
    ids=["the tour's", "changed in Python", "the user's"],
)
def test_a_tour_brings_its_profile_unless_the_user_chose_one(scene, settings, seconds):
    itinerary = sb60.plan_tour(sb60.read_tour("task1"), scene, settings)
    assert itinerary.duration == pytest.approx(seconds, abs=1)


def knots(count=3, **wrong):
    parts = {"positions": 3, "orientations": 4, "twists": 6, "postures": 8, "posture_rates": 8}
    arrays = {name: np.full((count, size), 0.5) for name, size in (parts | wrong).items()}
    return sb60.Reference.build(np.arange(3.0), **arrays)


SETTINGS, SEVEN, LEVEL = sb60.load_settings(), np.zeros(7), np.array([0, 0, 0, 1.0])
MISSHAPEN = {
    "postures": lambda scene: knots(postures=7, posture_rates=9),
    "posture rates": lambda scene: knots(posture_rates=7),
    "twists": lambda scene: knots(twists=3),
    "knots": lambda scene: knots(count=2),
    "follow": lambda scene: sb60.Controller(scene, SETTINGS).follow(sb60.Reference(np.eye(28))),
    "measure": lambda scene: sb60.Controller(scene, SETTINGS).measure(0.0, np.zeros(1)),
    "margins": lambda scene: scene.margins(np.zeros((8, 7))),
    "flat margins": lambda scene: scene.margins(np.zeros(16)),
    "gradients": lambda scene: scene.gradients(np.zeros((2, 8))),
    "trace": lambda scene: scene.boom.trace(np.zeros((8, 7))),
    "pose": lambda scene: scene.boom.pose(SEVEN),
    "jacobian": lambda scene: scene.boom.jacobian(SEVEN),
    "target": lambda scene: sb60.Target("T", np.zeros(2), LEVEL),
    "hole": lambda scene: sb60.Hole("1", np.zeros(3), np.zeros(2)),
    "start": lambda scene: sb60.plan_tour(sb60.read_tour("task2"), scene, SETTINGS, SEVEN),
    "goal": lambda scene: MotionPlanner(scene, SETTINGS).plan(scene.boom.home, SEVEN),
    "pose to solve": lambda scene: InverseKinematics(scene.boom).damped(LEVEL, LEVEL, np.zeros(8)),
    "plant": lambda scene: sb60.Plant(scene.boom, SETTINGS, np.zeros(1)),
    "command": lambda scene: sb60.Plant(scene.boom, SETTINGS).command(np.zeros(1)),
    "digest": lambda scene: Digest(scene, SETTINGS).add_states(np.arange(3.0), np.zeros((2, 8))),
}


@pytest.mark.parametrize("case", MISSHAPEN)
def test_no_wrong_shape_reaches_a_kernel(scene, case):
    with pytest.raises(sb60.InputError, match="must have the shape"):
        MISSHAPEN[case](scene)


def test_with_every_row_taken_the_loosest_goes_even_if_it_is_the_new_one(scene):
    work = sb60.SafetyFilter(scene, sb60.load_settings({"barrier": "paper"})).work
    work.problem.row_count, work.problem.lower[:], work.problem.upper[:] = 0, -1e3, 1e3
    values = np.random.default_rng(0).permutation(3 * MAX_ROWS) / 1000
    for value in values:
        add_row(work, 0, value, np.ones(8))
    assert sorted(work.problem.bounds) == pytest.approx(10 * np.sort(values)[:MAX_ROWS])


def test_mypy_sees_into_a_kernel(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "slips.py").write_text(
        "from sb60_description.kinematics import place\n"
        "from sb60_description.records import Geometry, Placement\n"
        "def slip(geometry: Geometry, at: Placement) -> None:\n"
        "    at.pionts[0, 0] = geometry.chain.radius[0]\n"
        "    place(at, at.q, geometry)\n"
    )
    command = [sys.executable, "-m", "mypy", tmp_path / "slips.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    assert '"Placement" has no attribute "pionts"' in said
    assert 'incompatible type "Placement"; expected "Geometry"' in said


def test_a_default_does_not_undo_a_distance_that_was_chosen_for_the_scene(boom):
    scene = sb60.Scene(boom, sb60.load_settings({"safety.safe_distance": 0.24}))
    assert scene.under(sb60.load_settings({"plant": "hydraulic"})).safe_distance == 0.24
    assert scene.under(sb60.load_settings({"safety.safe_distance": 0.22})).safe_distance == 0.22
