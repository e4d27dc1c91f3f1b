"""An operator at the controls, with only the sim and the controller running."""

import time

import numpy as np
import pytest
from ros_graph import LENIENT, assert_no_jump, jog, open_graph, speed

from sb60_core.joints import SWING
from sb60_core.reference import Reference
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.messages import ros_message
from sb60_core.ros.trajectories import reference_messages
from sb60_core.telemetry import State


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with open_graph(tmp_path_factory.mktemp("operator"), "/rig/left") as graph:
        graph.start("controller", LENIENT)
        graph.start("sim")
        graph.listen(topics.JOINT_STATES)
        graph.listen(topics.TELEMETRY)
        graph.until_status(State.IDLE)
        yield graph


@pytest.fixture
def graph(running):
    running.call(coordination.RESUME)
    running.until_status(State.IDLE)
    running.until_rest()
    del running.heard[topics.JOINT_STATES][:-1], running.heard[topics.TELEMETRY][:]
    return running


def positions(graph):
    return np.array(graph.heard[topics.JOINT_STATES][-1].position)


def until_moving(graph):
    graph.until(lambda: speed(graph.heard[topics.JOINT_STATES][-1:]) > 0.01)


def lift(graph, boom, seconds, metres=0.1, stamp=None):
    """Someone else's reference: one pose in the future, with no posture and no velocity."""
    position, orientation = boom.pose(positions(graph))
    goal = position + np.array([0, 0, metres])
    reference = Reference.build(np.array([seconds]), [goal], [-orientation], np.zeros((1, 6)))
    poses, _ = reference_messages(ros_message, graph.now if stamp is None else stamp, reference)
    poses.points[0].velocities = []
    return poses, goal


def test_every_topic_and_service_is_in_the_namespace(graph):
    names = [name for name, _ in graph.node.get_topic_names_and_types()]
    names += [name for name, _ in graph.node.get_service_names_and_types()]
    assert "/rig/left/sb60/velocity_command" in names
    assert {n for n in names if not n.startswith("/rig/left/")} <= {"/rosout", "/parameter_events"}


def test_an_integer_is_taken_for_a_float_parameter(graph):
    names = ["supervision.state_timeout", "barrier"]
    service = "sb60_controller/get_parameters", "rcl_interfaces/srv/GetParameters"
    timeout, barrier = graph.ask(*service, names=names).values
    assert isinstance(LENIENT[names[0]], int)
    assert (timeout.double_value, barrier.string_value) == (LENIENT[names[0]], "braking")


@pytest.mark.parametrize("stamp", ["zero", "now", "future", "backwards"])
def test_a_jog_lapses_whatever_its_stamp(graph, stamp):
    before = positions(graph)
    stamps = {"zero": lambda: 0.0, "now": lambda: graph.now, "future": lambda: graph.now + 1e4}
    stamps["backwards"] = lambda: 2.1e9 - time.monotonic()
    with graph.repeating(topics.JOINT_JOG, lambda: jog(stamps[stamp](), boom_swing=0.05)):
        until_moving(graph)
    graph.until_status(State.IDLE)
    graph.until_rest()
    moved = positions(graph) - before
    assert moved[SWING] > 0
    assert abs(np.delete(moved, SWING)).max() < 1e-6


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (lambda: jog(1000.0, boom_swing=0.1), "stamped over 0.2 s ago"),
        (lambda: jog(boom_swng=0.1), "did you mean 'boom_swing'"),
        (lambda: jog(boom_swing=np.nan), "finite numbers"),
    ],
    ids=["stale", "misspelt", "nan"],
)
def test_a_bad_jog_is_refused_with_its_cause(graph, message, words):
    with graph.repeating(topics.JOINT_JOG, message):
        graph.until_status(State.IDLE, words)
    assert speed(graph.heard[topics.JOINT_STATES]) < 1e-4


def test_a_twist_moves_the_tip_along_the_tool_axis(graph, boom):
    start, _ = boom.pose(positions(graph))
    drill = boom.link_transforms(positions(graph))["tool"][:3, 0]
    twist = ros_message(topics.TWIST.type, header=messages.header(ros_message, 0, "tool"))
    twist.twist.linear.x = 0.04
    with graph.repeating(topics.TWIST, lambda: twist):
        graph.until(lambda: np.linalg.norm(boom.pose(positions(graph))[0] - start) > 0.02)
    graph.until_rest()
    moved = boom.pose(positions(graph))[0] - start
    assert moved @ drill > 0.99 * np.linalg.norm(moved)


def test_a_paused_hop_resumes_without_a_jump_and_is_not_replayed(graph, boom):
    poses, goal = lift(graph, boom, 3.0)
    finished = graph.status.hops_finished
    graph.publisher(topics.REFERENCE).publish(poses)
    until_moving(graph)
    graph.call(coordination.PAUSE)
    graph.until_status(State.PAUSED)
    graph.until_rest()
    assert np.linalg.norm(boom.pose(positions(graph))[0] - goal) > 0.002
    graph.publisher(topics.REFERENCE).publish(poses)
    graph.call(coordination.RESUME)
    graph.until_status(State.IDLE)
    graph.until_rest()  # this process may be behind with the states
    assert np.linalg.norm(boom.pose(positions(graph))[0] - goal) < 0.001
    assert (graph.status.hops_started, graph.status.hops_finished) == (finished + 1, finished + 1)
    assert_no_jump(graph.heard[topics.TELEMETRY], boom)


@pytest.mark.parametrize(
    ("metres", "ahead"), [(0.01, None), (-0.01, 1e4), (0.0, 0.0)], ids=["zero", "future", "no move"]
)
def test_a_rounded_reference_is_followed_at_once_whatever_its_stamp(graph, boom, metres, ahead):
    poses, goal = lift(graph, boom, 0.5, metres, 0.0 if ahead is None else graph.now + ahead)
    turn = poses.points[0].transforms[0].rotation
    turn.x, turn.y, turn.z, turn.w = (round(part, 3) for part in (turn.x, turn.y, turn.z, turn.w))
    finished = graph.status.hops_finished
    graph.publisher(topics.REFERENCE).publish(poses)
    graph.until(lambda: graph.status.hops_finished > finished)
    graph.until_rest()
    assert np.linalg.norm(boom.pose(positions(graph))[0] - goal) < 0.001


def test_bad_references_are_refused(graph, boom):
    started = graph.status.hops_started
    graph.publisher(topics.REFERENCE).publish(lift(graph, boom, 1.0, stamp=1000.0)[0])
    graph.until_status(State.IDLE, "the reference is stamped over 10 s ago")
    poses, _ = lift(graph, boom, 1.0)
    poses.points[0].transforms[0].rotation = messages.geometry(ros_message, "Quaternion", [0] * 4)
    graph.publisher(topics.REFERENCE).publish(poses)
    graph.until_status(State.IDLE, "quaternion")
    poses, _ = lift(graph, boom, 1.0)
    poses.points[0].transforms[0].rotation.w = np.nan
    graph.publisher(topics.REFERENCE).publish(poses)
    graph.until_status(State.IDLE, "NaN")
    assert graph.status.hops_started == started


def test_abort_drops_the_hop(graph, boom):
    poses, goal = lift(graph, boom, 10.0, metres=0.8)
    graph.publisher(topics.REFERENCE).publish(poses)
    until_moving(graph)
    graph.call(coordination.ABORT)
    graph.until_status(State.ABORTED, "on request")
    graph.call(coordination.RESUME)
    graph.until_status(State.IDLE)
    graph.until_rest()
    assert np.linalg.norm(boom.pose(positions(graph))[0] - goal) > 0.1
