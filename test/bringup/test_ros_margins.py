"""The sim and the controller at a margin, or beyond one from the start."""

import numpy as np
import pytest
from ros_graph import LENIENT, jog, open_graph

from sb60_core.joints import BOLTING_TILT, DOF, FEED_TILT, JOINTS, TO_SI
from sb60_core.reference import Reference
from sb60_core.ros import messages, topics
from sb60_core.ros.messages import ros_message
from sb60_core.ros.trajectories import reference_messages
from sb60_core.telemetry import State

TILT = np.eye(DOF)[FEED_TILT]  # tilting the feed up swings the rod's rear into the boom


@pytest.fixture
def graph(tmp_path):
    with open_graph(tmp_path) as graph:
        yield graph


def start_at(graph, start, parameters=None):
    """The list that the sim's states go to."""
    graph.start("sim", LENIENT | {"start": (start / TO_SI).tolist()})
    graph.start("controller", LENIENT | (parameters or {}))
    states = graph.listen(topics.JOINT_STATES)
    graph.until(lambda: states)
    graph.until_status(State.IDLE)
    return states


def positions_of(states):
    return np.array([state.position for state in states])


def near_the_margin(scene):
    path = scene.boom.home - np.linspace(0, 0.7, 300)[:, None] * TILT
    margins = scene.margins(path).min(axis=1)
    assert margins.min() < 0
    return path[np.argmax(margins < 0.02)]


def test_a_jog_into_the_boom_is_held_back_and_the_pair_is_named(graph, scene):
    # The margin holds only while commands come as punctually as the controller is told.
    states = start_at(graph, near_the_margin(scene), {"safety.timing_error": 0.2})
    reported = graph.listen(topics.MARGINS)
    with graph.repeating(topics.JOINT_JOG, lambda: jog(feed_tilt=-1)):
        graph.until(lambda: reported and min(reported[-1].data) < 0.005)
        graph.until_status(State.JOGGING, "held back by")
        reason = graph.status.reason
    nearest = messages.read_margins(reported[-1])
    assert min(nearest, key=nearest.get) in reason
    assert scene.margins(positions_of(states)).min() >= 0


def test_a_boom_that_is_stuck_stops_and_names_the_pair(graph, scene):
    start = near_the_margin(scene)
    parameters = {"tracking.scheduled_joints": list(JOINTS), "supervision.stuck_time": 0.5}
    states = start_at(graph, start, parameters | {"safety.timing_error": 0.2})
    postures = np.array([start, start - 0.06 * TILT])
    tips, orientations = zip(*map(scene.boom.pose, postures), strict=True)
    reference = Reference.build(np.array([0, 1.5]), tips, orientations, np.zeros((2, 6)), postures)
    outputs = [graph.publisher(topic) for topic in (topics.POSTURE_REFERENCE, topics.REFERENCE)]
    poses, posture = reference_messages(ros_message, graph.now, reference)
    for output, message in zip(outputs, (posture, poses), strict=True):
        output.publish(message)
    graph.until_status(State.STUCK, "held back by")
    graph.until_rest()
    margins = scene.margins(positions_of(states))
    assert scene.names[margins[-1].argmin()] in graph.status.reason
    assert margins.min() >= 0


@pytest.mark.parametrize("tilt", [-0.21, -0.29], ids=["inside the margin", "overlapping"])
def test_a_bad_start_can_be_left_and_is_never_made_worse(graph, scene, tilt):
    start = scene.boom.home + tilt * TILT
    start[BOLTING_TILT] = -0.02  # out of its range too
    states = start_at(graph, start)
    with graph.repeating(topics.JOINT_JOG, lambda: jog(feed_tilt=-1, bolting_tilt=-1)):
        graph.until_status(State.JOGGING, "held back by")
        graph.wait(0.3)
    with graph.repeating(topics.JOINT_JOG, lambda: jog(feed_tilt=1)):
        graph.until(lambda: scene.margins(positions_of(states[-1:])).min() > 0.02)
    with graph.repeating(topics.JOINT_JOG, lambda: jog(bolting_tilt=0.05)):
        graph.until(lambda: states[-1].position[BOLTING_TILT] > 0)
    positions = positions_of(states)
    margins, first = scene.margins(positions), scene.margins(start[None])
    assert first.min() < 0
    assert (margins >= np.minimum(first, 0) - 1e-9).all()
    assert positions[:, BOLTING_TILT].min() >= start[BOLTING_TILT] - 1e-9
