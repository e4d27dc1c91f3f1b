import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sb60_core.errors import InputError
from sb60_core.reference import ANGULAR, LINEAR, ORIENTATION, POSITION, POSTURE, Reference

LEVEL = [0, 0, 0, 1.0]


def rest_to_rest(start, end, times=(0.0, 2.0)):
    return Reference.build(np.array(times), np.eye(3)[:2], np.array([start, end]), np.zeros((2, 6)))


@pytest.mark.parametrize("end", [[0, 0, 0.707, 0.707], [0, 0, -0.707, -0.707], [0, 1.0, 0, 0]])
def test_the_twist_is_the_rate_of_the_pose_on_the_shortest_turn(end):
    reference = rest_to_rest(LEVEL, end)
    before, now, after = (reference.at(time) for time in (1 - 1e-6, 1, 1 + 1e-6))
    turns = [Rotation.from_quat(knot[ORIENTATION:LINEAR]) for knot in (before, now, after)]
    assert turns[1].magnitude() == pytest.approx(Rotation.from_quat(end).magnitude() / 2)
    assert now[LINEAR:ANGULAR] == pytest.approx((after - before)[POSITION:ORIENTATION] / 2e-6)
    rate = (turns[2] * turns[0].inv()).as_rotvec() / 2e-6
    assert now[ANGULAR:POSTURE] == pytest.approx(rate, abs=1e-6)


def test_a_hold_stands_at_the_last_pose():
    reference = rest_to_rest(LEVEL, LEVEL).with_hold(3)
    assert (reference.arrival, reference.duration) == (2, 5)
    for time in (2, 4, 99):
        assert reference.at(time)[POSITION:POSTURE] == pytest.approx([0, 1, 0, *LEVEL, *[0] * 6])


@pytest.mark.parametrize(
    ("end", "times", "words"),
    [
        ([0, 0, 0, 0], (0, 1), "not of unit length"),
        ([0, 0, np.nan, 1], (0, 1), "NaN"),
        (LEVEL, (1, 1), "not later"),
    ],
)
def test_a_bad_point_is_named(end, times, words):
    with pytest.raises(InputError, match=f"point 1 of the reference .*{words}"):
        rest_to_rest(LEVEL, end, times)
