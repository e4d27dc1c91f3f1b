"""Names, frames and limits of URDFs as people write them."""

import re

import numpy as np
import pinocchio as pin
import pytest
from scipy.spatial.transform import Rotation
from urdf_variants import JOINT_KEYS, LINK_KEYS, Variant

from sb60_core.errors import InputError
from sb60_core.joints import BOLTING_TILT, EXTENSION, FEED_TILT, JOINTS, LIFT, ROLL, Names
from sb60_description.boom import Boom

RANGE = '<limit lower="-1" upper="1" velocity="1" effort="0"/>'
BARREL = f'<origin xyz="0.1 0 -0.3" rpy="0.2 0 0"/><axis xyz="0 1 0"/>{RANGE}'
FOLLOWS = '<mimic joint="boom_lift" multiplier="-0.9" offset="0.1"/>'


def assert_same_machine(mine, shipped, signs=1, zeros=0):
    qs = np.random.default_rng(0).uniform(shipped.lower, shipped.upper, (5, 8))
    found, wanted = mine.trace(signs * (qs - zeros)), shipped.trace(qs)
    assert found.tips == pytest.approx(wanted.tips, abs=1e-9)
    assert abs((found.orientations * wanted.orientations).sum(axis=1)) == pytest.approx(1)
    return found.ends, wanted.ends


def control(interface, joint="boom_lift", extra="", **values):
    inside = "".join(f'<param name="{key}">{value}</param>' for key, value in values.items())
    command = f'<command_interface name="{interface}">{inside}</command_interface>'
    return f'<ros2_control name="a"><joint name="{joint}">{command}{extra}</joint></ros2_control>'


def above_world(kind):
    joint = f'<joint name="fix" type="{kind}"><parent link="map"/><child link="world"/>'
    return Variant().add(f'<link name="map"/>{joint}<origin xyz="3 2 1" rpy="0 0 1"/></joint>')


def twins():
    both = Variant().prefix("left_")
    right = Variant().set("base_fixed", "origin", xyz="0.0151 -0.675 1.8904").prefix("right_")
    both.robot.extend(right.remove(".", "material").remove("link", "*").robot)
    both.remove(".", "link[@name='right_world']")
    both.rename(LINK_KEYS, lambda name: re.sub(".*_world", "world", name))
    return both.add('<capsule_pair first="left_cradle" second="right_cradle"/>')


@pytest.mark.parametrize(
    ("variant", "prefix", "root", "tool"),
    [
        (Variant().prefix("left_", JOINT_KEYS), "left_", "world", "tool"),
        (Variant().prefix("rig/a_"), "rig/a_", "rig/a_world", "rig/a_tool"),
        (Variant().prefix("arm_", LINK_KEYS), "", "arm_world", "arm_tool"),
        (Variant().rename(LINK_KEYS, lambda name: name + "_link"), "", "world_link", "tool_link"),
        (above_world("fixed"), "", "world", "tool"),
        (above_world("floating"), "", "world", "tool"),
    ],
)
def test_other_names_give_the_same_machine(boom, variant, prefix, root, tool):
    mine = variant.boom()
    assert mine.names == Names(tuple(prefix + role for role in JOINTS), prefix, root, tool)
    assert_same_machine(mine, boom)
    assert mine.link_transforms(mine.home)[tool][:3, 3] == pytest.approx(boom.pose(boom.home)[0])
    assert Boom(mine.urdf).names == mine.names


def test_joint_names_may_end_in_joint():
    mine = Variant().rename(JOINT_KEYS, lambda name: name + "_joint").boom()
    assert mine.names.joints[LIFT] == "boom_lift_joint"


def test_a_footprint_below_the_root_is_the_frame_of_poses(boom):
    variant = Variant().rename(LINK_KEYS, lambda name: name.replace("world", "base_link"))
    variant.set("carrier_fixed", "origin", xyz="0 0 -0.55")
    assert "reaches 0.55 m below" in variant.boom().notes[0]
    mine = variant.hang("base_footprint", "base_link", inside='<origin xyz="0 0 -0.55"/>').boom()
    assert (mine.names.root, mine.notes) == ("base_footprint", ())
    assert_same_machine(mine, boom)


@pytest.mark.parametrize("seed", range(5))
def test_signs_zeros_and_quaternions_give_the_same_machine(boom, seed):
    variant = Variant()
    signs, zeros = variant.scramble(JOINTS, np.random.default_rng(seed))
    mine = variant.boom()
    found, wanted = assert_same_machine(mine, boom, signs, zeros)
    assert found == pytest.approx(wanted, abs=1e-9)
    assert mine.home == pytest.approx(signs * (boom.home - zeros))
    # Tools that know no quaternion read the published text alike.
    model = pin.buildModelFromXML(mine.urdf)
    pin.framesForwardKinematics(model, data := model.createData(), mine.home)
    assert data.oMf[model.getFrameId("tool")].translation == pytest.approx(boom.pose(boom.home)[0])


def test_an_axis_may_have_any_length_and_defaults_to_x(boom):
    variant = (
        Variant().set("boom_zoom", "axis", xyz="0 0 2.5").set("feed_tilt", "axis", xyz="0 0 .1")
    )
    variant.turn_frame("boom_lift", Rotation.from_euler("y", -90, degrees=True))
    assert_same_machine(variant.remove("joint[@name='boom_lift']", "axis").boom(), boom)


def test_mimics_and_wheels_stand_where_pinocchio_puts_them():
    variant = Variant().hang("barrel", "link1", "revolute", BARREL + FOLLOWS)
    slide = f'<axis xyz="1 0 0"/>{RANGE}<mimic joint="barrel" multiplier="2" offset="0.3"/>'
    variant.hang("piston", "barrel", "prismatic", slide)
    variant.hang("jack", "carrier", "prismatic", RANGE.replace("-1", "0.2"))
    mine, model = variant.boom(), pin.buildModelFromXML(variant.text)
    q = np.linspace(0.1, 0.5, 8)
    barrel = 0.1 - 0.9 * q[LIFT]
    values = dict(zip(JOINTS, q, strict=True), barrel=barrel, piston=0.3 + 2 * barrel, jack=0.2)
    data = model.createData()
    pin.framesForwardKinematics(model, data, np.array([values[name] for name in model.names[1:]]))
    for link, frame in mine.link_transforms(q).items():
        assert frame == pytest.approx(data.oMf[model.getFrameId(link, pin.BODY)].homogeneous)
    assert mine.idle_joints == {"jack": 0.2}


def test_a_capsule_may_end_where_no_other_joint_moves_it():
    variant = Variant().hang("barrel", "link1", "revolute", BARREL + FOLLOWS)
    variant.hang("stay", "link3", "prismatic", RANGE.replace('"-1"', '"1"'))
    mine = variant.add('<capsule name="ram" from="barrel" to="stay" radius="0.1"/>').boom()
    frames = mine.link_transforms(q := np.linspace(0.1, 0.5, 8))
    wanted = [frames["barrel"][:3, 3], frames["link3"][:3, 3] + frames["link3"][:3, 0]]
    assert mine.trace(q).ends[0, -1] == pytest.approx(np.array(wanted))


def test_locked_fixed_and_continuous_joints(boom):
    mine = Variant().lock("feed_extension", 0.5).fix("bolting_tilt").continuous("feed_roll").boom()
    assert np.flatnonzero(mine.locked).tolist() == [BOLTING_TILT, EXTENSION]
    assert (mine.home[EXTENSION], mine.names.fixed) == (0.5, (BOLTING_TILT,))
    assert (mine.lower[ROLL], mine.upper[ROLL]) == (-2 * np.pi, 2 * np.pi)
    assert mine.notes == (
        "feed_roll is continuous; it is kept within ±360°.",
        "bolting_tilt is locked at 0°.",
        "feed_extension is locked at 0.5 m.",
    )
    assert mine.pose(mine.home)[0] == pytest.approx(boom.pose(boom.home)[0] + [0.2, 0, 0])


def lift(part, **attributes):
    return Variant().set("boom_lift", part, **attributes)


@pytest.mark.parametrize(
    ("variant", "wanted"),
    [
        (lift("limit", lower=None), {0: 0}),
        (lift("safety_controller", soft_lower_limit=-0.2, soft_upper_limit=0.7), {0: -0.2, 1: 0.7}),
        (lift("safety_controller", soft_upper_limit=2, k_velocity=10), {}),
        (lift("limit", acceleration=0.3), {3: 0.3}),
        (lift("limit", acceleration=9, deceleration=0.2, jerk="inf"), {3: 0.2}),
        (lift("limit", effort=None), {}),
        (Variant().add(control("position", min=-0.1, max=3)), {0: -0.1}),
        (Variant().add(control("velocity", min=-0.05, max=0.1)), {2: 0.05}),
        (Variant().add(control("acceleration", max=0.1)), {3: 0.1}),
        (Variant().add(control("velocity", max=0.1, extra='<limits enable="false"/>')), {}),
    ],
)
def test_the_tightest_limit_holds(boom, variant, wanted):
    def limits(boom):
        return {
            i: each[LIFT] for i, each in enumerate([boom.lower, boom.upper, *boom.rates("task2")])
        }

    assert limits(variant.boom()) == limits(boom) | wanted


def test_a_profile_cannot_outrun_the_driver():
    mine = Variant().add(control("velocity", "feed_tilt", max=0.15)).boom()
    assert mine.rates("task1")[0][FEED_TILT] == 0.15


def test_undeclared_and_default_namespaces_pass(boom):
    text = Variant().text.replace("<robot ", '<robot xmlns="http://www.ros.org" ')
    mine = Boom(text.replace("</robot>", '<gazebo><sensor:camera name="a"/></gazebo></robot>'))
    assert_same_machine(mine, boom)


def test_each_of_two_booms_loads_by_its_prefix(boom):
    left, right = (twins().boom(prefix=prefix) for prefix in ("left_", "right_"))
    assert_same_machine(left, boom)
    assert right.pose(right.home)[0] == pytest.approx(boom.pose(boom.home)[0] - [0, 1.35, 0])
    assert right.names.tool == "right_tool"
    assert [name.replace("right_", "") for name in right.pair_names] == boom.pair_names
    assert len(right.carrier) == len(boom.carrier)
    with pytest.raises(InputError, match=r"unknown prefix 'left' .*left_, right_"):
        twins().boom(prefix="left")


def version(number):
    variant = Variant()
    variant.robot.set("version", number)
    return variant


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        (twins(), "2 booms, with the prefixes 'left_', 'right_'"),
        (lift(".", name="lift").prefix("a_"), "no joint is named a_boom_lift"),
        (lift("mimic", joint="feed_tilt"), 'boom_lift">: it mimics feed_tilt'),
        (lift("mimic", joint="boom_lift"), "in a circle"),
        (lift("mimic", joint="lifter"), "unknown joint 'lifter'"),
        (Variant().add(control("position", extra='<param name="mimic">a</param>')), "it mimics"),
        (Variant().set("carrier_fixed", ".", type="planar"), "make this planar joint fixed"),
        (Variant().set("base_fixed", ".", type="floating"), "make this floating joint fixed"),
        (Variant().set("tool_fixed", ".", type="continuous"), 'tool_fixed">: make this continuous'),
        (lift(".", type="hinge"), "unknown type 'hinge'"),
        (lift("parent", link="base"), "the chain from world to tool must be"),
        (lift("axis", xyz="0 0 0"), "<axis>: xyz must give a direction"),
        (lift("origin", quat_xyzw="0 0 0 1"), "either rpy, or a quat_xyzw"),
        (lift("origin", ryp="0 0 1"), "unknown attribute 'ryp'"),
        (lift("orgin", xyz="0 0 1"), "did you mean 'origin'"),
        (lift("limit", jerk=2), "limits no jerk"),
        (lift("limit", velocity=0), "velocity must be a number above 0"),
        (lift("limit", uper=1), "did you mean 'upper'"),
        (version("1.2").set("boom_lift", "limit", lower=None), "it has no 'lower'"),
        (version("2.0"), "unknown URDF version '2.0'"),
        (lift("safety_controller", soft_lower_limit=0.5), "home of boom_lift is outside"),
        (lift("safety_controller", soft_lower_limit=1.5), "ranges do not overlap"),
        (lift("safety_controller", soft_upper=0.5), "did you mean 'soft_upper_limit'"),
        (Variant().add(control("position", min="{-pi}")), "'{-pi}' is not a number"),
        (Variant().add('<origin xyz="1 0 0"/>', "joint[@name='boom_lift']"), "2 <origin> tags"),
        (Variant().add('<link name="tool"/>'), "an earlier link has the same name"),
        (Variant().hang("boom_lift", "base"), "an earlier joint has the same name"),
        (Variant().add('<link name="stray"/>'), "no joint leads to world, stray"),
        (Variant().set("mount_fixed", "child", link="link1"), "a URDF has no loops"),
        (Variant().set("base_fixed", "parent", link="link1"), "it carries itself"),
        (Variant().add('<motion joint="boom_lift" home="0"/>'), "earlier <motion> tag"),
        (Variant().rename(LINK_KEYS, lambda name: name.replace("tool", "bit")), "named 'tool'"),
        (
            Variant()
            .hang("barrel", "link1", "revolute", BARREL + FOLLOWS)
            .hang("eye", "barrel", inside='<origin xyz="1 0 0"/>')
            .add('<capsule name="ram" from="barrel" to="eye" radius="0.1"/>'),
            "ram\">: barrel moves its end 'eye'",
        ),
    ],
)
def test_what_cannot_be_obeyed_is_refused_by_name(variant, words):
    with pytest.raises(InputError, match=f"^my.urdf: .*{re.escape(words)}"):
        variant.boom()
