import re
from xml.etree.ElementTree import fromstring

import numpy as np
import pinocchio as pin
import pytest

from sb60_core.errors import InputError
from sb60_description.boom import SHIPPED_URDF, Boom
from sb60_description.kinematics import tool_jacobian

URDF = SHIPPED_URDF.read_text()


def edited(old, new):
    assert old in URDF
    return URDF.replace(old, new)


def test_home_is_the_papers(boom, scene):
    position, orientation = boom.pose(boom.home)
    assert position == pytest.approx([6.673, 0.825, 3.293], abs=5e-4)
    assert abs(orientation[3]) == pytest.approx(1)
    assert scene.margins(boom.home).min() + 0.22 == pytest.approx(0.25)
    assert (len(boom.capsules), len(boom.pairs)) == (9, 14)


@pytest.mark.parametrize(
    "urdf", [URDF, edited('<axis xyz="0 0 1"/>', '<axis xyz="0 0.6 -0.8"/>')], ids=["own", "odd"]
)
def test_the_kernels_agree_with_pinocchio(urdf):
    boom = Boom(urdf)
    for q in np.random.default_rng(0).uniform(boom.lower, boom.upper, (20, 8)):
        trace, frames = boom.trace(q), boom.link_transforms(q)
        ends = [[frames[frame][:3, 3] for frame in capsule.frames] for capsule in boom.capsules]
        assert trace.ends[0] == pytest.approx(np.array(ends), abs=1e-12)
        assert abs(trace.orientations[0] @ boom.pose(q)[1]) == pytest.approx(1, abs=1e-12)


def test_the_kernels_take_angles_of_many_turns(boom):
    for q in np.random.default_rng(0).uniform(-40, 40, (20, 8)):
        assert boom.trace(q).tips[0] == pytest.approx(boom.pose(q)[0], abs=1e-11)


def test_the_compiled_jacobian_is_pinocchios(boom, scene):
    jacobian = np.empty((6, 8))
    for q in np.random.default_rng(0).uniform(boom.lower, boom.upper, (20, 8)):
        tool_jacobian(scene.record, scene.placement(q), jacobian)
        assert jacobian == pytest.approx(boom.jacobian(q), abs=1e-12)


def test_another_length_needs_only_the_urdf(boom):
    longer = Boom(edited('xyz="0 0 2.4"', 'xyz="0 0 2.9"'))
    shift = longer.trace(boom.home).ends - boom.trace(boom.home).ends
    assert shift[0, -1] == pytest.approx(np.array([[0.5, 0, 0]] * 2))
    assert not shift[0, :7].any()


def test_task1_has_its_own_rates(boom):
    assert np.degrees(boom.rates("task1")[0][3]) == pytest.approx(12)
    assert np.degrees(boom.rates("task2")[0][3]) == pytest.approx(8)


def test_other_tools_get_shapes_where_the_capsules_are(boom):
    assert {shape.tag for shape in fromstring(boom.urdf).iterfind(".//collision/geometry/*")} == {
        "box",
        "cylinder",
        "sphere",
    }
    shapes = pin.buildGeomFromUrdfString(boom.model, boom.urdf, pin.GeometryType.COLLISION)
    placed = shapes.createData()
    pin.updateGeometryPlacements(boom.model, boom.model.createData(), shapes, placed, boom.home)
    cylinders = [
        [pose.act(np.array([0, 0, side * shape.geometry.halfLength])) for side in (1, -1)]
        for shape, pose in zip(shapes.geometryObjects, placed.oMg, strict=True)
        if hasattr(shape.geometry, "halfLength")
    ]
    for ends in boom.trace(boom.home).ends[0]:
        assert abs(np.array(cylinders) - ends).max(axis=(1, 2)).min() < 1e-6
    assert Boom(boom.urdf).urdf == boom.urdf


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_urdf_saved_on_windows_is_the_same_boom(boom, tmp_path, encoding):
    (tmp_path / "boom.urdf").write_text(URDF, encoding, newline="\r\n")
    assert Boom.load(tmp_path / "boom.urdf").urdf == boom.urdf


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            'from="link7"',
            'from="link77"',
            "cradle\">: unknown frame 'link77' (did you mean 'link7'",
        ),
        ("<capsule_pair ", "<capsule-pair ", "did you mean 'capsule_pair'"),
        ('upper="3.12413936106985"', 'upper="179"', "179 in upper looks like degrees"),
        ('xyz="0 0 2.4"', 'xyz="0 0 2400"', "2400 in xyz looks like millimetres"),
        ('second="cradle"', 'second="crib"', "unknown capsule 'crib'"),
        ('radius="0.38"', 'radius="-0.38"', "radius must be a number above 0"),
        (
            'xyz="0 0 2.4"',
            'xyz="0 0 2,4"',
            'tool_fixed"><origin>: xyz="0 0 2,4" is not three numbers',
        ),
        ('name="feed_roll" type="revolute"', 'name="feed_roll" type="prismatic"', "revolute"),
        ('lower="0.0" upper="1.2"', 'lower="1.3" upper="1.2"', "upper must be a number above 1.3"),
        ('"boom_zoom" home="0.3"', '"boom_zoom" home="3"', "home of boom_zoom is outside"),
        ('<motion joint="feed_roll"', '<other joint="feed_roll"', "no <motion> tag for feed_roll"),
        ("</robot>", "", "not a readable URDF: no element found: line"),
        ("<robot ", '<!DOCTYPE r [<!ENTITY a "b">]><robot ', "declares XML entities"),
    ],
)
def test_a_bad_urdf_is_refused_with_its_place(old, new, words):
    with pytest.raises(InputError, match=f"^my.urdf: .*{re.escape(words)}"):
        Boom(edited(old, new), "my.urdf")
