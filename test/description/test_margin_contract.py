"""What every kind of margin must keep to. A new kind adds a scene that has it to SCENES."""

import numpy as np
import pytest
from scanned import rough_tunnel

from sb60_core.settings import load_settings
from sb60_description.margins import KINDS, allowance, bound_less, bound_margin, losses, measure
from sb60_description.records import MAX_POINTS
from sb60_description.rig import Neighbours, Rig
from sb60_description.scene import Scene
from sb60_description.shifts import any_loss, find_radii
from sb60_description.solids import Solid
from sb60_description.tunnel import Carrier, Hole, Tunnel

TURNED = np.array([0.3, -0.5, 0.1, 0.8]) / np.linalg.norm([0.3, -0.5, 0.1, 0.8])
OBSTACLES = (
    Solid.box("box", [5, 3, 2], [1, 2, 3], TURNED),
    Solid.cylinder("drum", [4, -2, 4], 0.6, 1.5, TURNED),
    Solid.capsule("duct", [-2, 1, 5.5], [9, 1.5, 5.5], 0.3),
    Solid.capsule("ball", [7, 0, 1], [7, 0, 1], 0.4),
)


def anywhere(boom, count=120):
    return np.random.default_rng(1).uniform(boom.lower, boom.upper, (count, 8))


def in_the_open(boom):
    return Scene(boom, load_settings(), obstacles=OBSTACLES), anywhere(boom)


def at_a_face(boom):
    """Parked askew. Half of the poses have the tip in or near a hole's corridor."""
    carrier = Carrier(-6.7, -0.4, 3.0)
    tip = carrier.to_tunnel(boom.pose(boom.home)[0])
    collars = [[0, -2.5, 0], [0, 2.5, 0], [0, 0, 5], [0, tip[1], tip[2]]]
    holes = [Hole(str(i), np.array(c), np.add(c, [4, 0.3, 0.2])) for i, c in enumerate(collars)]
    near = boom.home + np.random.default_rng(2).uniform(-1, 1, (60, 8)) * 0.002
    scene = Scene(boom, load_settings(), Tunnel.around(holes, 0.4), carrier)
    return scene, np.vstack([anywhere(boom, 60), near])


def beside_a_boom(_):
    left, right = Rig.load("sb60_twin")
    scene = Scene(left, load_settings())
    Neighbours(scene).place(1, right.home + np.radians([10, 20, 0, 5, -15, 40, -10, 0]))
    return scene, anywhere(left)


def in_a_scan(boom):
    """Parked on a slope, with the tip 2 cm before a collar in half of the poses."""
    tunnel, tilted = rough_tunnel(), Carrier(0, 0, 2.0, 0, -4.0, 1.5)
    hole = min(tunnel.holes, key=lambda hole: np.linalg.norm(hole.collar - [0, 0.8, 3.2]))
    x, y, z = hole.collar - 0.02 * hole.axis - tilted.to_tunnel(boom.pose(boom.home)[0])
    random = np.random.default_rng(3)
    poses = [boom.home + random.uniform(-size, size, (15, 8)) for size in (0.001, 0.08)]
    return Scene(boom, load_settings(), tunnel, Carrier(x, y, 2.0, z, -4.0, 1.5)), np.vstack(poses)


SCENES = [in_the_open, at_a_face, beside_a_boom, in_a_scan]


@pytest.fixture(scope="module")
def scenes(boom):
    return [make(boom) for make in SCENES]


@pytest.fixture(params=range(len(KINDS)), ids=[kind.__name__.split(".")[-1] for kind in KINDS])
def cases(request, scenes):
    """Each scene that has the kind, with its rows of that kind and the poses to try."""
    found = []
    for scene, poses in scenes:
        kinds = scene.record.table["kind"][: len(scene.names)]
        if rows := np.flatnonzero(kinds == request.param).tolist():
            found.append((scene, rows, poses))
    assert found, "no scene of SCENES has this kind"
    return found


def radii_at(scene, at):
    radii = np.empty((MAX_POINTS, 8))
    find_radii(scene.record, at, radii)
    return radii


def allowed(function, scene, at, rows, spread):
    return [function(scene.record, at, radii_at(scene, at), row, spread) for row in rows]


def test_gradients_agree_with_finite_differences(cases):
    nudges, steepest = 1e-7 * np.eye(8), 0
    for scene, rows, poses in cases:
        for q in poses:
            ahead, behind = (scene.margins(q + sign * nudges)[:, rows].T for sign in (1, -1))
            # An axis that runs through a body has no direction out of it.
            apart = scene.margins(q)[rows] + [scene.table[row].zero for row in rows] != 0
            slopes = ((ahead - behind) / 2e-7)[apart]
            assert scene.gradients(q, rows)[apart] == pytest.approx(slopes, abs=1e-4)
            steepest = max(steepest, abs(slopes).max(initial=0))
    assert steepest > 1


@pytest.mark.parametrize("size", [0.001, 0.03])
def test_the_allowance_covers_what_a_spread_can_cost(cases, size):
    random, tightest = np.random.default_rng(4), 0
    for scene, rows, poses in cases:
        for q in poses:
            spread = random.uniform(0, size, 8) * random.integers(2, size=8)
            at = scene.placement(q)
            most = np.array(allowed(allowance, scene, at, rows, spread))
            around = q + spread * np.clip(random.uniform(-3, 3, (100, 8)), -1, 1)
            lost = (scene.margins(q) - scene.margins(around))[:, rows].max(axis=0)
            assert (lost <= most + 1e-12).all()
            assert lost.max() <= any_loss(scene.record, radii_at(scene, at), spread) + 1e-12
            tightest = max(tightest, (lost / np.maximum(most, 1e-9)).max())
    assert tightest > 0.8


@pytest.mark.parametrize("length", [0.003, 0.03, 0.3])
def test_the_sweep_bound_holds_along_a_whole_move_and_tightens(cases, length):
    random, gaps = np.random.default_rng(2), []
    for scene, rows, poses in cases:
        for start in poses:
            step = random.uniform(-length, length, 8)
            end = np.clip(start + step, scene.boom.lower, scene.boom.upper)
            ends = scene.placement(start), scene.placement(end)
            bounds = [bound_margin(scene.record, *ends, row) for row in rows]
            gaps += list(scene.margins(np.linspace(start, end, 100))[:, rows].min(axis=0) - bounds)
    assert min(gaps) >= -1e-12
    assert np.percentile(gaps, 80) < 20 * length**2 + 1e-9


def test_the_sweep_bound_less_the_losses_covers_a_path_that_strays(cases):
    """As the recheck uses both: the spread grows evenly along the move."""
    random, shares = np.random.default_rng(5), np.linspace(0, 1, 200)[:, None]
    for scene, rows, poses in cases:
        for start in poses:
            move = random.uniform(-0.02, 0.02, 8)
            spreads = 0.05 * abs(move), 0.15 * abs(move)
            a, b = scene.placement(start), scene.placement(start + move)
            less = [
                allowed(losses, scene, at, rows, s) for at, s in zip((a, b), spreads, strict=True)
            ]
            bounds = [bound_less(scene.record, a, b, *one) for one in zip(rows, *less, strict=True)]
            strays = random.choice([-1, 1], (200, 8)) * np.linspace(*spreads, 200)
            least = scene.margins(start + shares * move + strays)[:, rows].min(axis=0)
            assert (least >= np.subtract(bounds, 1e-5)).all()


def test_a_quick_value_is_a_lower_bound_and_exact_where_it_matters(cases):
    for scene, rows, poses in cases:
        at = scene.placement(poses[0])
        at.enough = 0.1
        for q in poses:
            measure(scene.record, q, at)
            quick, exact = at.margins[rows], scene.margins(q)[rows]
            assert (quick <= exact + 1e-12).all()
            assert np.minimum(quick, 0.1) == pytest.approx(np.minimum(exact, 0.1), abs=1e-12)
