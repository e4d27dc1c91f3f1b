import csv
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from sb60_bringup.cli import METHOD_CHOICES, main
from sb60_core.parameters import Settings
from sb60_core.schema import declarations
from sb60_description.boom import SHIPPED_URDF

PAPER = ("--planner", "detour", "--barrier", "paper")


@pytest.fixture
def sb60(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main(list(arguments))
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture
def summary(sb60, tmp_path):
    def run(*arguments, status=0):
        result = sb60(*arguments, "--out", "run", "--overwrite")
        assert result[0] == status, result[1]
        assert "run/report.html" in result[1]
        return json.loads((tmp_path / "run/summary.json").read_text())

    return run


def worst_target(summary):
    return max(row["position_error_mm"] for row in summary["targets"])


@pytest.mark.parametrize("solver", ["daqp", pytest.param("osqp", marks=pytest.mark.slow)])
def test_task2_gives_the_papers_figures(summary, solver):
    run = summary("tour", "task2", *PAPER, "--solver", solver)
    assert run["duration_s"] == pytest.approx(368.65, rel=1e-3)
    assert run["detour_waypoints"] == run["solver_failures"] == 0
    assert run["rms_position_mm"] <= 1.005
    assert run["max_position_mm"] <= 11.3
    assert run["min_margin_mm"] > 0
    assert worst_target(run) < 1


@pytest.mark.slow
def test_task1_reaches_its_five_targets(summary):
    run = summary("tour", "task1", *PAPER)
    assert len(run["targets"]) == 5
    assert worst_target(run) < 1
    assert run["min_margin_mm"] > -1


@pytest.mark.parametrize(
    "job",
    [("task1",), ("task2",), ("crossing",), ("crossing", "--planner", "direct")],
    ids=" ".join,
)
def test_the_shipped_tours_keep_their_margins_on_the_hydraulic_plant(summary, job):
    run = summary("tour", *job, "--plant", "hydraulic", "--seed", "5", "--hold", "0.5")
    assert worst_target(run) < 1
    assert run["min_margin_mm"] > 0


def test_crossing_a_margin_is_exit_status_1(summary):
    run = summary("tour", "crossing", "--planner", "direct", "--barrier", "off", status=1)
    assert run["min_margin_mm"] < -20


@pytest.mark.slow
def test_the_ablation_shows_what_the_barrier_is_for(summary):
    modes = {mode["mode"]: mode for mode in summary("ablate", "crossing", "--hold", "0")["modes"]}
    assert modes["Neither"]["min_margin_mm"] < -20
    assert min(modes[name]["min_margin_mm"] for name in ("Full", "Barrier only")) > -1
    assert modes["Planner only"]["detour_waypoints"] > modes["Neither"]["detour_waypoints"] == 0


@pytest.mark.parametrize(
    ("plant", "seconds"), [("ideal", 3.5), pytest.param("hydraulic", 8, marks=pytest.mark.slow)]
)
def test_a_round_drills_every_hole(summary, tmp_path, plant, seconds):
    run = summary("round", "drift_5x4.6", "--plant", plant, "--hold", "0")
    assert len(run["setups"]) == 2
    assert sum(len(setup["holes"]) for setup in run["setups"]) == 61
    assert worst_target(run) < 1
    assert run["min_margin_mm"] > 0
    assert run["duration_s"] < 61 * seconds  # simulated time
    with (tmp_path / "run/holes.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == 61


@pytest.mark.slow
def test_one_setup_misses_holes_and_says_which(sb60, summary, tmp_path):
    job = "drift_5x4.6", "--carrier", "-7.2", "-1.5", "0", "--hold", "0"
    status, text = sb60("check", *job)
    assert status == 2
    missed = text.count("cannot be reached: ")
    assert sb60("check", *job, "--skip-unreachable")[0] == 0
    assert sb60("round", *job, "--out", "run")[0] == 2
    assert not (tmp_path / "run").exists()
    assert len(summary("round", *job, "--skip-unreachable")["setups"][0]["holes"]) == 61 - missed


@pytest.mark.parametrize("command", ["tour", "check", "ablate"])
def test_task1_as_printed_is_refused_by_name(sb60, tmp_path, command):
    status, text = sb60(command, "task1_as_printed")
    assert status == 2
    refusal = text[text.index("sb60: ") :]
    assert [f"T{n}:" in refusal for n in range(1, 6)] == [False, True, True, True, True]
    assert not list(tmp_path.iterdir())


def test_a_refused_round_says_what_was_assumed_and_a_run_says_it_once(sb60):
    status, text = sb60("round", "drift_5x4.6", "--carrier", "0", "0", "0")
    assert (status, text.count("The drive runs along +X")) == (2, 1)
    status, text = sb60("tour", "crossing", "--planner", "direct", "--hold", "0")
    assert (status, text.count("into the margin of zoom_assembly")) == (0, 1)


@pytest.mark.parametrize("plant", ["ideal", "hydraulic"])
def test_a_tour_leads_a_boom_out_of_a_margin(summary, tmp_path, plant):
    (tmp_path / "wide.yaml").write_text("safety: {safe_distance: 0.26}")
    run = summary("tour", "task2", "--params", "wide.yaml", "--plant", plant, status=1)
    assert [row["status"] for row in run["targets"]] == ["reached"] * 3
    assert run["min_margin_mm"] == pytest.approx(-10, abs=0.01)
    assert "starts 10.0 mm inside" in run["notes"][0]


def test_another_boom_runs_with_no_change_of_code(summary, tmp_path):
    urdf = SHIPPED_URDF.read_text().replace('"0.1 -2.6 0"', '"0.12 -2.45 0"')
    (tmp_path / "my.urdf").write_text(urdf.replace('"0 0 2.4"', '"0 0 2.5"'))
    shipped, own = summary("tour", "task2"), summary("tour", "task2", "--urdf", "my.urdf")
    assert worst_target(own) < 1
    assert abs(own["duration_s"] - shipped["duration_s"]) > 0.05


def test_a_run_is_overwritten_only_when_asked_and_only_by_a_good_job(sb60, summary, tmp_path):
    summary("tour", "crossing", "--hold", "0")
    (tmp_path / "run/notes.txt").write_text("mine")
    before = (tmp_path / "run/summary.json").read_bytes()
    status, text = sb60("tour", "crossing", "--out", "run")
    assert (status, "--overwrite" in text) == (2, True)
    assert sb60("tour", "task1_as_printed", "--out", "run", "--overwrite")[0] == 2
    assert (tmp_path / "run/summary.json").read_bytes() == before
    summary("tour", "task2", "--hold", "0")
    assert (tmp_path / "run/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("tour", "task3"), "task1, task1_as_printed, task2"),
        (("tour", "task2", "--hold", "-1"), "--hold: hold must be from 0"),
        (("tour", "task2", "--urdf", "none.urdf"), "none.urdf: cannot be read"),
        (("tour", "task2", "--out", "/dev/null/run"), "/dev/null is a file"),
        (("round", "task2"), "run a tour with 'sb60 tour'"),
        (("check", "task2", "--carrier", "1", "2", "3"), "task2 is a tour"),
        (("ablate", "task2", "--barrier", "off"), "ablate tries"),
        (("report", "nowhere"), "nowhere: no such file"),
    ],
)
def test_bad_input_is_exit_status_2(sb60, arguments, words):
    status, text = sb60(*arguments)
    assert status == 2
    assert words in text


def test_the_flags_offer_the_declared_choices():
    rules = {name: field.metadata["rule"] for name, field in declarations(Settings)}
    assert all(rules[name].choices == choices for name, (choices, _) in METHOD_CHOICES.items())


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [(["--help"], "numpy"), (["tour", "crossing", "--hold", "0"], "rclpy")],
)
def test_a_command_imports_no_more_than_it_needs(tmp_path, arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "sb60_bringup", *arguments]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "sb60_core.errors" in result.stderr
    assert f" {absent}\n" not in result.stderr


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_brakes_the_boom_and_closes_the_bag(tmp_path, stop):
    command = [sys.executable, "-m", "sb60_bringup", "tour", "task1", "--out", ".", "--speed", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not list(tmp_path.glob("bag/*.mcap")):
            time.sleep(0.1)
        time.sleep(2)
        process.send_signal(stop)
        assert f"interrupted by {stop.name}" in process.communicate(timeout=120)[0]
    assert process.returncode == 1
    with AnyReader([tmp_path / "bag"]) as bag:
        states = bag.messages([c for c in bag.connections if c.topic == "/joint_states"])
        speeds = [abs(bag.deserialize(raw, c.msgtype).velocity).max() for c, _, raw in states]
    assert speeds[-1] < 1e-3 < 0.05 < np.max(speeds)
