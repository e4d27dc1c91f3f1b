"""What the launch file relies on. None of it needs the launch tools."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ros_graph import PATIENCE, open_graph, private_environment, write_tour

from sb60_bringup.cli import build_parser
from sb60_bringup.launch_arguments import ARGUMENTS, command_line, plain_values
from sb60_bringup.nodes import CONTROLLER, Stage
from sb60_bringup.staging import stored_job
from sb60_core.errors import InputError
from sb60_core.joints import DOF

SWITCHES = [name for name, argument in ARGUMENTS.items() if argument.is_switch]


def parsed(**values):
    return build_parser().parse_args(command_line(values, Path("unrecorded")))


@pytest.mark.parametrize(
    ("meaning", "spellings"),
    [("true", "true True TRUE 1 yes On"), ("false", "false False FALSE 0 No off")],
)
def test_every_switch_takes_every_spelling(meaning, spellings):
    assert {"rviz", "record", "overwrite", "keep_order"} <= set(SWITCHES)
    for spelling in spellings.split():
        values = plain_values(dict.fromkeys(SWITCHES, spelling))
        assert {values[name] for name in SWITCHES} == {meaning}
        arguments = parsed(round="plan", overwrite=spelling, record=spelling, out="run")
        assert arguments.overwrite is (meaning == "true")
        assert arguments.out.name == ("run" if meaning == "true" else "unrecorded")


def test_a_switch_that_is_neither_is_named():
    with pytest.raises(InputError, match="rviz must be true or false, not 'maybe'"):
        plain_values({"rviz": "maybe"})


def test_arguments_become_the_options_of_the_same_name():
    assert parsed() == build_parser().parse_args(["tour", "task2"])
    arguments = parsed(round="plan", carrier="-7.4 -0.2 0; -7.6,1,0", drive="-y", hold="0.5")
    assert arguments.carrier == [[-7.4, -0.2, 0], [-7.6, 1, 0]]
    assert (arguments.drive, arguments.hold) == ("-y", 0.5)


def plan(folder, environment, *words):
    command = [sys.executable, "-m", "sb60_bringup.launch_steps", "plan", str(folder), "true"]
    options = {"capture_output": True, "text": True, "timeout": 2 * PATIENCE}
    return subprocess.run([*command, *words], cwd=folder, env=environment, **options)


def test_the_job_is_planned_and_run_with_an_including_launchs_parameters(tmp_path, boom):
    (tmp_path / "own.yaml").write_text("seed: 3\nsafety: {safe_distance: 0.21}")
    (tmp_path / "theirs.yaml").write_text(
        "/rig/sb60_controller: {ros__parameters: {plant: hydraulic, priority: 0}}\n"
        "/other/sb60_controller: {ros__parameters: {barrier: paper}}\n"
    )
    job = ["tour", write_tour(tmp_path, boom, np.zeros(DOF)), "--hold=1", "--params=own.yaml"]
    scope = "--ros-args -r __ns:=/rig --params-file theirs.yaml -p safety.safe_distance:=0.23"
    scope += " -p hold:=2.0 -p robot_name:=rig -p sed:=4"
    with open_graph(tmp_path, "/rig") as graph:
        done = plan(tmp_path, None, *job, *scope.split())
        assert done.returncode == 0, done.stderr
        stage = Stage(tmp_path)
        command = [sys.executable, "-m", CONTROLLER.module, "--ros-args", "-r", "__ns:=/rig"]
        node = subprocess.Popen([*command, "--params-file", stage.node_parameters(0)])
        names = ["safety.safe_distance", "hold", "priority", "seed"]
        service = "sb60_controller/get_parameters", "rcl_interfaces/srv/GetParameters"
        try:
            values = graph.ask(*service, names=names).values
        finally:
            node.terminate()
            node.wait()
    assert [value.double_value or value.integer_value for value in values] == [0.23, 1, 0, 3]
    used = stored_job(stage).settings
    assert (used.safety.safe_distance, used.hold, used.seed) == (0.23, 1, 3)
    assert (used.plant, used.barrier) == ("hydraulic", "braking")
    assert "Is seed meant?" in done.stderr
    assert "robot_name" not in done.stderr


def test_a_bad_parameter_of_an_including_launch_refuses_the_job(tmp_path):
    with private_environment(tmp_path) as environment:
        done = plan(tmp_path, environment, "tour", "task2", "--ros-args", "-p", "hold:=-1.0")
    assert done.returncode == 2
    assert "the including launch's parameters: hold" in done.stderr
    assert not (tmp_path / "runs").exists()
