"""Nodes as other people set them up: namespaces, clocks, dumped parameters and encoders."""

import fcntl
import itertools
import os
from dataclasses import replace

import pytest
import yaml
from ros_graph import LENIENT, jog, open_graph, write_tour
from test_ros_joint_states import Driver

from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.messages import ros_message
from sb60_core.settings import load_settings
from sb60_core.telemetry import State

parameter_value_to_python = pytest.importorskip("rclpy.parameter").parameter_value_to_python

CHOSEN = LENIENT | {"barrier": "off", "tracking.scheduled_joints": []}
SHARED_CLOCK = replace(topics.CLOCK, name="/clock")


def dump(graph, node):
    """What `ros2 param dump` prints, by the same services."""
    names = graph.ask(f"{node}/list_parameters", "rcl_interfaces/srv/ListParameters").result.names
    answer = graph.ask(f"{node}/get_parameters", "rcl_interfaces/srv/GetParameters", names=names)
    tree = {}
    for name, value in zip(names, answer.values, strict=True):
        section, _, key = name.rpartition(".")
        branch = tree.setdefault(section, {}) if section else tree
        branch[key] = parameter_value_to_python(value)
    return yaml.dump({f"{graph.namespace}/{node}": {"ros__parameters": tree}})


@pytest.fixture(scope="module")
def outside(tmp_path_factory, boom):
    """A controller in a namespace, under a simulator that publishes /clock as Gazebo does.

    It was started from the dump of another, and nobody reads its standard error.
    """
    reader, writer = os.pipe()
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
    with open_graph(tmp_path_factory.mktemp("outside"), "/mine") as graph:
        first = graph.start("controller", CHOSEN | {"use_sim_time": True, "priority": 0})
        (graph.folder / "dump.yaml").write_text(dump(graph, "sb60_controller"))
        first.terminate()
        assert graph.exit_status(first) == 0
        graph.start("controller", arguments=["--params-file", "dump.yaml"], stderr=writer)
        driver = Driver(graph, boom)

        def now():
            clock = messages.time_message(ros_message, driver.seconds)
            return ros_message(topics.CLOCK.type, clock=clock)

        with graph.repeating(SHARED_CLOCK, now, 0.005):
            yield driver
    os.close(reader), os.close(writer)


def test_dumped_parameters_load_into_a_node_and_as_a_params_file(outside):
    file = outside.graph.folder / "dump.yaml"
    assert "start: []" in file.read_text()
    assert dump(outside.graph, "sb60_controller") == file.read_text()
    assert load_settings(file=file) == load_settings(CHOSEN)


def test_a_namespace_runs_on_the_shared_clock_and_a_blocked_log_stops_no_tick(outside):
    graph = outside.graph
    with outside.publishing(stamp=lambda: outside.seconds):
        with graph.repeating(topics.JOINT_JOG, lambda: jog(boom_swng=0.1)):
            graph.until_status(State.IDLE, "refused")
        with outside.jogging(lambda: outside.seconds):
            outside.until_moved()
        outside.until_stopped()


def test_the_planner_names_what_it_waits_for_and_starts_on_a_flickering_encoder(outside, boom):
    graph, bits = outside.graph, itertools.cycle([0, 1])
    tour = write_tour(graph.folder, boom, outside.plant.positions - boom.home)
    planner = graph.start("planner", {"tour": tour, "use_sim_time": True, "await_recorder": True})

    def until_logged(words):
        graph.until(lambda: words in planner.log.read_text())

    def flickering(step):
        def reshape(state):
            return [state | {"boom_lift": state["boom_lift"] + step * next(bits)}]

        return outside.publishing(reshape, stamp=lambda: outside.seconds)

    with outside.publishing(lambda state: [dict(list(state.items())[1:])], stamp=lambda: 0.0):
        until_logged("waiting for a whole joint state: boom_swing has no position")
    with flickering(0.006):
        graph.call(coordination.PAUSE)
        until_logged("waiting for the controller: it reports 'paused: paused on request")
        graph.call(coordination.RESUME)
        until_logged("waiting for the recorder")
        receipt = ros_message(coordination.RECORDED.type)
        with graph.repeating(coordination.RECORDED, lambda: receipt):
            until_logged("boom_lift moves by more than 0.1146° (supervision.rest_tolerance)")
    with flickering(0.00154):  # the last of 12 bits a turn
        until_logged("moving to T1")
        graph.until(lambda: graph.status.hops_started == 1)
