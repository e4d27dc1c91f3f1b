"""Joint trajectories and streams, against SciPy's splines and the plant's joints."""

import numpy as np
import pytest
from rig import Rig, only
from scipy.interpolate import BPoly

from sb60_core.joint_path import JointPath, Waypoints
from sb60_core.joints import DOF, EXTENSION, FEED_TILT, LIFT, ROLL, SWING, ZOOM
from sb60_core.reference import Reference
from sb60_core.telemetry import State

PLANTS = pytest.mark.parametrize("plant", ["ideal", "hydraulic"])


def path(boom, joints, times, *orders):
    """`orders` are positions from home, and perhaps velocities and accelerations."""
    table = np.full((3, len(times), DOF), np.nan)
    for rows, values in zip(table, orders, strict=False):
        rows[:, joints] = values
    table[0] += boom.home
    return JointPath(Waypoints(np.array(times, float), *table), boom.rates("task2")[0])


def following(boom, *arguments, since=None, **parameters):
    rig = Rig(boom, **parameters).run(0.005)
    rig.controller.follow_joints(path(boom, *arguments), since)
    return rig


@PLANTS
@pytest.mark.parametrize("order", [1, 2, 3], ids=["linear", "cubic", "quintic"])
def test_points_are_joined_as_ros2_control_joins_them(boom, plant, order):
    times, joints = [1.0, 4.0, 7.0], [LIFT, SWING]
    values = np.array(
        [
            [[0, 0], [0.1, 0.15], [0.15, 0.05]],
            [[0, 0], [0.04, 0], [0, 0]],
            [[0, 0], [0.02, -0.05], [0, 0]],
        ]
    )[:order]
    rig = following(boom, joints, times, *values, since=0.0, plant=plant).run(9)
    assert rig.status.hops_finished == 1
    spline = BPoly.from_derivatives(times, values.transpose(1, 0, 2))
    expected = spline(np.clip(0.005 * (np.arange(len(rig.positions)) - 1), 1, 7))
    moved = rig.positions - boom.home
    assert abs(moved[:, joints] - expected).max() < (
        0.006 if order == 1 else 0.002
    )  # no boom turns a corner
    assert rig.miss(boom.home + only(LIFT, 0.15) + only(SWING, 0.05)) < 5e-4
    assert not np.delete(moved, joints, axis=1).any()
    rig.assert_within_limits()


@PLANTS
@pytest.mark.parametrize("seconds", [0, 0.1, 1])
@pytest.mark.parametrize("planner", ["optimal", "direct"])
def test_a_move_that_is_too_fast_keeps_its_line_and_does_not_overshoot(
    boom, plant, seconds, planner
):
    joints, goal = [SWING, LIFT, ROLL], np.array([0.7, 0.2, 0.1])
    rig = following(boom, joints, [seconds], [goal], plant=plant, planner=planner).run(9)
    assert rig.status.hops_finished == 1
    moved = (rig.positions - boom.home)[:, joints]
    assert abs(moved - moved[:, :1] * goal / goal[0]).max() < 0.005
    assert (moved - goal).max() < 0.004
    rig.assert_within_limits()


@pytest.mark.parametrize(
    ("since", "arrival"), [(None, 3.0), (1.0, 2.0), (-1.0, 4.0)], ids=["zero", "past", "future"]
)
def test_the_stamp_says_when_the_path_starts(boom, since, arrival):
    rig = following(boom, [SWING], [1, 2, 3], [[0.02], [0.04], [0.06]], since=since).run(6)
    assert rig.plant.time == pytest.approx(arrival + 0.15, abs=0.2)
    assert rig.positions[-1, SWING] - boom.home[SWING] == pytest.approx(0.06, abs=1e-4)


@PLANTS
@pytest.mark.parametrize(
    ("joint", "way", "words"),
    [(FEED_TILT, -0.6, "long_rig_rod"), (ZOOM, -1.0, "the end of boom_zoom's range")],
)
def test_a_path_into_a_margin_or_a_range_stops_as_a_whole(boom, plant, joint, way, words):
    rig = following(boom, [joint, SWING], [6], [[way, 0.3]], plant=plant).run(30)
    assert rig.status.state is State.STUCK
    assert words in rig.status.reason
    moved = rig.positions[-1] - boom.home
    assert abs(moved[joint] - moved[SWING] * way / 0.3) < 0.015
    assert rig.margins.min() > 0
    rig.assert_within_limits()


@PLANTS
def test_a_paused_path_goes_on_from_where_the_boom_stopped(boom, plant):
    rig = following(boom, [SWING], [4], [[0.5]], plant=plant).run(2)
    rig.controller.pause()
    rig.run(1).controller.resume()
    assert rig.run(5).status.hops_finished == 1
    assert rig.commands[:700, SWING].min() > -0.005


def test_a_new_path_replaces_the_old_one_whole(boom):
    rig = following(boom, [SWING, EXTENSION], [10], [[0.5, 0.2]]).run(2)
    rig.controller.follow_joints(path(boom, [LIFT], [2], [[0.1]]))
    moved = rig.run(4).positions[-1] - boom.home
    assert (rig.status.hops_started, rig.status.hops_finished) == (2, 1)
    np.testing.assert_allclose(moved[[SWING, EXTENSION, LIFT]], [0.1, 0.04, 0.1], atol=0.003)


def stream(rig, send, seconds=4.0, period=0.02):
    """`send` takes the time of a message, which then arrives with a jitter."""
    rng, began = np.random.default_rng(0), rig.plant.time
    for time in np.arange(0, seconds, period):
        rig.run(began + time + rng.uniform(0, 0.01) - rig.plant.time)
        send(time)


def poses(rig, times, velocities, speed=0.1):
    """A sender of the tool's poses on a line, `times` ahead of each message."""
    start, orientation = rig.boom.pose(rig.boom.home)
    times, twist = np.array(times, float), np.array([0, speed, 0, 0, 0, 0])

    def send(now):
        tips = start + np.outer(now + times, twist[:3])
        twists = np.tile(twist * velocities, (len(times), 1))
        rig.controller.follow(Reference.build(times, tips, [orientation] * len(times), twists))

    return send


def assert_steady(values, speed):
    speeds = np.diff(values[300:780]) / 0.005
    assert abs(speeds / speed - 1).max() < 0.15


@PLANTS
@pytest.mark.parametrize("period", [0.02, 0.1])
@pytest.mark.parametrize(
    ("times", "velocities"),
    [([0], 0), ([0], 1), ([0.02], 0), ([0.3], 0), (np.arange(0, 1, 0.02), 1)],
    ids=["a pose", "with its twist", "a period ahead", "far ahead", "a window"],
)
def test_streamed_poses_move_steadily(boom, plant, period, times, velocities):
    rig = Rig(boom, plant=plant).run(0.005)
    stream(rig, poses(rig, times, velocities), period=period)
    assert_steady(boom.trace(rig.positions).tips[:, 1], 0.1)


@PLANTS
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("times", [[0.0], [0.1], np.arange(0, 1, 0.05)], ids=len)
@pytest.mark.parametrize("since", [None, 0.004])
def test_streamed_joints_move_steadily(boom, plant, order, times, since):
    rig, ahead = Rig(boom, plant=plant).run(0.005), np.array(times)[:, None]

    def send(now):
        values = 0.08 * (now + ahead), 0.08, 0.0
        rig.controller.follow_joints(path(boom, [SWING], times, *values[:order]), since)

    stream(rig, send)
    assert_steady(rig.positions[:, SWING], 0.08)


def test_a_stream_does_not_take_the_boom_back_from_an_operator(boom):
    rig = Rig(boom).run(0.005)
    send = poses(rig, [0.1], 0)
    stream(rig, send, 0.5)
    rig.controller.jog(rig.plant.time, only(LIFT, 0.1))
    stream(rig, send, 1.0)
    assert rig.status.state is State.PAUSED
    assert rig.controller.at_rest


def test_a_stream_into_a_margin_names_it(boom):
    rig = Rig(boom).run(0.005)
    tilted = path(boom, [FEED_TILT], [0.1], [[-0.6]])
    stream(rig, lambda _: rig.controller.follow_joints(tilted))
    assert "long_rig_rod" in rig.status.reason
    assert rig.margins.min() > 0
