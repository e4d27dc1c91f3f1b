"""`--no-sim`: whole jobs on a driver that shares no code with the sim."""

import json
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import yaml
from ros_graph import LENIENT, PATIENCE, open_graph, write_tour

from sb60_bringup.cli import main
from sb60_core.joints import DOF, SWING
from sb60_core.ros import coordination, topics
from sb60_core.telemetry import State

Driver = pytest.importorskip("outside_driver").Driver

# Each hole lies just ahead of the tip at home, so that the run is short.
PLAN = "id,x,y,z,end_x,end_y,end_z\nA,0,0.9,3.3,4,0.9,3.3\nB,0,-11.2,3.3,4,-11.2,3.3\n"
OUTLINE = "y,z\n-17,-1\n5,-1\n5,7\n-17,7\n"
CARRIERS = "--carrier -6.8 0 0 --carrier -6.8 -12 0"


@contextmanager
def running(graph, *job):
    (graph.folder / "lenient.yaml").write_text(yaml.safe_dump(LENIENT))
    options = ["--no-sim", "--hold", "0.1", "--params", "lenient.yaml", "--out", "run"]
    log = graph.folder / "sb60.log"
    with log.open("w") as output:
        command = [sys.executable, "-m", "sb60_bringup", *job, *options]
        process = subprocess.Popen(command, cwd=graph.folder, stdout=output, stderr=output)
    process.log = log
    try:
        yield process
    finally:
        process.terminate()
        process.wait(PATIENCE)
        print(log.read_text())


def until_asked(graph, sb60, driver, words):
    """Wait until the user is asked to resume, and see that the boom stands meanwhile."""
    graph.until(lambda: words in sb60.log.read_text() or sb60.poll() is not None)
    standing = dict(driver.positions)
    graph.until_status(State.PAUSED)
    graph.wait(0.5)
    assert (graph.status.state, graph.status.hops_started) == (State.PAUSED, 0)
    assert driver.positions == pytest.approx(standing, abs=1e-9)


def summary_of(graph):
    return json.loads((graph.folder / "run" / "summary.json").read_text())


@pytest.mark.slow
def test_a_round_waits_before_each_setup_and_ends_each_at_home(tmp_path, boom):
    (tmp_path / "plan.csv").write_text(PLAN)
    (tmp_path / "outline.csv").write_text(OUTLINE)
    job = f"round plan.csv --outline outline.csv {CARRIERS}".split()
    with open_graph(tmp_path) as graph, running(graph, *job) as sb60:
        driver, margins = Driver(graph.node), graph.listen(topics.MARGINS, 1)
        for number, y in enumerate((0, -12), 1):
            until_asked(graph, sb60, driver, f"set-up {number} of 2")
            assert f"x = -6.800 m, y = {y:.3f} m" in sb60.log.read_text()
            assert driver.off_home() < 0.002
            assert graph.node.count_publishers("joint_states") == 1
            driver.track.clear()
            for _ in range(20 * (number - 1)):  # somebody moves the boom while the carrier trams
                driver.positions["boom_swing"] -= 0.001
                graph.wait(0.01)
            graph.call(coordination.RESUME)
            graph.until(lambda: graph.status.hops_finished == 2 or sb60.poll() is not None)
            tips = boom.trace(np.array(driver.track)).tips + np.array([-6.8, y, 0])
            collar = (0, 0.9, 3.3) if number == 1 else (0, -11.2, 3.3)
            assert np.linalg.norm(tips - collar, axis=1).min() < 0.001
            near_the_face = tips[tips[:, 0] > -0.05]
            assert np.linalg.norm((near_the_face - collar)[:, 1:], axis=1).max() < 0.01
        assert graph.exit_status(sb60) == 0
        assert driver.off_home() < 0.002
    assert "wall" in margins[-1].layout.dim[0].label
    summary = summary_of(graph)
    assert [row["status"] for row in summary["targets"]] == ["reached"] * 2
    assert summary["min_wall_margin_mm"] > 0


def test_a_tour_sets_out_from_where_the_boom_stands(tmp_path, boom):
    goal = 0.1 * np.eye(DOF)[SWING]
    tour = write_tour(tmp_path, boom, goal)
    with open_graph(tmp_path) as graph, running(graph, "tour", tour) as sb60:
        driver = Driver(graph.node, boom_swing=0.13)
        until_asked(graph, sb60, driver, "/sb60/resume")
        graph.call(coordination.RESUME)
        assert graph.exit_status(sb60) == 0
    track = np.array(driver.track)
    assert track[:, SWING].min() > 0.05
    np.testing.assert_allclose(boom.pose(track[-1])[0], boom.pose(boom.home + goal)[0], atol=1e-3)
    assert summary_of(graph)["verdict"] == "done"


def test_an_abort_is_not_taken_for_a_resume(tmp_path, boom):
    tour = write_tour(tmp_path, boom, 0.1 * np.eye(DOF)[SWING])
    with open_graph(tmp_path) as graph:
        driver = Driver(graph.node)
        graph.start("controller", LENIENT | {"await_resume": True})
        planner = graph.start("planner", {"await_resume": True, "tour": tour})
        graph.until_status(State.PAUSED)
        graph.call(coordination.ABORT)
        assert graph.exit_status(planner) == 1
    assert "aborted on request" in planner.log.read_text()
    assert driver.off_home() < 1e-9


def test_somebody_elses_boom_cannot_be_hurried(tmp_path, capsys):
    assert main(["tour", "task2", "--no-sim", "--speed", "5", "--out", str(tmp_path / "run")]) == 2
    assert "speed 5 needs the sim" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
