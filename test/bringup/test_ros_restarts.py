"""Nodes that are started by hand, killed and started again."""

import resource
import signal

import numpy as np
import psutil
import pytest
from ros_graph import LENIENT, assert_no_jump, commands_of, jog, open_graph, qos, speed, write_tour

from sb60_analysis.bags.playback import digest_bag
from sb60_core.errors import InputError
from sb60_core.joints import DOF, LIFT, SWING
from sb60_core.ros import coordination, topics
from sb60_core.telemetry import State

FAR, NEAR = 0.7 * np.eye(DOF)[SWING], 0.03 * np.eye(DOF)[LIFT]


@pytest.fixture
def graph(tmp_path):
    with open_graph(tmp_path) as graph:
        yield graph


def test_nodes_start_in_any_order_and_record_the_tour(graph, boom):
    shared = LENIENT | {"tour": write_tour(graph.folder, boom, NEAR, -NEAR), "hold": 0, "bag": "b"}
    pictures = graph.listen(topics.MARKERS)
    others = [graph.start("markers"), graph.start("recorder", shared)]
    graph.until(lambda: "recording to" in others[1].log.read_text())
    planner = graph.start("planner", shared | {"await_recorder": True})
    graph.until(lambda: "waiting for the controller" in planner.log.read_text())
    others.append(graph.start("controller", shared))
    graph.until_status(State.WAITING)
    others.append(graph.start("sim"))
    assert graph.exit_status(planner) == 0
    graph.until(lambda: any(m.ns == "capsules" for array in pictures[-1:] for m in array.markers))
    for process in others:
        process.terminate()
    assert [graph.exit_status(process) for process in others] == [0] * 4
    digest = digest_bag(graph.folder / "b")
    assert [hop.target.name for hop in digest.itinerary.setups[0].hops] == ["T1", "T2"]
    assert digest.status.hops_finished == 2


def test_every_node_starts_with_no_arguments(graph, boom):
    nodes = [graph.start(name) for name in ("recorder", "planner", "sim", "controller", "markers")]
    pictures = graph.listen(topics.MARKERS)
    graph.until(lambda: pictures and "moving to T1 (1/3)" in nodes[1].log.read_text())
    late = qos.QoSProfile(depth=1, durability=qos.DurabilityPolicy.TRANSIENT_LOCAL)
    descriptions = graph.listen(topics.ROBOT_DESCRIPTION, late)
    graph.until(lambda: descriptions and list(graph.folder.glob("runs/*/bag/*.mcap")))
    assert descriptions[0].data == boom.urdf


def test_a_killed_controller_leaves_the_watchdog_to_stop_the_boom(graph, boom):
    states = graph.listen(topics.JOINT_STATES)
    graph.start("sim")
    controller = graph.start("controller", LENIENT)
    planner = graph.start("planner", {"tour": write_tour(graph.folder, boom, FAR)})
    graph.until(lambda: speed(states[-1:]) > 0.95 * boom.rates("task2")[0][SWING])
    controller.kill()
    killed = len(states)
    graph.until_rest()
    stopped = len(states)
    swing = [state.velocity[SWING] for state in states[killed - 1 :]]
    assert -np.diff(swing).min() < 1.1 * 0.005 * boom.rates("task2")[1][SWING]
    graph.start("controller", LENIENT)
    graph.until_status(State.IDLE)
    assert graph.exit_status(planner) == 1
    assert "error: the controller has" in planner.log.read_text()
    graph.wait(0.3)
    assert graph.status.hops_started == 0
    assert speed(states[stopped:]) < 1e-4


STALLS_AT_SPEED = """
import os, signal
from sb60_cbf_controller import node

def stalling(self, *arguments, usual=node.ControllerNode.{0}):
    usual(self, *arguments)
    if abs(self._rig.booms[0].telemetry["command"]).max() > 0.12 and not stalled:
        stalled.append(os.kill(os.getpid(), signal.SIGSTOP))

node.ControllerNode.{0}, stalled = stalling, []
node.main()
"""


@pytest.mark.parametrize("after", ["_tick", pytest.param("_make_up_for_stall", id="within a tick")])
def test_a_controller_that_stalls_does_not_jump_back_to_speed(graph, boom, after):
    states, ticks = graph.listen(topics.JOINT_STATES), graph.listen(topics.TELEMETRY)
    commands = graph.listen(topics.VELOCITY_COMMAND)
    graph.start("sim", LENIENT)
    controller = graph.start("controller", LENIENT, script=STALLS_AT_SPEED.format(after))
    graph.until(lambda: states and commands and ticks)
    graph.start("planner", {"tour": write_tour(graph.folder, boom, FAR)})
    graph.until(lambda: psutil.Process(controller.pid).status() == psutil.STATUS_STOPPED)
    graph.until(lambda: speed(states) > 0.1)
    try:
        graph.until_rest()
        states.clear()
        commands.clear()
    finally:
        controller.send_signal(signal.SIGCONT)
    graph.until_status(State.FAULT, "the controller stalled")
    ticks.clear()
    graph.until(lambda: len(ticks) > 50)
    graph.until_rest()
    assert not commands_of(ticks[-1:]).any()
    assert speed(states) < 0.02
    assert np.abs([command.data for command in commands]).max() < 0.02


@pytest.mark.slow
def test_a_killed_planner_stops_the_boom_and_the_next_plans_from_there(graph, boom):
    states, ticks = graph.listen(topics.JOINT_STATES), graph.listen(topics.TELEMETRY)
    graph.start("sim")
    graph.start("controller", LENIENT | {"supervision.planner_timeout": 2})
    planner = graph.start("planner", {"tour": write_tour(graph.folder, boom, FAR)})
    graph.until(lambda: speed(states[-1:]) > 0.05)
    planner.kill()
    graph.until_status(State.ABORTED, "the planner has been silent")
    graph.until_rest()
    assert graph.status.hops_finished == 0
    planner = graph.start("planner", {"tour": write_tour(graph.folder, boom, NEAR), "hold": 0})
    assert graph.exit_status(planner) == 0
    graph.until_rest()
    tip, _ = boom.pose(np.array(states[-1].position))
    assert np.linalg.norm(tip - boom.pose(boom.home + NEAR)[0]) < 0.001
    assert_no_jump(ticks, boom)


@pytest.mark.slow
def test_the_planner_waits_out_a_pause_and_gives_up_on_an_abort(graph, boom):
    states = graph.listen(topics.JOINT_STATES)
    graph.start("sim")
    graph.start("controller", LENIENT)
    graph.until_status(State.IDLE)
    tour = write_tour(graph.folder, boom, 0.3 * FAR, -FAR)
    planner = graph.start("planner", {"tour": tour, "hold": 0})
    graph.until(lambda: speed(states[-1:]) > 0.01)
    graph.call(coordination.PAUSE)
    graph.until_status(State.PAUSED)
    graph.until_rest()
    graph.call(coordination.RESUME)
    graph.until(lambda: graph.status.hops_started == 2)
    graph.call(coordination.ABORT)
    assert graph.exit_status(planner) == 1
    assert "error: aborted: aborted on request" in planner.log.read_text()
    assert graph.status.hops_finished == 1


def test_a_restarted_sim_does_not_set_the_old_hop_going(graph, boom):
    states = graph.listen(topics.JOINT_STATES)
    sim = graph.start("sim")
    graph.start("controller", LENIENT)
    planner = graph.start("planner", {"tour": write_tour(graph.folder, boom, FAR)})
    graph.until(lambda: speed(states[-1:]) > 0.05)
    sim.kill()
    graph.until_status(State.FAULT, "no whole joint state")
    assert graph.exit_status(planner) == 1
    states.clear()
    graph.start("sim")
    graph.until(lambda: len(states) > 200)
    assert speed(states[-100:]) < 1e-4
    assert abs(states[-1].position - boom.home).max() < 0.01


def test_sigterm_makes_the_controller_brake_before_it_goes(graph):
    commands = graph.listen(topics.VELOCITY_COMMAND)
    graph.start("sim")
    controller = graph.start("controller", LENIENT)
    with graph.repeating(topics.JOINT_JOG, lambda: jog(boom_swing=0.1)):
        graph.until(lambda: commands and commands[-1].data[SWING] > 0.09)
        controller.terminate()
        assert graph.exit_status(controller) == 0
    graph.until(lambda: not any(commands[-1].data))


def samples_in(file):
    try:
        return digest_bag(file.parent).counts["samples"]
    except InputError:  # nothing is written yet
        return 0


def test_a_bag_can_be_read_after_sigkill_and_after_a_full_disk(graph):
    graph.start("sim")
    killed, starved = (graph.start("recorder", {"bag": bag}) for bag in ("killed", "starved"))
    files = [graph.folder / bag / f"{bag}_0.mcap" for bag in ("killed", "starved")]
    graph.until(lambda: min(map(samples_in, files)) > 100, pause=0.3)
    killed.kill()
    psutil.Process(starved.pid).rlimit(resource.RLIMIT_FSIZE, (files[1].stat().st_size + 99,) * 2)
    assert graph.exit_status(starved) == 1
    assert "error: cannot write" in starved.log.read_text()
    assert "Traceback" not in starved.log.read_text()
    assert min(map(samples_in, files)) > 100


@pytest.mark.parametrize(
    ("node", "parameters", "words"),
    [
        ("sim", {"plnt": "ideal"}, "unknown parameter 'plnt' (did you mean 'plant'?)"),
        ("markers", {"barrier": "soft"}, "braking, paper, off"),
        ("controller", {"safety.safe_distance": -1}, "safety.safe_distance must be from 0 to 2 m"),
        ("planner", {"tour": "task1_as_printed"}, "T5"),
        ("recorder", {"bag": "."}, "is not an empty folder"),
    ],
    ids=["unknown key", "unknown choice", "out of bounds", "unreachable", "bag in use"],
)
def test_a_node_refuses_bad_parameters_by_name(graph, node, parameters, words):
    process = graph.start(node, parameters)
    assert graph.exit_status(process) == 2
    assert words in process.log.read_text()
    assert "Traceback" not in process.log.read_text()
