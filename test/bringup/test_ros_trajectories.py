"""Trajectories, streams, twists and goals, on our hydraulic sim's clock in a namespace."""

import numpy as np
import pytest
from mcap.reader import make_reader
from ros_graph import LENIENT, assert_no_jump, commands_of, jog, open_graph, speed, write_tour
from scipy.spatial.transform import Rotation

from sb60_bringup.cli import main
from sb60_core.joints import DOF, JOINTS, LIFT, SWING
from sb60_core.reference import Reference
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.messages import ros_message, ros_type
from sb60_core.ros.trajectories import reference_messages
from sb60_core.telemetry import State

ActionClient = pytest.importorskip("rclpy.action").ActionClient

PARAMETERS = LENIENT | {"use_sim_time": True, "plant": "hydraulic", "supervision.stuck_time": 0.5}
PARAMETERS["supervision.operator_timeout"] = 0.5
SUCCEEDED, CANCELED, ABORTED = 4, 5, 6


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with open_graph(tmp_path_factory.mktemp("trajectories"), "/rig") as graph:
        graph.start("controller", PARAMETERS)
        graph.start("sim", PARAMETERS)
        graph.listen(topics.JOINT_STATES)
        graph.listen(topics.TELEMETRY)
        graph.until_status(State.IDLE)
        yield graph


@pytest.fixture
def graph(running):
    if running.status.state is not State.IDLE:
        running.call(coordination.RESUME)
        running.until_status(State.IDLE)
    settle(running)
    del running.heard[topics.JOINT_STATES][:-1], running.heard[topics.TELEMETRY][:]
    return running


def positions(graph):
    return np.array(graph.heard[topics.JOINT_STATES][-1].position)


def sim_time(graph):
    return messages.seconds(graph.heard[topics.JOINT_STATES][-1].header.stamp)


def settle(graph):
    """This process may be behind with the states, so it first reads up to the newest status."""
    stamp = messages.seconds(graph.heard[topics.DIAGNOSTICS][-1].header.stamp)
    graph.until(lambda: graph.heard[topics.JOINT_STATES] and sim_time(graph) >= stamp)
    graph.until_rest()


def until_moving(graph):
    graph.until(lambda: speed(graph.heard[topics.JOINT_STATES][-1:]) > 0.01)


def trajectory(graph, seconds, stamp=0.0, **changes):
    """One point, at these offsets from where the joints are."""
    here = dict(zip(JOINTS, positions(graph).tolist(), strict=True))
    point = ros_message(
        "trajectory_msgs/msg/JointTrajectoryPoint",
        positions=[here.get(name, 0) + change for name, change in changes.items()],
        time_from_start=messages.time_message(ros_message, seconds, "Duration"),
    )
    header = messages.header(ros_message, stamp)
    kind = topics.JOINT_TRAJECTORY.type
    return ros_message(kind, header=header, joint_names=list(changes), points=[point])


def send(graph, message, topic=topics.JOINT_TRAJECTORY):
    graph.publisher(topic).publish(message)


def test_a_partial_trajectory_with_a_future_stamp_arrives_on_time(graph):
    graph.publisher(topics.JOINT_TRAJECTORY)
    before, start, finished = positions(graph), sim_time(graph) + 4, graph.status.hops_finished
    send(graph, trajectory(graph, 0.5, start, boom_lift=0.02, boom_swing=-0.03))
    graph.until(lambda: graph.status.hops_finished > finished)
    states = graph.heard[topics.JOINT_STATES]
    there = next(state for state in states if state.position[SWING] < before[SWING] - 0.0295)
    assert messages.seconds(there.header.stamp) > start + 0.4
    settle(graph)
    np.testing.assert_allclose(positions(graph) - before, [-0.03, 0.02] + [0] * 6, atol=2e-4)


@pytest.mark.parametrize("topic", [topics.JOINT_TRAJECTORY, topics.REFERENCE], ids=lambda t: t.name)
def test_a_trajectory_is_replaced_and_an_empty_one_brakes(graph, boom, topic):
    send(graph, trajectory(graph, 10, boom_swing=0.5))
    until_moving(graph)
    send(graph, trajectory(graph, 10, boom_lift=0.3))
    graph.until(lambda: graph.heard[topics.JOINT_STATES][-1].velocity[LIFT] > 0.01)
    assert commands_of(graph.heard[topics.TELEMETRY][-1:])[0, SWING] == 0
    finished = graph.status.hops_finished
    send(graph, ros_message(topic.type), topic)
    graph.until_status(State.IDLE)
    settle(graph)
    assert graph.status.hops_finished == finished
    assert_no_jump(graph.heard[topics.TELEMETRY], boom)


def test_bad_trajectories_are_refused_with_their_cause(graph):
    short, twice = (trajectory(graph, 1, boom_lift=0.1) for _ in range(2))
    short.points[0].velocities = [0.0, 0.0]
    twice.points.append(twice.points[0])
    started = graph.status.hops_started
    for message, words in (
        (trajectory(graph, 0.01, 0.01, boom_lift=0.1), "the joint trajectory ended"),
        (trajectory(graph, 1, boom_lft=0.1), "did you mean 'boom_lift'"),
        (trajectory(graph, 1, boom_lift=np.nan), "positions that are NaN"),
        (short, "point 0 of the joint trajectory has 2 velocities for 1 joints"),
        (twice, "point 1 of the joint trajectory is not later"),
    ):
        send(graph, message)
        graph.until_status(State.IDLE, words)
    send(graph, trajectory(graph, 1, boom_lift=0.1), topics.POSTURE_REFERENCE)
    graph.until_status(State.IDLE, "joints alone go to sb60/joint_trajectory")
    assert graph.status.hops_started == started


def test_references_at_50_hz_are_used_and_move_steadily_until_an_abort(graph, boom):
    (start, orientation), sent = boom.pose(positions(graph)), []

    def next_pose():
        """By the count of messages, so that a stall of this process makes no step."""
        sent.append(start + np.array([0, 0.002 * len(sent), 0]))
        reference = Reference.build(np.array([0.1]), sent[-1:], [orientation], np.zeros((1, 6)))
        return reference_messages(ros_message, 0.0, reference)[0]

    def is_steady():
        states = graph.heard[topics.JOINT_STATES][-200:]
        speeds = [boom.jacobian(np.array(s.position))[1] @ s.velocity for s in states]
        usual = np.median(speeds)
        return usual > 0.04 and np.percentile(abs(speeds / usual - 1), 60) < 0.25

    started = graph.status.hops_started
    with graph.repeating(topics.REFERENCE, next_pose):
        graph.until(lambda: len(sent) >= 100)
        assert graph.status.hops_started - started > 80
        # A busy machine slows the sender for a while, but a boom that surges is never steady.
        while not is_steady():
            assert len(sent) < 800
            graph.wait(0.5)
        graph.call(coordination.ABORT)
        graph.until_status(State.ABORTED, "a stream that has not paused")
    graph.wait(1.0)


def test_a_pure_rotation_holds_the_tip_and_noise_takes_over_from_nothing(graph, boom):
    start, orientation = boom.pose(positions(graph))
    twist = ros_message(topics.TWIST.type)
    twist.twist.angular.z = 0.1

    def turned():
        turns = Rotation.from_quat([boom.pose(positions(graph))[1], orientation])
        return (turns[0] * turns[1].inv()).as_rotvec()

    with graph.repeating(topics.TWIST, lambda: twist):
        graph.until(lambda: turned()[2] > 0.1)
    graph.until_status(State.IDLE)
    settle(graph)
    tips = boom.trace([state.position for state in graph.heard[topics.JOINT_STATES]]).tips
    assert np.linalg.norm(tips - start, axis=1).max() < 0.010
    assert np.degrees(np.linalg.norm(turned()[:2])) < 0.5
    finished = graph.status.hops_finished
    with graph.repeating(topics.JOINT_JOG, lambda: jog(boom_swing=1e-6)):
        send(graph, trajectory(graph, 0.3, boom_swing=0.01))
        graph.until(lambda: graph.status.hops_finished > finished)


def test_no_request_in_a_bag_moves_a_live_boom(tmp_path, boom):
    tour = write_tour(tmp_path, boom, 0.05 * np.eye(DOF)[SWING])
    assert main(["tour", tour, "--hold", "0", "--out", str(tmp_path / "run")]) == 0
    with open_graph(tmp_path) as graph, (tmp_path / "run/bag/bag_0.mcap").open("rb") as file:
        graph.start("controller")
        bag = make_reader(file)
        for topic in (topics.REFERENCE, topics.POSTURE_REFERENCE):
            for *_, record in bag.iter_messages([f"/{topic.name}"]):
                send(graph, record.data, topic)
        graph.until_status(State.WAITING, "the reference is stamped over 10 s ago")
        assert graph.status.hops_started == 0


class Client:
    def __init__(self, graph):
        self.graph, self.kind = graph, ros_type("control_msgs/action/FollowJointTrajectory")
        self._client = ActionClient(graph.node, self.kind, coordination.FOLLOW_JOINT_TRAJECTORY)
        self.feedback = []
        graph.until(self._client.server_is_ready)

    def send(self, seconds, changes, **fields):
        goal = self.kind.Goal(trajectory=trajectory(self.graph, seconds, **changes), **fields)
        return self.wait(self._client.send_goal_async(goal, self.feedback.append))

    def wait(self, future):
        self.graph.until(future.done)
        return future.result()

    def end(self, handle):
        answer = self.wait(handle.get_result_async())
        return answer.status, answer.result.error_code, answer.result.error_string


@pytest.fixture(scope="module")
def client(running):
    pytest.importorskip("control_msgs.action")
    return Client(running)


def tolerance(name, **values):
    return [ros_message("control_msgs/msg/JointTolerance", name=name, **values)]


def test_a_goal_succeeds_with_feedback(client, graph):
    goal = positions(graph)[LIFT] + 0.03
    handle = client.send(
        1, {"boom_lift": 0.03}, path_tolerance=tolerance("boom_lift", position=0.1)
    )
    assert client.end(handle)[:2] == (SUCCEEDED, client.kind.Result.SUCCESSFUL)
    graph.until(lambda: client.feedback[-1].feedback.actual.positions[0] > goal - 0.01)
    last = client.feedback[-1].feedback
    assert last.joint_names == ["boom_lift"]
    assert last.desired.positions[0] == pytest.approx(goal, abs=0.015)
    assert last.error.positions[0] == last.desired.positions[0] - last.actual.positions[0]
    settle(graph)
    assert positions(graph)[LIFT] == pytest.approx(goal, abs=2e-4)


def test_a_goal_is_replaced_cancelled_and_rejected(client, graph):
    first = client.send(10, {"boom_swing": -0.5})
    until_moving(graph)
    second = client.send(10, {"boom_swing": -0.4})
    assert client.end(first)[:2] == (ABORTED, client.kind.Result.INVALID_GOAL)
    assert not client.send(1, {"elbow": 0.1}).accepted
    graph.until_status(State.TRACKING, "unknown joint 'elbow'")
    client.wait(second.cancel_goal_async())
    assert client.end(second)[0] == CANCELED
    graph.until_status(State.IDLE)


def test_a_goal_that_cannot_be_met_is_aborted_with_its_cause(client, graph):
    codes, late = client.kind.Result, messages.time_message(ros_message, 0.1, "Duration")
    tight = tolerance("boom_swing", position=1e-6)
    for changes, fields, code, words in (
        ({"boom_swing": 0.3}, {"goal_time_tolerance": late}, codes.GOAL_TOLERANCE_VIOLATED, "late"),
        ({"boom_swing": -0.3}, {"path_tolerance": tight}, codes.PATH_TOLERANCE_VIOLATED, "swing"),
        ({"feed_tilt": -0.9}, {}, codes.PATH_TOLERANCE_VIOLATED, "stuck: held back by"),
    ):
        status, error_code, text = client.end(client.send(0.2, changes, **fields))
        assert (status, error_code) == (ABORTED, code)
        assert words in text
        graph.until_status(State.IDLE)
