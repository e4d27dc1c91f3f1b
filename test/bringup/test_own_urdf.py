"""A whole run with a URDF that differs from the shipped one in every way at once."""

import json
import subprocess
import sys

import numpy as np
import pinocchio as pin
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from ros_graph import private_environment, write_tour
from urdf_variants import Variant

from sb60_bringup.cli import main
from sb60_core.joints import BOLTING_TILT, JOINTS
from sb60_core.ros import messages
from sb60_core.ros.joint_states import StateAssembler

BARREL = """<origin xyz="0.1 0 -0.3"/><axis xyz="0 1 0"/>
    <limit lower="-1" upper="1" velocity="1" effort="0"/>
    <mimic joint="boom_lift" multiplier="-0.9" offset="0.1"/>"""


@pytest.fixture(scope="module")
def variant():
    variant = Variant().round_pi().recount("boom_lift", -1, 0.2).continuous("feed_roll")
    variant.fix("bolting_tilt").lock("feed_extension", 0.3)
    variant.hang("barrel", "link1", "revolute", BARREL)
    return variant.hang("wheel", "carrier", "continuous", '<origin xyz="-1 1 0.5"/>').prefix("a_")


@pytest.fixture(scope="module")
def runs(variant, tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "my.urdf").write_text(variant.text)
    tour = write_tour(folder, variant.boom(), np.array([0.05, -0.05, 0.02, 0, 0, 0.1, 0, 0]))
    job = ["tour", tour, "--hold", "0", "--urdf", str(folder / "my.urdf"), "--out"]
    assert main([*job, str(folder / "direct")]) == 0
    with private_environment(folder) as environment:
        command = [sys.executable, "-m", "sb60_bringup", *job, str(folder / "ros")]
        command += ["--ros", "--speed", "1000"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    (folder / "my.urdf").unlink()
    return folder


def read_bag(run):
    found = {}
    with (run / "bag" / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        for _, channel, _, message in reader.iter_decoded_messages():
            found.setdefault(channel.topic, []).append(message)
    return found


@pytest.mark.parametrize("kind", ["direct", "ros"])
def test_the_bag_speaks_in_the_urdf_s_names_and_frames(runs, kind):
    bag = read_bag(runs / kind)
    reference, moving = bag["/sb60/reference"][0], bag["/tf"][-1].transforms
    assert (reference.header.frame_id, reference.joint_names) == ("a_world", ["a_tool"])
    assert {marker.header.frame_id for marker in bag["/sb60/markers"][0].markers} == {"a_world"}
    stamp = messages.seconds(moving[0].header.stamp)
    (state,) = (s for s in bag["/joint_states"] if messages.seconds(s.header.stamp) == stamp)
    assert state.name == ["a_" + role for role in JOINTS]
    values = dict(zip(state.name, state.position, strict=True), a_wheel=0.0)
    values["a_barrel"] = 0.1 - 0.9 * values["a_boom_lift"]
    model = pin.buildModelFromXML(bag["/robot_description"][0].data)
    q = pin.integrate(model, pin.neutral(model), np.array([values[n] for n in model.names[1:]]))
    pin.framesForwardKinematics(model, data := model.createData(), q)
    frames = {
        f.name: at for f, at in zip(model.frames, data.oMf, strict=True) if f.type == pin.BODY
    }
    tree = [*moving, *bag["/tf_static"][0].transforms]
    assert sorted(each.child_frame_id for each in tree) == sorted(set(frames) - {"a_world"})
    for each in tree:
        p, q = each.transform.translation, each.transform.rotation
        step = pin.XYZQUATToSE3(np.array([p.x, p.y, p.z, q.x, q.y, q.z, q.w]))
        assert (frames[each.header.frame_id] * step).isApprox(frames[each.child_frame_id], 1e-9)


@pytest.mark.parametrize("kind", ["direct", "ros"])
def test_the_summary_and_a_later_report_tell_how_it_was_read(runs, kind, capsys):
    summary = json.loads((runs / kind / "summary.json").read_text())
    assert summary["targets"][0]["position_error_mm"] < 0.5
    assert summary["range_use"] < 1
    assert "a_bolting_tilt is locked at 0°." in summary["notes"]
    assert main(["report", str(runs / kind / "bag"), "--out", str(runs / "again.html")]) == 0
    told = capsys.readouterr().out
    assert "no margin crossed" in told
    assert "a_feed_roll is continuous" in told


def test_a_driver_need_not_report_a_fixed_joint(variant):
    boom = variant.boom()
    state = messages.joint_state_message(
        messages.ros_message, 1.0, boom.home, names=boom.names, standing=boom.idle_joints
    )
    assert state.name[-1] == "a_wheel"
    del state.name[BOLTING_TILT], state.position[BOLTING_TILT]
    assert StateAssembler(names=boom.names).add(state).positions.tolist() == boom.home.tolist()
