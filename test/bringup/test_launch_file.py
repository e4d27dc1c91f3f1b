"""The launch file, wherever launch_ros is installed."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from ros_graph import LENIENT, PATIENCE, open_graph, private_environment, speed, write_tour

from sb60_bringup.nodes import NODES
from sb60_core.joints import DOF, SWING
from sb60_core.ros import topics

pytest.importorskip("launch_ros")

LAUNCH_FILE = Path(__file__).parents[2] / "launch" / "tour.launch.py"
SWINGING = np.eye(DOF)[SWING]
INCLUDING = """
from launch import LaunchDescription
from launch.actions import *
from launch_ros.actions import *

def generate_launch_description():
    scope = [
        SetEnvironmentVariable("ROS_DOMAIN_ID", "{domain}"),
        PushRosNamespace("mine"),
        SetRemap("joint_states", "encoders"),
        SetParameter("safety.safe_distance", 0.23),
        SetParameter("meant_for_another_node", 1),
    ]
    return LaunchDescription([
        GroupAction([*scope, IncludeLaunchDescription("{file}")]),
        ExecuteProcess(cmd=["sleep", "1000"]),
    ])
"""


@pytest.fixture
def launch(tmp_path):
    """Starts `ros2 launch` on a prefix whose executables run this checkout."""
    prefix = tmp_path / "prefix"
    index, programs = (
        prefix / "share/ament_index/resource_index/packages",
        prefix / "lib/sb60_bringup",
    )
    index.mkdir(parents=True)
    programs.mkdir(parents=True)
    (index / "sb60_bringup").touch()
    modules = {node.executable: node.module for node in NODES}
    for name, module in (modules | {"sb60_launch_step": "sb60_bringup.launch_steps"}).items():
        (programs / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" -m {module} "$@"\n')
        (programs / name).chmod(0o755)

    def start(environment, *arguments, file=LAUNCH_FILE):
        search = os.pathsep.join([str(prefix), environment.get("AMENT_PREFIX_PATH", "")])
        return subprocess.Popen(
            ["ros2", "launch", "--noninteractive", str(file), "rviz:=False", *arguments],
            env=environment | {"AMENT_PREFIX_PATH": search.rstrip(os.pathsep)},
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    return start


def finish(process):
    """The output, once the launch has ended by itself and left no process in its session."""
    try:
        output, _ = process.communicate(timeout=2 * PATIENCE)
    finally:
        process.kill()
    assert process.pid not in map(session_of, psutil.pids())
    return output


def session_of(pid):
    try:
        return os.getsid(pid)
    except OSError:
        return None


def test_a_tour_ends_with_its_summary(launch, tmp_path, boom):
    tour = write_tour(tmp_path, boom, 0.1 * SWINGING)
    with private_environment(tmp_path) as environment:
        process = launch(environment, f"tour:={tour}", "out:=run", "speed:=20", "namespace:=rig")
        output = finish(process)
    assert process.returncode == 0, output
    assert "1 of 1 target reached" in output
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["min_margin_mm"] > 0


def including(folder, domain):
    path = folder / "including.launch.py"
    path.write_text(INCLUDING.format(file=LAUNCH_FILE, domain=domain))
    return path


def assert_lives_on(process, graph, words):
    """After these words, the including launch's own process alone runs, until Ctrl-C."""
    try:
        assert any(words in line for line in process.stdout)
        children = psutil.Process(process.pid).children
        graph.until(lambda: len(children()) <= 1, pause=0.1)
        graph.wait(1)
        assert [child.name() for child in children()] == ["sleep"]
    finally:
        process.send_signal(signal.SIGINT)
        finish(process)


def test_an_including_launch_gives_its_scope_and_lives_on(launch, tmp_path, boom):
    tour = write_tour(tmp_path, boom, 0.1 * SWINGING)
    with open_graph(tmp_path) as graph, private_environment(tmp_path) as elsewhere:
        states = graph.listen(replace(topics.JOINT_STATES, name="/mine/rig/encoders"))
        file = including(tmp_path, os.environ["ROS_DOMAIN_ID"])
        arguments = f"tour:={tour}", "out:=run", "speed:=5", "namespace:=rig"
        process = launch(elsewhere, *arguments, file=file)
        try:
            graph.until(lambda: speed(states[-1:]) > 0.01)
            names = [name for name, _ in graph.node.get_topic_names_and_types()]
            nodes = graph.node.get_node_names_and_namespaces()
        finally:
            assert_lives_on(process, graph, "1 of 1 target reached")
    assert process.returncode == 0
    assert not [name for name in names if name.endswith("joint_states")]
    assert {space for name, space in nodes if name.startswith("sb60")} == {"/mine/rig"}
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["settings"]["safety.safe_distance"] == 0.23


def test_an_including_launch_outlives_a_refused_job_unless_it_asks_not_to(launch, tmp_path):
    with open_graph(tmp_path) as graph:
        file = including(tmp_path, os.environ["ROS_DOMAIN_ID"])
        process = launch(dict(os.environ), "tour:=missing", file=file)
        assert_lives_on(process, graph, "the job was not started")
        ended = launch(dict(os.environ), "tour:=missing", "end_launch:=1", file=file)
        finish(ended)
    assert process.returncode == ended.returncode == 1


def test_a_refused_tour_fails_the_launch(launch, tmp_path):
    with private_environment(tmp_path) as environment:
        process = launch(environment, "tour:=task1_as_printed", "out:=run")
        output = finish(process)
    assert process.returncode == 1
    assert "T5" in output
    assert not (tmp_path / "run").exists()


def test_ctrl_c_still_gives_a_report(launch, tmp_path, boom):
    (tmp_path / "lenient.yaml").write_text(yaml.safe_dump(LENIENT))
    tour = write_tour(tmp_path, boom, 0.7 * SWINGING)
    with open_graph(tmp_path) as graph:
        states = graph.listen(topics.JOINT_STATES)
        process = launch(dict(os.environ), f"tour:={tour}", "out:=run", "params:=lenient.yaml")
        try:
            graph.until(lambda: speed(states[-1:]) > 0.1)
        finally:
            process.send_signal(signal.SIGINT)
            output = finish(process)
    assert process.returncode == 1
    assert "Stopped early" in output
    assert (tmp_path / "run" / "report.html").exists()
