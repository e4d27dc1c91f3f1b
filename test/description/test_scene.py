import numpy as np
import pytest

from sb60_core.errors import InputError
from sb60_core.reference import Reference
from sb60_core.settings import load_settings
from sb60_description.itinerary import Hop, Itinerary, Setup, Target
from sb60_description.scene import Scene
from sb60_description.tunnel import Carrier, Hole, Tunnel

SQUARE = np.array([[-3.0, -1], [3, -1], [3, 5], [-3, 5]])


def hole(y, z, x=0.0):
    return Hole(f"{y}/{z}", np.array([x, y, z]), np.array([x + 4, y, z]))


def test_wall_margins_are_those_of_the_capsules_in_the_tunnel_frame(boom, tunnel_scene):
    ends = tunnel_scene.carrier.to_tunnel(boom.trace(boom.home).ends[0])
    y, z = ends[..., 1], ends[..., 2]
    depths = np.minimum.reduce([2.9 - abs(y), z + 0.4, 5.4 - z]).min(axis=1)
    expected = depths - [capsule.radius for capsule in boom.capsules] - 0.05
    assert tunnel_scene.margins(boom.home)[tunnel_scene.walls] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("short", "aside", "zone"),
    [(0.2, 0.1, 0.15), (0.02, 0.004, 0.006), (0.02, 0.015, -0.005), (0.02, 0.5, -0.03)],
)
def test_the_tip_nears_the_face_only_along_a_hole(boom, short, aside, zone):
    x, y, z = boom.pose(boom.home)[0]
    tunnel = Tunnel(SQUARE, (hole(y + aside, z), hole(-2.0, 1.0)))
    scene = Scene(boom, load_settings(), tunnel, Carrier(-x - short, 0))
    assert scene.margins(boom.home)[scene.face] == pytest.approx([zone, short])


def test_the_default_outline_moves_each_side_out():
    outline = Tunnel.around([hole(0, 0), hole(4, 0), hole(0, 3), hole(1, 1)], 0.4).outline
    assert np.array(sorted(outline.tolist())) == pytest.approx(
        np.array([[-0.4, -0.4], [-0.4, 3.8], [5.2, -0.4]])
    )


def test_holes_in_a_line_still_give_an_outline():
    outline = Tunnel.around([hole(0, 1), hole(2, 1)], 0.4).outline
    assert np.ptp(outline, axis=0) == pytest.approx([2.8, 0.8], abs=0.01)


def test_a_small_dent_moves_its_side_in_and_a_deep_one_stays():
    tunnel = Tunnel.surveyed(np.vstack([SQUARE, [0, -0.97]]), [hole(0, 1)])
    assert tunnel.outline[:, 1].min() == pytest.approx(-0.97)
    dented = np.insert(SQUARE, 1, [0, -0.5], axis=0)
    for points in (dented, dented[::-1], dented[[0, 3, 1, 4, 2]]):
        outline = Tunnel.surveyed(points, [hole(0, 1)]).outline
        assert (
            np.roll(outline, -(outline == dented[0]).all(axis=1).argmax(), 0).tolist()
            == dented.tolist()
        )


def test_an_itinerary_comes_back_from_json():
    turned = np.array([[0, 0, 0, 1.0], [0, 0, 0.6, 0.8]])
    reference = Reference.build(np.array([0, 1 / 3]), np.eye(3)[:2], turned, np.zeros((2, 6)))
    hop = Hop(Target("=1", np.ones(3), turned[1], {6: 0.5}), reference)
    tunnel = Tunnel(SQUARE, (hole(0, 1),))
    stored = Itinerary("job", (Setup((hop,), Carrier(-7, 1, 5)),), tunnel, {"9": "far"}).to_json()
    back = Itinerary.from_json(stored)
    assert back.to_json() == stored
    np.testing.assert_array_equal(back.setups[0].hops[0].reference.knots, reference.knots)
    assert back.setups[0].hops[0].target.schedule == {6: 0.5}
    with pytest.raises(InputError, match="version 2 needs a newer release"):
        Itinerary.from_json(stored.replace('"format_version": 1', '"format_version": 2'))
