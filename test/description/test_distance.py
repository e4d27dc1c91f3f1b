import coal
import numpy as np
import pinocchio as pin
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sb60_description.distance import closest_shares, gap, parting_direction

coordinates = st.floats(-5, 5).map(lambda value: round(value, 3))
points = st.tuples(coordinates, coordinates, coordinates)


def axis_distance(first, second):
    return np.linalg.norm(gap(first, second, *closest_shares(first, second)))


def coal_distance(ends_a, radius_a, ends_b, radius_b):
    shapes = []
    for (start, end), radius in ((ends_a, radius_a), (ends_b, radius_b)):
        length = np.linalg.norm(end - start)
        turn = pin.Quaternion.FromTwoVectors(np.array([0.0, 0, 1]), end - start).matrix()
        shapes += [coal.Capsule(radius, length), coal.Transform3s(turn, (start + end) / 2)]
    return coal.distance(*shapes, coal.DistanceRequest(), coal.DistanceResult())


def test_margins_agree_with_coal(boom, scene):
    qs = np.random.default_rng(0).uniform(boom.lower, boom.upper, (60, 8))
    radii = [capsule.radius for capsule in boom.capsules]
    expected = [
        [coal_distance(ends[a], radii[a], ends[b], radii[b]) for a, b in boom.pairs]
        for ends in boom.trace(qs).ends
    ]
    assert np.min(expected) < 0 < np.max(expected)
    assert scene.margins(qs)[:, scene.pairs] + 0.22 == pytest.approx(np.array(expected), abs=1e-7)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        pytest.param([(0, 0, 0), (2, 0, 0)], [(1, 3, 0), (4, 0, 0)], 3, id="parallel"),
        pytest.param([(0, 0, 0), (2, 0, 0)], [(9, 3, 0), (-3, 0, 0)], 5, id="parallel, apart"),
        pytest.param([(0, 0, 0), (2, 0, 0)], [(3, 0, 0), (1, 0, 0)], 1, id="in line"),
        pytest.param([(0, 0, 0), (2, 0, 0)], [(1, -1, 0), (0, 2, 0)], 0, id="crossing"),
        pytest.param([(0, 0, 0), (2, 0, 0)], [(1, -1, 2), (0, 2, 0)], 2, id="skew"),
        pytest.param([(0, 0, 0), (6, 0, 0)], [(0, 1, 0), (6, -1e-7, 0)], 1 - 1e-7, id="nearly"),
        pytest.param([(1, 2, 0), (0, 0, 0)], [(0, 0, 0), (4, 0, 0)], 2, id="a point"),
        pytest.param([(0, 3, 0), (0, 0, 0)], [(4, 0, 0), (0, 0, 0)], 5, id="two points"),
        pytest.param([(1, 1, 1), (0, 0, 0)], [(1, 1, 1), (0, 0, 0)], 0, id="one point"),
    ],
)
def test_awkward_axes(first, second, expected):
    first, second = (tuple(tuple(map(float, v)) for v in axis) for axis in (first, second))
    assert axis_distance(first, second) == pytest.approx(expected, abs=1e-12)
    assert axis_distance(second, first) == pytest.approx(expected, abs=1e-12)
    normal = parting_direction(first, second, *closest_shares(first, second))
    assert np.linalg.norm(normal) == pytest.approx(1)


@given(points, points, points, points, st.sampled_from([None, 0.0, 1e-9, 1e-4]))
def test_no_two_points_of_the_axes_are_closer(start, way, other_start, other_way, skew):
    if skew is not None:
        other_way = tuple(w + skew * o for w, o in zip(way, other_way, strict=True))
    shares = np.linspace(0, 1, 60)[:, None]
    gaps = (start + shares * way)[:, None] - (other_start + shares * other_way)
    found = axis_distance((start, way), (other_start, other_way))
    assert found <= np.linalg.norm(gaps, axis=2).min() + 1e-9


def test_gradients_agree_with_finite_differences(boom, scene):
    nudges = 1e-6 * np.eye(8)
    for q in np.random.default_rng(1).uniform(boom.lower, boom.upper, (100, 8)):
        slopes = (scene.margins(q + nudges) - scene.margins(q - nudges)).T / 2e-6
        assert scene.gradients(q) == pytest.approx(slopes[scene.pairs], abs=1e-5)


def test_on_parallel_axes_the_gradient_lies_between_the_one_sided_slopes(boom, scene):
    q, nudges = np.array([0, 0, 0.3, 0, 0, 0, 0, 0.3]), 1e-7 * np.eye(8)
    sides = [(scene.margins(q + s * nudges) - scene.margins(q)).T / (s * 1e-7) for s in (1, -1)]
    sides = np.array(sides)[:, scene.pairs]
    assert abs(sides[0] - sides[1]).max() > 0.1  # the closest place does jump here
    assert (scene.gradients(q) >= np.minimum(*sides) - 1e-5).all()
    assert (scene.gradients(q) <= np.maximum(*sides) + 1e-5).all()


def test_closest_points_are_a_clearance_apart(boom, scene):
    lengths = np.linalg.norm(np.diff(scene.closest_points(boom.home), axis=1), axis=2)[:, 0]
    assert lengths == pytest.approx(scene.margins(boom.home)[scene.pairs] + 0.22)


def test_segments_may_have_whole_numbers():
    assert closest_shares(((0, 0, 0), (2, 0, 0)), ((1, -1, 1), (0, 2, 0))) == (0.5, 0.5)
