import numpy as np
import pytest

from sb60_core.joints import BOLTING_TILT, DOF, EXTENSION, ROLL
from sb60_description.boom import SHIPPED_URDF, Boom
from sb60_description.inverse import InverseKinematics, clear_solutions
from sb60_description.itinerary import Target

LONGER = {
    'xyz="0.1 -2.6 0"': 'xyz="0.15 -3.1 0"',
    'xyz="0 -0.15 0"': 'xyz="0 -0.22 0"',
    'xyz="0 0.9 0"': 'xyz="0 0.75 0"',
    'xyz="0 0 2.4"': 'xyz="0.05 0.1 2.7"',
}


def changed_boom(changes):
    text = SHIPPED_URDF.read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return Boom(text)


def configurations(boom, count):
    return np.random.default_rng(0).uniform(boom.lower, boom.upper, (count, DOF))


@pytest.mark.parametrize("changes", [{}, LONGER])
def test_closed_form_undoes_pinocchios_forward_kinematics(changes):
    boom = changed_boom(changes)
    inverse = InverseKinematics(boom)
    assert inverse.closed_form_holds()
    for q in configurations(boom, 200):
        assert inverse.closed_form(*boom.pose(q), q[BOLTING_TILT], q[EXTENSION]) == pytest.approx(q)


def test_a_tilted_mount_is_solved_both_ways():
    boom = changed_boom({'1.8904" rpy="0 0 0"': '1.8904" rpy="0.1 0 0"'})
    inverse = InverseKinematics(boom)
    assert inverse.closed_form_holds()
    for q in configurations(boom, 10):
        assert any(attempt.exact for attempt in inverse.attempts(Target("", *boom.pose(q))))


def test_damping_solves_a_level_feed_where_the_jacobian_has_rank_five(boom):
    schedule = {ROLL: 0.0, BOLTING_TILT: np.pi / 2}
    q = np.array([0.3, 0.2, 0.7, 0.2, -0.2, 0.0, np.pi / 2, 0.6])
    assert np.linalg.matrix_rank(np.delete(boom.jacobian(q), list(schedule), axis=1)) == 5
    found = InverseKinematics(boom).damped(*boom.pose(q), boom.home, schedule)
    assert found.exact
    assert boom.pose(found.q)[0] == pytest.approx(boom.pose(q)[0], abs=1e-6)
    assert {joint: found.q[joint] for joint in schedule} == schedule


def test_a_pose_out_of_reach_gives_the_miss_and_stays_in_range(boom):
    position = np.array([12.0, 0.825, 2.8])
    found = InverseKinematics(boom).damped(position, np.array([0, 0, 0, 1.0]), boom.home)
    assert not found.exact
    assert found.position_error == pytest.approx(np.linalg.norm(boom.pose(found.q)[0] - position))
    assert (found.q >= boom.lower).all() and (found.q <= boom.upper).all()


def test_clear_solutions_are_several_exact_and_clearest_first(boom, scene):
    target = Target("", np.array([7.1, -1.0, 2.3]), np.array([0, 0, 0, 1.0]), {BOLTING_TILT: 0.0})
    qs = clear_solutions(target, scene)
    least = scene.margins(qs).min(axis=1)
    assert len(qs) > 3
    assert (np.diff(least) <= 0).all() and least[-1] >= 0
    assert abs(boom.trace(qs).tips - target.position).max() < 1e-6


def test_a_pose_in_line_with_the_pivot_has_no_clear_solution(boom, scene):
    target = Target("", np.array([7.0, 0.675, 1.9]), np.array([0, 0, 0, 1.0]))
    assert any(attempt.exact for attempt in InverseKinematics(boom).attempts(target))
    assert not len(clear_solutions(target, scene))
