"""From points to rock: it holds every point, closes gaps, and is stored whole."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scanned import ROUGH, rough_tunnel, scan_of
from scipy.spatial import KDTree

from sb60_core.errors import InputError
from sb60_description.itinerary import Itinerary
from sb60_description.surface import Surface
from sb60_planner.scans import thinning
from sb60_planner.scans.probing import distances, entries
from sb60_planner.scans.rock import scanned_rock
from sb60_planner.scans.survey import scanned_tunnel

MIDDLE = np.array([[0.0, 0.0, 2.0]])


def room(step):
    """A box 6 m long and 4 m square, on a grid and open at the rear."""
    spans = np.arange(-6, 0.01, step), np.arange(-2, 2.01, step), np.arange(0, 4.01, step)
    points = np.stack(np.meshgrid(*spans), axis=-1).reshape(-1, 3).round(9)
    x, y, z = points.T
    return points[(x == 0) | (abs(y) == 2) | (z == 0) | (z == 4)]


def to_rock(rock, points):
    return distances(rock, points, points)[0]


def test_the_distance_is_that_to_the_nearest_of_dense_samples():
    random = np.random.default_rng(0)
    corners = random.uniform(-2, 2, (40, 1, 3)) + random.uniform(-0.3, 0.3, (40, 3, 3))
    corners[0, 2], corners[1, 1:] = corners[0, 1], corners[1, 0]  # a line, and a point
    rock = Surface(corners, np.arange(120), np.full(40, 0.01), 0)
    u, v = np.mgrid[0:61, 0:61].reshape(2, -1) / 60
    weights = np.column_stack([u, v, 1 - u - v])[u + v <= 1]
    starts, ends = random.uniform(-3, 3, (2, 15, 3))
    samples = KDTree((weights @ corners).reshape(-1, 3))
    sampled = samples.query(np.linspace(starts, ends, 400))[0].min(axis=0) - 0.01
    gaps = sampled - distances(rock, starts, ends)[0]
    assert gaps.min() > -1e-6
    assert gaps.max() < 0.015


@pytest.mark.parametrize("count", [1, 8, 9, 33, 70, 600])
def test_the_tree_misses_no_triangle_whatever_its_depth(count):
    random = np.random.default_rng(count)
    corners = random.uniform(-2, 2, (count, 1, 3)) + random.uniform(-0.3, 0.3, (count, 3, 3))
    pads, (starts, ends) = random.uniform(0, 0.1, count), random.uniform(-3, 3, (2, 50, 3))
    ends[:10] = starts[:10]
    alone = [Surface(corners[k], [0, 1, 2], pads[k : k + 1], 0) for k in range(count)]
    least = np.min([distances(one, starts, ends)[0] for one in alone], axis=0)
    rock = Surface(corners, np.arange(3 * count), pads, 0)
    assert distances(rock, starts, ends)[0] == pytest.approx(least, abs=1e-12)
    assert distances(rock, starts, ends, 0.2)[0] == pytest.approx(least.clip(max=0.2), abs=1e-12)


def test_thinning_drops_no_point_not_even_a_lone_one(monkeypatch):
    monkeypatch.setattr(thinning, "MOST_VERTICES", 1500)
    random = np.random.default_rng(1)
    walls = room(0.05)
    cable = np.linspace([-5, 1, 3], [-1, 1, 3.3], 200)
    points = np.vstack([walls + random.normal(0, 0.01, walls.shape), cable, [[-3, -0.5, 1.5]]])
    rock = scanned_rock(points, None, MIDDLE, 10)
    assert len(rock.vertices) < len(points) / 10
    assert to_rock(rock, points[len(walls) :]).max() <= 0
    inside = random.uniform([-5, -1.85, 0.15], [-0.15, 1.85, 3.85], (4000, 3))
    given_up = KDTree(points).query(inside)[0] - to_rock(rock, inside)
    assert given_up.min() >= 0
    assert np.median(given_up) < 0.02


def test_gaps_and_the_open_end_are_closed_from_their_edges():
    x, y, z = (points := room(0.25)).T
    window, foot = (y == 2) & (abs(x + 3) < 1) & (abs(z - 2) < 1), (x > -1) & (z < 1) & (abs(y) < 2)
    rock = scanned_rock(points[~window & ~foot], None, MIDDLE, 10)
    ways = np.array([[0, 9, 0], [-9, 0, 0], [5, 0, -4]])
    start = np.array([-2.51, 0.01, 2.01])
    wall, rear, corner = entries(rock, start, start + ways)
    assert wall[1] == pytest.approx(2, abs=0.01)
    assert -6.001 <= rear[0] < -5.4
    assert corner[2] - corner[0] == pytest.approx(1, abs=0.05)


def test_a_mesh_counts_between_its_vertices():
    corners = np.array([[x, y, z] for x in (-4.0, 0) for y in (-1, 1) for z in (1, 3)])
    quads = np.array([[0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5], [4, 5, 7, 6]])
    rock = scanned_rock(corners, np.vstack([quads[:, :3], quads[:, [0, 2, 3]]]), MIDDLE, 10)
    found = to_rock(rock, [[-2, 0.7, 2], [-0.3, 0, 2], [-1.5, 0.1, 1.3]])
    assert found == pytest.approx([0.295] * 3, abs=0.005)


def test_collars_lie_on_their_axes_and_on_the_rock():
    holes = [hole for hole in rough_tunnel().holes if hole.planned is not None]
    collars = np.array([hole.collar for hole in holes])
    assert len(holes) == len(ROUGH.plan.holes)
    assert max(hole.shift for hole in holes) < 1e-9
    assert np.ptp(collars[:, 0] - [hole.planned[0] for hole in holes]) > 0.1
    assert np.median(KDTree(replace(ROUGH, count=200_000).points).query(collars)[0]) < 0.04


def test_a_stored_plan_keeps_its_rock_to_the_last_bit():
    tunnel = rough_tunnel()
    text = Itinerary("job", (), tunnel).thinned().to_json()
    for copy in (Itinerary.from_json(text).tunnel, pickle.loads(pickle.dumps(tunnel))):
        for name in ("vertices", "triangles", "pads", "shell"):
            np.testing.assert_array_equal(getattr(copy.rock, name), getattr(tunnel.rock, name))
        np.testing.assert_array_equal(copy.holes[3].planned, tunnel.holes[3].planned)
    for field, wrong in (("pads", "vertices"), ("triangles", "pads")):
        data = json.loads(text)
        data["tunnel"]["rock"][field] = data["tunnel"]["rock"][wrong]
        with pytest.raises(InputError, match="not a stored plan"):
            Itinerary.from_json(json.dumps(data))


@pytest.mark.parametrize(
    ("offset", "text"),
    [((2.5, 0, 0), r"far from the plan.*ends near \(2\.[45]"), ((0, 9, 0), "shows no heading")],
)
def test_a_scan_that_is_elsewhere_is_refused_with_the_place(boom, offset, text):
    with pytest.raises(InputError, match=f"scan.xyz: .*{text}"):
        scanned_tunnel(ROUGH.plan, scan_of(room(0.25) * [1, 1.5, 1.4] + offset), boom)
