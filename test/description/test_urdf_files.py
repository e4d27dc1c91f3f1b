"""The carrier's shapes, and what a description takes from other files."""

import re
from itertools import product

import numpy as np
import pytest
from urdf_variants import Variant

from sb60_analysis.report.carrier_mesh import carrier_mesh
from sb60_core.errors import InputError
from sb60_description.boom import Boom

SIX_WAYS = np.vstack([-np.eye(3), np.eye(3)])
XACRO = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'
CORNERS = [(0, 0, 0), (2000, 0, 0), (0, 1000, 0), (0, 0, 500)]  # mm
FACES = [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]


def bounds(boom):
    """Each solid's least and greatest x, y and z."""
    signs = SIX_WAYS.sum(axis=1)
    return {s.name: (signs * s.extent(SIX_WAYS)).round(6).tolist() for s in boom.carrier}


def shape(geometry, kind="collision", origin=""):
    return f'<{kind} name="new">{origin}<geometry>{geometry}</geometry></{kind}>'


def on_carrier(*arguments, **options):
    return Variant().add(shape(*arguments, **options), "link[@name='carrier']")


def write_stl(file):
    loops = ("".join("vertex {} {} {}\n".format(*CORNERS[i]) for i in face) for face in FACES)
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    file.write_text(f"solid a\n{facets}endsolid a\n")


@pytest.fixture
def package(tmp_path):
    """A source tree whose folder is not named as its package is."""
    for folder in ("urdf", "meshes"):
        (tmp_path / folder).mkdir()
    (tmp_path / "package.xml").write_text("<package><name>rig</name></package>")
    write_stl(tmp_path / "meshes" / "hood.stl")
    return tmp_path


def load(package, text, name="boom.urdf"):
    (package / "urdf" / name).write_text(text)
    return Boom.load(package / "urdf" / name)


def test_the_shipped_carrier(boom):
    wheels = [f"wheel_{a}_{b}" for a, b in product(("front", "rear"), ("right", "left"))]
    found = bounds(boom)
    assert list(found) == ["chassis", "cab", "roof", "engine", *wheels]
    assert found["cab"] == [-2.45, -0.7, 1.5, -0.95, 0.7, 2.7]
    assert found["wheel_rear_left"] == [-4.95, 0.65, 0, -3.85, 1.05, 1.1]
    assert (bounds(Boom(boom.urdf)), boom.notes) == (found, ())


@pytest.mark.parametrize(
    ("geometry", "half"),
    [
        ('<box size="1 2 3"/>', [1.5, 1, 0.5]),
        ('<cylinder radius="0.5" length="3"/>', [1.5, 0.5, 0.5]),
        ('<capsule radius="0.5" length="3"/>', [2, 0.5, 0.5]),
        ('<sphere radius="0.5"/>', [0.5, 0.5, 0.5]),
    ],
)
def test_a_shape_counts_through_the_joints_that_carry_it(geometry, half):
    lying = shape(geometry, origin='<origin xyz="0 0 1" rpy="0 1.5707963267948966 0"/>')
    mine = Variant().hang("wheel", "carrier", "continuous", '<origin xyz="-3 0 1"/>', lying).boom()
    centre = np.array([-3, 0, 2])
    assert bounds(mine)["new"] == [*(centre - half), *(centre + half)]


def test_what_the_boom_moves_is_not_the_carrier(boom):
    ball = shape('<sphere radius="1"/>')
    variant = Variant().add(ball, "link[@name='link3']")
    variant.hang("barrel", "base", "continuous", '<mimic joint="boom_swing"/>', ball)
    assert bounds(variant.boom()) == bounds(boom)


def test_a_report_draws_the_solids_of_a_carrier_made_of_meshes():
    variant = Variant().remove("link", "visual")
    variant.add(shape('<mesh filename="body.dae"/>', "visual"), "link[@name='carrier']")
    assert carrier_mesh(variant.boom()).max(axis=(0, 1))[[0, 2]] == pytest.approx([-0.4, 2.78])


def test_visuals_stand_in_with_a_note(boom):
    mine = Variant().remove("link", "collision").boom()
    assert "its visuals stand in" in mine.notes[0]
    assert all(each in bounds(mine).values() for each in bounds(boom).values())
    assert bounds(Boom(mine.urdf)) == bounds(mine)


def test_collision_shapes_on_the_wheels_alone_do_not_hide_the_cab(boom):
    variant = Variant().remove("link", "collision")
    tyre = shape('<sphere radius="0.5"/>') + shape('<sphere radius="0.9"/>', "visual")
    mine = variant.hang("wheel", "carrier", "fixed", '<origin xyz="-3 1 0.5"/>', tyre).boom()
    assert mine.notes == ("These links have no <collision>, so their visuals stand in: carrier.",)
    assert all(each in bounds(mine).values() for each in bounds(boom).values())
    assert [s.rounding for s in mine.carrier if s.name.startswith("new")] == [0.5]
    assert bounds(Boom(mine.urdf)) == bounds(mine)


@pytest.mark.parametrize("kind", ["collision", "visual"])
@pytest.mark.parametrize("place", ["package://rig", "..", "file://{}", "{}"])
def test_a_mesh_counts_as_its_box_in_a_bag_too(package, place, kind):
    mesh = f'<mesh filename="{place.format(package)}/meshes/hood.stl" scale=".001 -.001 .001"/>'
    variant = Variant().remove("link", "collision")
    variant.add(shape(mesh, kind, '<origin xyz="-5 0 2"/>'), "link[@name='carrier']")
    mine = load(package, variant.text)
    assert bounds(mine)["new"] == [-5, -1, 2, -3, 0, 2.5]
    (package / "meshes" / "hood.stl").unlink()
    assert bounds(Boom(mine.urdf)) == bounds(mine)


def test_a_collada_mesh_is_in_its_own_unit(package):
    floats = " ".join(str(value) for corner in CORNERS for value in corner)
    axes = "".join(f'<param name="{axis}" type="float"/>' for axis in "XYZ")
    (package / "meshes" / "hood.dae").write_text(f"""<COLLADA version="1.4.1">
      <asset><unit name="mm" meter="0.001"/><up_axis>Z_UP</up_axis></asset>
      <library_geometries><geometry id="g"><mesh>
        <source id="p"><float_array id="f" count="12">{floats}</float_array><technique_common>
          <accessor source="#f" count="4" stride="3">{axes}</accessor></technique_common></source>
        <vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
        <triangles count="2"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2 0 1 3</p>
        </triangles></mesh></geometry></library_geometries>
      <library_visual_scenes><visual_scene id="s"><node><instance_geometry url="#g"/></node>
      </visual_scene></library_visual_scenes><scene><instance_visual_scene url="#s"/></scene>
    </COLLADA>""")
    mine = load(package, on_carrier('<mesh filename="../meshes/hood.dae"/>').text)
    assert bounds(mine)["new"] == [0, 0, 0, 2, 1, 0.5]


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        ('<mesh filename="gone.stl"/>', "gone.stl: there is no file"),
        ('<mesh filename="package://other/a.stl"/>', "the package 'other' is neither"),
        ('<mesh filename="../package.xml"/>', "is not a mesh that can be read"),
        ('<mesh filename="../meshes/hood.stl"/>', "looks like millimetres"),
        ('<cone radius="1"/>', "unknown shape 'cone'"),
        ('<box size="1 2"/>', "is not three numbers"),
        ('<sphere radius="-1"/>', "cannot be negative"),
    ],
)
def test_a_shape_that_cannot_be_read_is_named(package, geometry, words):
    with pytest.raises(InputError, match=f'<collision name="new">.*{re.escape(words)}'):
        load(package, on_carrier(geometry).text)
    assert "not kept clear" in on_carrier(geometry).boom(strict=False).notes[0]


def xacro_text(head):
    text = Variant().text.replace('xyz="0 0 2.4"', 'xyz="0 0 ${feed + 0.5}"')
    return text.replace('<robot name="sb60">', f'<robot name="sb60" {XACRO}>{head}')


@pytest.mark.parametrize("name", ["boom.urdf.xacro", "boom.urdf"])
@pytest.mark.parametrize("folder", ["$(find rig)/urdf/", ""])
def test_xacro_is_expanded_with_its_includes(boom, package, name, folder):
    sizes = (
        '<xacro:arg name="feed" default="2.4"/><xacro:property name="feed" value="$(arg feed)"/>'
    )
    (package / "urdf" / "sizes.xacro").write_text(f"<robot {XACRO}>{sizes}</robot>")
    mine = load(package, xacro_text(f'<xacro:include filename="{folder}sizes.xacro"/>'), name)
    assert mine.pose(mine.home)[0] == pytest.approx(boom.pose(boom.home)[0] + [0.5, 0, 0])
    assert Boom(mine.urdf).urdf == mine.urdf


@pytest.mark.parametrize(
    ("head", "words"),
    [
        ("", "name 'feed' is not defined"),
        ('<xacro:include filename="gone.xacro"/>', "No such file.*gone.xacro"),
        ('<xacro:include filename="$(find other)/a.xacro"/>', "the package 'other' is neither"),
        ('<xacro:macro name="a"><xacro:a/></xacro:macro><xacro:a/>', "a macro calls itself"),
        ('<xacro:macro name="a"><xacro:b/></xacro:macro><xacro:a/>', "macro a: .*xacro:b"),
        ('<xacro:property name="feed" value="$(arg feed)"/>', "argument feed.* feed:=VALUE"),
    ],
)
def test_a_fault_in_xacro_names_the_file(package, head, words):
    with pytest.raises(InputError, match=f"boom.xacro.*{words}"):
        load(package, xacro_text(head), "boom.xacro")


@pytest.mark.parametrize("declared", ["", '<xacro:arg name="feed" default="2"/>'])
def test_xacro_takes_arguments_and_refuses_a_misspelt_one(boom, tmp_path, declared):
    file = tmp_path / "my boom.xacro"
    file.write_text(xacro_text(f'{declared}<xacro:property name="feed" value="$(arg feed)"/>'))
    mine = Boom.load(f"{file} feed:=2.9")
    assert mine.pose(mine.home)[0] == pytest.approx(boom.pose(boom.home)[0] + [1, 0, 0])
    with pytest.raises(InputError, match=r"boom.xacro: unknown argument 'fed'.*feed"):
        Boom.load(f"{file} feed:=2.9 fed:=3")
    with pytest.raises(InputError, match="takes no xacro argument"):
        Boom.load("sb60 feed:=3")


def test_xacro_in_a_message_is_never_run():
    with pytest.raises(InputError, match="expanded only when read from a file"):
        Boom(xacro_text('<xacro:property name="feed" value="2"/>'))
