"""The field boom and its exercise, on the nodes."""

import json
import subprocess
import sys

import numpy as np
import pytest
import yaml
from ros_graph import LENIENT, PATIENCE, open_graph, private_environment, write_tour
from test_true_states import positions

from sb60_bringup.cli import main
from sb60_core.ros import coordination
from sb60_core.telemetry import State

Driver = pytest.importorskip("outside_driver").Driver
SB60 = [sys.executable, "-m", "sb60_bringup"]


@pytest.mark.slow
def test_a_lockstep_tour_with_the_kept_result_matches_the_run_that_identified(tmp_path, boom):
    tour = write_tour(tmp_path, boom, np.array([0.05, 0.05, 0, 0, 0, 0, 0, 0]))
    job = ["tour", tour, "--plant", "field", "--hold", "0.5"]
    assert main([*job, "--no-sim"]) == 2
    assert main([*job, "--out", str(tmp_path / "direct")]) == 0
    job += ["--params", str(tmp_path / "direct" / "drawn_boom.yaml"), "--ros", "--speed", "1000"]
    with private_environment(tmp_path) as environment:
        command = [*SB60, *job, "--out", str(tmp_path / "ros")]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Identifying" not in done.stderr
    counts = []
    for topic in ("/joint_states", "/sb60/true_states"):
        direct, ros = (positions(tmp_path / run / "bag", topic) for run in ("direct", "ros"))
        # One process also waits for the last correction to end. Until then they agree,
        # unless a loop in the controller is unstable and makes rounding grow.
        assert 0 <= len(direct) - len(ros) < 100
        np.testing.assert_allclose(ros, direct[: len(ros)], rtol=0, atol=1e-8)
        counts.append(len(ros))
    assert 0.95 * counts[1] < counts[0] < counts[1]  # some were lost, and no tick with them
    assert json.loads((tmp_path / "ros" / "summary.json").read_text())["samples"] == counts[1]


def test_an_outside_boom_is_exercised_only_after_resume_and_until_abort(tmp_path):
    (tmp_path / "lenient.yaml").write_text(yaml.safe_dump(LENIENT))
    command = [*SB60, "exercise", "--no-sim", "--params", "lenient.yaml", "--out", "run"]
    with open_graph(tmp_path) as graph:
        driver = Driver(graph.node)
        sb60 = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        try:
            graph.until_status(State.PAUSED)
            graph.wait(3.5)  # longer than the first rest
            assert driver.off_home() == 0
            graph.call(coordination.RESUME)
            graph.until(lambda: driver.off_home() > 0.01)
            graph.call(coordination.ABORT)
            assert graph.exit_status(sb60) == 1
        finally:
            sb60.terminate()
            told = sb60.communicate(timeout=PATIENCE)[1]
    assert "waiting for /sb60/resume" in told
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert "aborted on request" in summary["reason"]
    assert np.ptp(positions(tmp_path / "run" / "bag", "/joint_states")[:, 0]) > 0.01
