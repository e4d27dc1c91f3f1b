import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sb60_core.errors import InputError
from sb60_core.joints import BOLTING_TILT
from sb60_planner.jobs import DrillPlan, Tour
from sb60_planner.readers import read_job, read_plan, read_tour

POSE = "position: [7, 1, 3], ypr_deg: [0, 0, 0]"


@pytest.fixture
def read(tmp_path):
    def read_targets(*targets, head=""):
        lines = "".join(f"  - {{{target}}}\n" for target in targets)
        (tmp_path / "mine.yaml").write_text(f"{head}targets:\n{lines}", "utf-8")
        return read_tour(tmp_path / "mine.yaml")

    return read_targets


def test_a_shipped_tour_has_zyx_angles_and_si_schedules():
    tour = read_tour("task2")
    assert (tour.name, tour.profile, len(tour.targets)) == ("task2", "task2", 3)
    first = tour.targets[0]
    angles = Rotation.from_quat(first.orientation).as_euler("ZYX", degrees=True)
    assert angles == pytest.approx([57.0744, -29.5782, -15.3470])
    assert first.schedule == {BOLTING_TILT: pytest.approx(np.pi / 2)}


def test_names_stay_text_and_default_to_their_number(read):
    names = ["no", "007", "1.10", "null", "2026-01-02", "=1+1"]
    tour = read(*(f"name: {name}, {POSE}" for name in names), POSE)
    assert [target.name for target in tour.targets] == [*names, "T7"]


def test_case_named_components_and_quoted_numbers_change_nothing(read):
    typed = "Position: {Z: '3,0', x: 7, y: 1}, YPR-deg: {roll: 0, yaw: 090, pitch: 0}"
    tour = read(typed, head="Profile: TASK1\nformat_version: 1\n")
    assert tour.profile == "task1"
    assert tour.targets[0].position.tolist() == [7, 1, 3]
    assert tour.targets[0].orientation == pytest.approx([0, 0, 0.5**0.5, 0.5**0.5])


@pytest.mark.parametrize("quaternion", ["[0, 0, 0.7, 0.7]", "[0, 0, -0.707, -0.707]"])
def test_a_rounded_or_negated_quaternion_is_accepted(read, quaternion):
    (target,) = read(f"position: [7, 1, 3], quaternion: {quaternion}").targets
    assert abs(target.orientation) == pytest.approx([0, 0, 0.5**0.5, 0.5**0.5])


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("position: [7, 1, 3], quaternion: [0, 0, 0, 0]", "has length 0"),
        ("position: [7, 1, 3], quaternion: [0, 0, .nan, 1]", "finite numbers, not '.nan'"),
        ("position: [7, 1, 3]", "exactly one of ypr_deg and quaternion"),
        (f"{POSE}, quaternion: [0, 0, 0, 1]", "exactly one"),
        ("position: [7000, 1000, 3000], ypr_deg: [0, 0, 0]", "'T2' looks like millimetres"),
        ("position: [7,5, 1,0, 3,2], ypr_deg: [0, 0, 0]", "not 6; write decimals with a point"),
        ("position: [7, yes, 3], ypr_deg: [0, 0, 0]", "not 'yes'"),
        ("position: 7, ypr_deg: [0, 0, 0]", "must be a list"),
        ("position: [7, 1, 3], ypr_deg: [9000, 0, 0]", "within ±720"),
        ("postion: [7, 1, 3]", "did you mean 'position'"),
        ("ypr_deg: [0, 0, 0]", "target 2 lacks position"),
        (f"{POSE}, ypr-deg: [1, 0, 0]", "ypr_deg twice"),
        (f"{POSE}, schedule_deg: {{bolt_tilt: 0}}", "did you mean 'bolting_tilt'"),
        (f"{POSE}, name: T1", "'T1' is a duplicate; line 2"),
        (f'{POSE}, name: "a\\nb"', "line break"),
    ],
)
def test_a_faulty_target_is_named_with_its_line(read, target, cause):
    with pytest.raises(InputError, match=f"mine.yaml, line 3: .*{cause}"):
        read(POSE, target)


@pytest.mark.parametrize(
    ("head", "count", "cause"),
    [
        ("profile: task3\n", 1, "valid choices: task1, task2"),
        ("format_version: 2\n", 1, "must be 1"),
        ("", 0, "lacks targets"),
        ("", 10_001, "the limit is 1 to 10,000"),
    ],
)
def test_a_faulty_tour_is_refused(read, head, count, cause):
    with pytest.raises(InputError, match=cause):
        read(*[POSE] * count, head=head)


def test_a_file_wins_over_a_shipped_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "task1").write_text(f"targets: [{{{POSE}}}]")
    (tmp_path / "task2").mkdir()
    assert [len(read_job(name).targets) for name in ("task1", "task2")] == [1, 3]


def test_a_wrong_name_or_kind_says_what_would_work():
    assert [type(read_job(name)) for name in ("crossing", "drift_5x4.6")] == [Tour, DrillPlan]
    for reader, name, cause in [
        (read_tour, "crosing", "did you mean 'crossing'"),
        (read_tour, "drift_5x4.6", "sb60 round"),
        (read_plan, "task2", "sb60 tour"),
    ]:
        with pytest.raises(InputError, match=cause):
            reader(name)
