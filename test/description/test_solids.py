import copy

import coal
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sb60_core.errors import InputError
from sb60_core.settings import load_settings
from sb60_description.scene import Scene
from sb60_description.solid_distance import bodies_of, nearest, rough_distance
from sb60_description.solids import Solid


def coal_distance(shape, solid, start, end):
    turn = Rotation.align_vectors([end - start], [[0, 0, 1]])[0].as_matrix()
    axis = (
        coal.Capsule(1e-3, np.linalg.norm(end - start)),
        coal.Transform3s(turn, (start + end) / 2),
    )
    request = coal.DistanceRequest()
    request.gjk_tolerance = 1e-10
    body = shape, coal.Transform3s(solid.rotation, solid.centre)
    return max(coal.distance(*axis, *body, request, coal.DistanceResult()) + 1e-3, 0)


@pytest.mark.parametrize("kind", ["box", "cylinder", "capsule"])
def test_distances_agree_with_coal(kind):
    random, found = np.random.default_rng(0), []
    for _ in range(300):
        centre, size = random.uniform(-1, 1, 3), random.uniform(0.05, 3, 3)
        turn = Rotation.random(random_state=random)
        half = turn.apply([0, 0, size[1] / 2])
        solid, shape = {
            "box": (Solid.box("", centre, size, turn.as_quat()), coal.Box(*size)),
            "cylinder": (
                Solid.cylinder("", centre, *size[:2], turn.as_quat()),
                coal.Cylinder(*size[:2]),
            ),
            "capsule": (
                Solid.capsule("", centre - half, centre + half, size[0]),
                coal.Capsule(*size[:2]),
            ),
        }[kind]
        start, end = random.uniform(-4, 4, (2, 3))
        body, segment = bodies_of([solid])[0], (tuple(start), tuple(end - start))
        found.append(nearest(body, segment)[0])
        assert found[-1] == pytest.approx(coal_distance(shape, solid, start, end), abs=1e-5)
        assert rough_distance(body, segment) <= found[-1] + 1e-12
    assert min(found) == 0 < max(found)


@pytest.mark.parametrize(
    ("start", "way", "expected"),
    [
        pytest.param((-5, 0, 3), (10, 0, 0), 2, id="along a side"),
        pytest.param((-5, 4, 5), (10, 0, 0), 5, id="along an edge"),
        pytest.param((-5, 0, 3), (10, 0, 1e-9), 2, id="nearly"),
        pytest.param((4, 5, 0), (0, 0, 0), 5, id="a point"),
        pytest.param((-5, 0, 0), (10, 0, 0), 0, id="through"),
        pytest.param((0, 0, 0), (0.1, 0, 0), 0, id="inside"),
    ],
)
def test_awkward_axes(start, way, expected):
    cube = bodies_of([Solid.box("cube", [0, 0, 0], [2, 2, 2])])[0]
    segment = tuple(map(float, start)), tuple(map(float, way))
    assert nearest(cube, segment)[0] == pytest.approx(expected, abs=1e-8)


def test_the_feed_keeps_50_mm_from_the_carrier_and_the_floor(boom, scene):
    """The carrier's figures are typed in here, and each axis is sampled."""
    boxes = [
        [(-3.0, 0, 1.05), (5.2, 1.8, 0.9)],
        [(-1.7, 0, 2.1), (1.5, 1.4, 1.2)],
        [(-1.7, 0, 2.74), (1.7, 1.6, 0.08)],
        [(-4.2, 0, 1.8), (2.6, 1.7, 0.6)],
    ]
    qs = np.random.default_rng(3).uniform(boom.lower, boom.upper, (150, 8))
    ends = boom.trace(qs).ends[:, 4:]
    points = np.linspace(ends[:, :, 0], ends[:, :, 1], 800)
    gaps = [np.maximum(abs(points - at) - np.divide(size, 2), 0) for at, size in boxes]
    for x, y in [(-1.3, -0.85), (-1.3, 0.85), (-4.4, -0.85), (-4.4, 0.85)]:
        own = abs(points - [x, y, 0.55])
        rim = np.hypot(own[..., 0], own[..., 2]) - 0.55
        gaps.append(np.maximum(np.stack([rim, own[..., 1] - 0.2, 0 * rim], axis=-1), 0))
    zeros = np.array([capsule.radius for capsule in boom.capsules[4:]]) + 0.05
    margins = dict(zip(scene.names, scene.margins(qs).T, strict=True))
    for body, expected in (
        ("carrier", np.linalg.norm(gaps, axis=-1).min(axis=(0, 1)) - zeros),
        ("floor", ends[..., 2].min(axis=2) - zeros),
    ):
        found = np.transpose([margins[f"{c.name} / {body}"] for c in boom.capsules[4:]])
        assert found == pytest.approx(expected, abs=2e-3)
        assert expected.min() < 0


def test_in_a_tunnel_the_outline_is_the_floor(tunnel_scene):
    assert not [name for name in tunnel_scene.names if name.endswith("floor")]
    assert tunnel_scene.names[-1] == "long_rig_rod / carrier"


def test_a_copy_of_a_scene_outlives_it(boom):
    scene = Scene(boom, load_settings(), obstacles=[Solid.box("box", [7, 1, 5], [1, 1, 1])])
    expected, twin = scene.margins(boom.home), copy.deepcopy(scene)
    for margin in scene.table[scene.pairs.stop :]:
        np.asarray(margin.data).view(np.uint8)[:] = 0
    assert twin.margins(boom.home) == pytest.approx(expected)


@pytest.mark.parametrize("size", [[1, 1], [1, -1, 1], [1, np.nan, 1]])
def test_a_bad_solid_is_refused(size):
    with pytest.raises(InputError, match="pillar"):
        Solid.box("pillar", [0, 0, 0], size)
