"""Messages survive real serialisation, made by either factory."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sb60_analysis.bags.cdr import bag_message, serialise, typestore
from sb60_core.errors import InputError
from sb60_core.joints import DOF, JOINTS, ROLL, ZOOM
from sb60_core.reference import Reference
from sb60_core.ros import messages
from sb60_core.ros.trajectories import read_reference, reference_messages
from sb60_core.settings import load_settings
from sb60_core.telemetry import TELEMETRY, TELEMETRY_SIZE, State, Status


@pytest.fixture(params=["bag", "ros"])
def wire(request):
    """A factory, and a function that sends a message through its serialiser."""
    if request.param == "bag":
        return bag_message, lambda m: typestore().deserialize_cdr(serialise(m), m.__msgtype__)
    cdr = pytest.importorskip("rclpy.serialization")
    return messages.ros_message, lambda m: cdr.deserialize_message(
        cdr.serialize_message(m), type(m)
    )


def some_reference(postures=True):
    random = np.random.default_rng(1)
    turns = Rotation.from_rotvec(0.2 * random.normal(size=(4, 3))).as_quat()
    joints = random.normal(size=(2, 4, DOF)) if postures else (None, None)
    times = np.array([0, 0.5, 1.25, 3])
    return Reference.build(
        times, random.normal(size=(4, 3)), turns, random.normal(size=(4, 6)), *joints
    )


def test_a_reference_comes_back_with_its_hold(wire):
    make, send = wire
    reference = some_reference().with_hold(2.0)
    poses, posture = map(send, reference_messages(make, 12.5, reference))
    assert messages.seconds(poses.header.stamp) == messages.seconds(posture.header.stamp) == 12.5
    back = read_reference(poses, posture)
    np.testing.assert_allclose(back.knots, reference.knots, atol=1e-12)
    assert back.arrival == 3


def test_a_reference_without_posture_leaves_every_joint_free(wire):
    make, send = wire
    back = read_reference(*map(send, reference_messages(make, 0, some_reference(False))))
    assert np.isnan(back.postures).all()


def test_status_margins_telemetry_and_plan_come_back(wire):
    make, send = wire
    status = Status(State.STUCK, "blocked by a/b", 3, 2)
    diagnostics = send(messages.status_message(make, 1.0, status))
    assert messages.read_status(diagnostics) == status
    assert diagnostics.status[0].level in (2, b"\x02")
    diagnostics.status[0].name = "another node"
    assert messages.read_status(diagnostics) is None

    margins = messages.margins_message(make, ["a/b", "c/d"], np.array([0.1, -0.2]))
    assert messages.read_margins(send(margins)) == {"a/b": 0.1, "c/d": -0.2}

    row = np.arange(float(TELEMETRY_SIZE)).view(TELEMETRY)[0]
    assert messages.read_telemetry(send(messages.telemetry_message(make, row))) == row

    settings = load_settings({"barrier": "off", "hold": 1})
    plan = send(messages.plan_message(make, '{"name": "east"}', 1, settings))
    assert messages.read_plan(plan) == ('{"name": "east"}', 1, settings)


def test_joint_states_are_matched_by_name(wire):
    make, send = wire
    state = send(messages.joint_state_message(make, 1.7e9 + 0.25, np.arange(8.0)))
    assert (state.header.stamp.sec, round(state.header.stamp.nanosec, -4)) == (17 * 10**8, 25e7)
    assert messages.joint_values(state.name, state.position) == dict(enumerate(range(8)))
    assert messages.joint_values(["wheel", JOINTS[ROLL]], [1, 2]) == {ROLL: 2}


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"format_version": 99}'])
def test_a_foreign_plan_is_refused(text):
    with pytest.raises(InputError, match="sb60/plan"):
        messages.read_plan(messages.text_message(bag_message, text))


def posture_message(names, *points):
    return bag_message(
        "trajectory_msgs/msg/JointTrajectory",
        joint_names=names,
        points=[
            bag_message(
                "trajectory_msgs/msg/JointTrajectoryPoint",
                positions=values,
                time_from_start=messages.time_message(bag_message, time, "Duration"),
            )
            for time, values in points
        ],
    )


def test_missing_twists_are_estimated_without_overshoot():
    positions = np.array([[0, 0, 0], [1, 0, 0], [1.1, 0, 0], [1.1, 0, 0.0]])
    turns = Rotation.from_rotvec(np.outer([0, 0.1, 0.2, 0.3], [0, 0, 1])).as_quat()
    sent = Reference.build(np.arange(4.0), positions, turns, np.ones((4, 6)))
    poses, _ = reference_messages(bag_message, 0, sent)
    for point in poses.points:
        point.velocities = []
    back = read_reference(poses)
    assert not back.twists[[0, -1]].any()
    np.testing.assert_allclose(back.twists[1:3, 5], 0.1)
    along = np.array([back.at(time)[1] for time in np.linspace(0, 3, 200)])
    assert (np.diff(along) >= -1e-12).all() and back.twists[1, 0] > 0


def test_a_posture_may_name_some_joints_at_its_own_times():
    sent = some_reference()
    poses, _ = reference_messages(bag_message, 0, sent)
    names = [JOINTS[ROLL], JOINTS[ZOOM]]
    back = read_reference(poses, posture_message(names, (0, [0.0, 0.3]), (2, [1.0, 0.5])))
    assert np.isnan(np.delete(back.postures, [ZOOM, ROLL], axis=1)).all()
    for time, expected in [(1.0, [0.4, 0.5]), (2.7, [0.5, 1.0])]:
        np.testing.assert_allclose(back.at(time)[[14 + ZOOM, 14 + ROLL]], expected)
        np.testing.assert_allclose(back.at(time)[1:4], sent.at(time)[1:4])


def test_a_single_future_point_sets_out_from_the_measured_pose():
    poses, _ = reference_messages(bag_message, 0, some_reference())
    poses.points = poses.points[-1:]
    start = np.array([7.0, 1, 2]), np.array([0, 0, 0, 1.0]), np.full(DOF, 0.25)
    back = read_reference(poses, posture_message([JOINTS[ZOOM]], (3, [0.5])), start)
    assert back.times.tolist() == [0, 3]
    assert back.positions[0].tolist() == [7, 1, 2]
    assert back.postures[:, ZOOM].tolist() == [0.25, 0.5]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda m: setattr(m, "points", []), "no points"),
        (lambda m: setattr(m.header, "frame_id", "map"), "frame 'map'"),
        (lambda m: setattr(m, "joint_names", ["a", "b"]), "not 'tool'"),
        (lambda m: setattr(m.points[1], "transforms", []), "point 1 .* no transform"),
        (lambda m: setattr(m.points[2].transforms[0].rotation, "w", np.nan), "point 2 .* NaN"),
        (lambda m: setattr(m.points[2].transforms[0].rotation, "w", 0), "unit length"),
        (lambda m: m.points.reverse(), "not later"),
    ],
)
def test_bad_poses_are_refused(spoil, cause):
    poses, _ = reference_messages(bag_message, 0, some_reference())
    spoil(poses)
    with pytest.raises(InputError, match=cause):
        read_reference(poses)


@pytest.mark.parametrize(
    ("names", "points", "cause"),
    [
        (["feed_rol"], [(0, [0.0])], "did you mean 'feed_roll'"),
        (["feed_roll"] * 2, [(0, [0.0, 0.0])], "2 times"),
        (["feed_roll"], [(0, [0.0, 1.0])], "point 0 .* a value for each"),
        (["feed_roll"], [(0, [0.0]), (1, [np.nan])], "point 1 .* NaN"),
        (["feed_roll"], [(1, [0.0]), (1, [0.0])], "point 1 .* not later"),
    ],
)
def test_bad_postures_are_refused(names, points, cause):
    poses, _ = reference_messages(bag_message, 0, some_reference())
    with pytest.raises(InputError, match=cause):
        read_reference(poses, posture_message(names, *points))
