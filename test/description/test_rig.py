import pickle

import coal
import numpy as np
import pinocchio as pin
import pytest
from rigs import triple

from sb60_core.errors import InputError
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.margins.booms import BOOMS
from sb60_description.reader.booms import label_booms
from sb60_description.rig import Neighbours, Rig
from sb60_description.scene import Scene

MIRRORED = np.array([-1, 1, 1, 1, -1, -1, -1, 1])


@pytest.fixture(scope="module")
def twin():
    return Rig.load("sb60_twin")


@pytest.fixture(scope="module")
def settings():
    return load_settings()


def drawn(rig, count):
    random = np.random.default_rng(0)
    return np.stack([random.uniform(each.lower, each.upper, (count, 8)) for each in rig], axis=1)


def test_the_left_boom_is_the_shipped_one_and_the_right_its_mirror_image(boom, twin):
    left, right = twin
    qs = drawn(twin, 50)[:, 0]
    ends = boom.trace(qs).ends
    assert twin.labels == ["left", "right"]
    assert left.trace(qs).ends == pytest.approx(ends, abs=1e-12)
    assert right.trace(qs * MIRRORED).ends[:, 1:] == pytest.approx(ends[:, 1:] * [1, -1, 1])
    ranges = np.sort([boom.lower * MIRRORED, boom.upper * MIRRORED], axis=0)
    assert np.array([right.lower, right.upper]) == pytest.approx(ranges)
    for each in twin:
        assert each.pairs == boom.pairs
        assert [c.radius for c in each.capsules] == [c.radius for c in boom.capsules]
        assert np.array_equal(each.home, boom.home)
        for profile in ("task1", "task2"):
            assert np.array_equal(each.rates(profile), boom.rates(profile))
        for mine, shipped in zip(each.carrier, boom.carrier, strict=True):
            assert np.array_equal(mine.extent(np.eye(3)), shipped.extent(np.eye(3)))


def test_one_boom_is_a_rig_of_one(boom, settings):
    assert Rig.load("sb60").labels == Rig(boom).labels == [""]
    assert BOOMS not in Scene(boom, settings).groups
    with pytest.raises(InputError, match="has only one"):
        Rig(boom).named("left")


def test_the_published_description_holds_every_boom(twin):
    again = Rig.read(twin[1].urdf)
    assert again.labels == twin.labels
    assert twin[1].urdf.count("capsule_left_cradle") == twin[1].urdf.count("capsule_right_cradle")
    assert len(pickle.loads(pickle.dumps(twin[1])).booms) == 2
    assert Boom.load("sb60_twin", "right_").booms[0].label == "left"


def test_labels_are_fit_for_topics():
    assert label_booms(["Rig/A_", "rig/b_"]) == ["rig_a", "rig_b"]
    assert label_booms(["", "second_"]) == label_booms(["1_", "2_"]) == ["boom_1", "boom_2"]


def coal_distance(first, second):
    placed = []
    for (start, end), radius in (first, second):
        turn = pin.Quaternion.FromTwoVectors(np.array([0.0, 0, 1]), end - start).matrix()
        shape = coal.Capsule(radius, np.linalg.norm(end - start))
        placed += [shape, coal.Transform3s(turn, (start + end) / 2)]
    return coal.distance(*placed, coal.DistanceRequest(), coal.DistanceResult())


def test_margins_between_three_booms_agree_with_coal(settings):
    rig = Rig.load(triple())
    scene, qs = Scene(rig[1], settings), drawn(rig, 12)
    near = Neighbours(scene)
    together = near.margins(qs)
    for sample, margins in zip(qs, together, strict=True):
        capsules = [
            list(zip(boom.trace(q).ends[0], [c.radius for c in boom.capsules], strict=True))[1:]
            for boom, q in zip(rig, sample, strict=True)
        ]
        for other in (0, 2):
            near.place(other, sample[other])
            for own, margin in zip(capsules[1], margins[near.rows[other]], strict=True):
                least = min(coal_distance(own, theirs) for theirs in capsules[other])
                assert margin == pytest.approx(max(least, -own[1]) - 0.1, abs=1e-6)
        assert scene.margins(sample[1]) == pytest.approx(margins)
    assert together[:, scene.groups[BOOMS]].min() < 0
    assert scene.names[near.rows[2].stop - 1] == "middle_long_rig_rod / right boom"


def test_a_boom_can_stand_in_several_places_or_be_left_out(twin, settings):
    scene, qs = Scene(twin[0], settings), drawn(twin, 3)
    near, each = Neighbours(scene), []
    for q in qs[:, 1]:
        near.place(1, q)
        each.append(scene.margins(twin[0].home)[near.rows[1]])
    near.place(1, qs[:, 1], swell=0.01)
    assert scene.margins(twin[0].home)[near.rows[1]] == pytest.approx(np.min(each, axis=0) - 0.01)
    assert BOOMS not in Scene(twin[0].alone(), settings).groups
    assert len(twin[0].booms) == 2
