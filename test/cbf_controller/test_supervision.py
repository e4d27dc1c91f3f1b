import numpy as np
import pytest
from rig import Rig, only

from sb60_cbf_controller.measurement import Measurement
from sb60_core.joints import BOLTING_TILT, FEED_SWING, FEED_TILT, LIFT, ROLL, SWING
from sb60_core.reference import Reference
from sb60_core.settings import load_settings
from sb60_core.telemetry import State

PLANTS = pytest.mark.parametrize("plant", ["ideal", "hydraulic"])


@pytest.fixture
def goal(boom):
    return boom.home + only(SWING, 0.4) + only(LIFT, 0.2)


@PLANTS
@pytest.mark.parametrize("state_every", [1, 4], ids=["200 Hz", "50 Hz"])
@pytest.mark.parametrize("with_posture", [True, False])
def test_a_hop_ends_at_its_target(boom, goal, plant, state_every, with_posture):
    rig = Rig(boom, plant=plant).move_to(goal, 5, with_posture).run(8, state_every=state_every)
    assert rig.status.hops_finished == 1
    assert rig.miss(goal) < 5e-4
    assert rig.run(0.1).status.state is State.IDLE
    rig.assert_within_limits()


@PLANTS
def test_a_reference_that_is_too_fast_waits_and_keeps_its_path(boom, goal, plant):
    rig = Rig(boom, plant=plant).move_to(goal, 1).run(8)
    assert rig.status.hops_finished == 1
    assert rig.plant.time > 2.3
    moved = rig.positions - boom.home
    assert abs(moved[:, SWING] / 2 - moved[:, LIFT]).max() < 0.01


@PLANTS
@pytest.mark.parametrize("planner", ["optimal", "direct"])
def test_a_target_beyond_a_margin_stops_the_boom_and_names_the_pair(boom, plant, planner):
    """Every joint that could give way is scheduled."""
    scheduled = ["boom_swing", "boom_lift", "feed_tilt", "feed_swing", "feed_roll", "bolting_tilt"]
    rig = Rig(boom, plant=plant, planner=planner, tracking__scheduled_joints=scheduled)
    rig.move_to(boom.home + only(FEED_TILT, -0.4), 20).run(60)
    assert rig.status.state is State.STUCK
    assert "/ long_rig_rod" in rig.status.reason
    assert rig.status.hops_finished == 0
    assert rig.margins.min() > 0
    assert not rig.commands[-1].any()


@PLANTS
def test_a_pause_brakes_and_a_resume_goes_on_from_there(boom, goal, plant):
    rig = Rig(boom, plant=plant).move_to(goal, 4.5).run(2)
    rig.controller.pause()
    assert rig.run(7, jog=only(ROLL, 1)).status.state is State.PAUSED
    assert not rig.commands[-1000:].any()
    rig.run(0.3).controller.resume()
    assert rig.run(6).status.hops_finished == 1
    assert rig.commands[:, SWING].min() > -0.005  # it never turned back
    rig.assert_within_limits()


def test_an_operator_takes_over_from_a_hop_but_a_resting_stick_does_not(boom, goal):
    rig = Rig(boom).move_to(goal, 5).run(1, jog=np.zeros(8))
    assert rig.status.state is State.TRACKING
    assert rig.run(1, jog=only(LIFT, 1)).status.state is State.JOGGING
    assert rig.run(1).status.state is State.PAUSED
    rig.controller.resume()
    assert rig.run(10).status.hops_finished == 1
    rig.assert_within_limits()


def test_a_request_lapses(boom):
    rig = Rig(boom).run(1, jog=only(SWING, 1)).run(0.15)
    assert rig.commands[-1, SWING] > 0.17
    assert rig.run(0.35).status.state is State.IDLE
    assert not rig.commands[-1].any()


def test_after_an_abort_the_operator_must_let_go_first(boom):
    rig = Rig(boom).run(1, jog=only(SWING, 1))
    rig.controller.abort()
    assert rig.run(1, jog=only(SWING, 1)).status.state is State.ABORTED
    assert not rig.commands[-100:].any()
    assert rig.run(0.3).run(0.1, jog=only(SWING, 1)).status.state is State.JOGGING


def test_nothing_moves_before_the_first_state(boom, goal):
    rig = Rig(boom).move_to(goal, 5).run(1, jog=only(SWING, 1), state_every=0)
    assert rig.status.state is State.WAITING
    assert not rig.commands.any()


@PLANTS
def test_silence_at_full_speed_towards_a_margin_ends_clear_of_it(boom, plant):
    for seconds in np.arange(0.4, 1.8, 0.1):
        rig = Rig(boom, plant=plant).run(seconds, jog=only(FEED_TILT, -1))
        rig.run(1.2, jog=only(FEED_TILT, -1), state_every=0)
        assert (rig.status.state, rig.status.reason) == (
            State.FAULT,
            "no whole joint state for 100 ms",
        )
        assert rig.controller.at_rest
        assert rig.margins.min() > 0


@pytest.mark.parametrize(
    ("spoil", "words"),
    [(np.nan, "the position of boom_lift is not finite"), (0.5, "boom_lift jumped by 28.")],
)
def test_after_bad_states_the_hop_stands_until_it_is_resumed(boom, goal, spoil, words):
    rig = Rig(boom).move_to(goal, 5).run(2)
    for _ in range(25):
        spoilt = rig.plant.positions + np.where(only(LIFT, 1), spoil, 0)
        rig.controller.measure(rig.plant.time, spoilt)
        rig.run(0.005, state_every=0)
    assert rig.run(2).status.state is State.FAULT
    assert words in rig.status.reason
    assert rig.controller.at_rest
    rig.controller.resume()
    assert rig.run(6).status.hops_finished == 1
    rig.assert_within_limits()


def test_a_clock_that_goes_back_ends_the_request(boom):
    controller = Rig(boom).run(1, jog=only(SWING, 1)).controller
    controller.jog(1.0, only(SWING, 1))
    q = controller._filter.measured.copy()
    for now in np.arange(0, 0.5, 0.005):
        controller.measure(now, q)
        command = controller.step(now)
    assert not command.any()


@pytest.mark.parametrize("planner", ["optimal", "direct"])
def test_a_target_at_the_start_is_reached_at_once(boom, planner):
    position, orientation = boom.pose(boom.home)
    rig = Rig(boom, planner=planner)
    rig.controller.follow(Reference.build([0.0], [position], [-orientation], np.zeros((1, 6))))
    assert rig.run(0.1).status.hops_finished == 1
    assert abs(rig.commands).max() < 1e-9


@pytest.mark.parametrize("planner", ["optimal", "direct"])
def test_a_singular_pose_is_crossed_within_the_limits(boom, planner):
    """With the feed level and both of these fixed, the other joints span only two rotations."""
    start = boom.home + only(BOLTING_TILT, np.pi / 2)
    assert np.linalg.matrix_rank(boom.jacobian(start)[:, [0, 1, 2, 3, 4, 7]], tol=1e-9) == 5
    goal = start + only(FEED_SWING, 0.1) + only(SWING, -0.1)
    rig = Rig(boom, start, planner=planner, profile="task1").move_to(goal, 12).run(30)
    assert rig.status.hops_finished == 1
    assert rig.miss(goal) < 5e-4
    rig.assert_within_limits()


@pytest.mark.parametrize("kind", [list, np.float32, np.int64, lambda q: np.repeat(q, 2)[::2]])
def test_a_state_may_be_any_sequence_of_numbers(kind):
    positions = np.zeros(8)
    measurement = Measurement(positions, np.ones(8), load_settings().supervision)
    measurement.take(0.0, kind(np.arange(8.0)))
    assert positions.tolist() == [*range(8)]
