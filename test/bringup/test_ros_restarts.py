"""Nodes that are started by hand, killed and started again."""

import resource

import numpy as np
import psutil
import pytest
from ros_graph import LENIENT, acceleration_use, jog, open_graph, speed, write_tour

from sb60_analysis.playback import digest_bag
from sb60_core.joints import DOF, LIFT, SWING
from sb60_core.ros import topics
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


def test_a_killed_controller_leaves_the_watchdog_to_stop_the_boom(graph, boom):
    states = graph.listen(topics.JOINT_STATES)
    graph.start("sim")
    controller = graph.start("controller", LENIENT)
    planner = graph.start("planner", {"tour": write_tour(graph.folder, boom, FAR)})
    graph.until(lambda: speed(states[-1:]) > 0.1)
    controller.kill()
    graph.until_rest()
    stopped = len(states)
    graph.start("controller", LENIENT)
    graph.until_status(State.IDLE)
    assert graph.exit_status(planner) == 1
    assert "error: the controller has" in planner.log.read_text()
    graph.wait(0.3)
    assert graph.status.hops_started == 0
    assert speed(states[stopped:]) < 1e-4
    assert acceleration_use(states, boom) < 1.5


def test_a_killed_planner_stops_the_boom_and_the_next_plans_from_there(graph, boom):
    states = graph.listen(topics.JOINT_STATES)
    graph.start("sim")
    graph.start("controller", LENIENT | {"supervision.planner_timeout": 1.5})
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
    assert acceleration_use(states, boom) < 1.5


def test_a_restarted_sim_does_not_set_the_old_hop_going(graph, boom):
    states = graph.listen(topics.JOINT_STATES)
    sim = graph.start("sim")
    graph.start("controller", {"supervision.state_timeout": 0.5})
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


def test_a_bag_can_be_read_after_sigkill_and_after_a_full_disk(graph):
    graph.start("sim")
    killed, starved = (graph.start("recorder", {"bag": bag}) for bag in ("killed", "starved"))
    files = [graph.folder / bag / f"{bag}_0.mcap" for bag in ("killed", "starved")]
    graph.until(lambda: all(file.exists() for file in files))
    for _ in range(3):  # the header may come first; then two chunks
        sizes = [file.stat().st_size for file in files]
        graph.until(
            lambda sizes=sizes: all(f.stat().st_size > s for f, s in zip(files, sizes, strict=True))
        )
    killed.kill()
    psutil.Process(starved.pid).rlimit(resource.RLIMIT_FSIZE, (files[1].stat().st_size + 99,) * 2)
    assert graph.exit_status(starved) == 1
    assert "error: cannot write" in starved.log.read_text()
    assert "Traceback" not in starved.log.read_text()
    assert all(digest_bag(file.parent).counts["samples"] > 100 for file in files)


@pytest.mark.parametrize(
    ("node", "parameters", "words"),
    [
        ("sim", {"plnt": "ideal"}, "unknown parameter 'plnt' (did you mean 'plant'?)"),
        ("controller", {"safety.safe_distance": -1}, "safety.safe_distance must be from 0 to 2 m"),
        ("planner", {"tour": "task1_as_printed"}, "T5"),
        ("recorder", {"bag": "."}, "is not an empty folder"),
    ],
    ids=["unknown key", "out of bounds", "unreachable", "bag in use"],
)
def test_a_node_refuses_bad_parameters_by_name(graph, node, parameters, words):
    process = graph.start(node, parameters)
    assert graph.exit_status(process) == 2
    assert words in process.log.read_text()
    assert "Traceback" not in process.log.read_text()
