"""The bag, read by libraries that did not write it."""

import resource
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
import yaml
from mcap.reader import make_reader
from mcap.records import Chunk, MessageIndex
from mcap.stream_reader import StreamReader, get_chunk_data_stream
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader
from scripted_runs import tour

from sb60_analysis.bags.cdr import typestore
from sb60_analysis.bags.playback import digest_bag
from sb60_analysis.bags.writer import FLUSH_PERIOD
from sb60_analysis.recorder.recording import Recording
from sb60_core.errors import Sb60Error
from sb60_core.joints import JOINTS
from sb60_core.ros import messages
from sb60_core.ros.trajectories import read_reference
from sb60_core.settings import load_settings
from sb60_core.telemetry import Samples, State
from sb60_description.boom import Boom

START = 1.7e9


@pytest.fixture(scope="module")
def script(boom):
    return tour(boom)


@pytest.fixture(scope="module")
def bag(script, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "bag"
    script.record(folder, start=START)
    return folder


@pytest.fixture(scope="module")
def decoded(bag):
    """Messages by topic, decoded from the definitions in the file alone."""
    found = {}
    with (bag / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        for _, channel, _, message in reader.iter_decoded_messages():
            found.setdefault(channel.topic, []).append(message)
    return found


def test_every_topic_is_there_at_its_rate(decoded):
    counts = {topic: len(found) for topic, found in decoded.items()}
    assert 10 < counts.pop("/sb60/markers") <= 51
    assert counts == {
        **dict.fromkeys(["/joint_states", "/sb60/velocity_command"], 2000),
        **dict.fromkeys(["/sb60/margins", "/sb60/telemetry"], 2000),
        **dict.fromkeys(["/sb60/reference", "/sb60/posture_reference"], 2),
        **dict.fromkeys(["/robot_description", "/sb60/plan", "/tf_static"], 1),
        "/diagnostics": 4,
        "/tf": 250,
    }


def test_messages_hold_what_was_recorded(decoded, script, scene):
    reference, samples = list(script.ticks(start=START))[1]
    state = decoded["/joint_states"][1333]
    assert tuple(state.name) == JOINTS
    assert messages.seconds(state.header.stamp) == pytest.approx(samples.times[333], abs=1e-6)
    assert list(state.position) == samples.positions[333].tolist()
    assert list(state.velocity) == samples.velocities[333].tolist()
    assert list(decoded["/sb60/velocity_command"][1333].data) == samples.commands[333].tolist()
    assert messages.read_telemetry(decoded["/sb60/telemetry"][1333]) == samples.telemetry[333]
    margins = dict(zip(scene.names, scene.margins(samples.positions[333]), strict=True))
    assert messages.read_margins(decoded["/sb60/margins"][1333]) == margins
    back = read_reference(decoded["/sb60/reference"][1], decoded["/sb60/posture_reference"][1])
    np.testing.assert_allclose(back.knots, reference.knots, atol=1e-12)
    assert messages.read_status(decoded["/diagnostics"][0]).state == State.TRACKING
    assert Boom(decoded["/robot_description"][0].data).pair_names == scene.names[scene.pairs]


def test_tf_leads_to_where_pinocchio_puts_each_link(decoded, boom):
    moving = decoded["/tf"][170].transforms
    state = decoded["/joint_states"][170 * 8]
    assert {messages.seconds(each.header.stamp) for each in moving} == {
        messages.seconds(state.header.stamp)
    }
    frames = boom.link_transforms(np.array(state.position))
    tree = [*moving, *decoded["/tf_static"][0].transforms]
    assert {each.child_frame_id for each in tree} == set(frames) - {"world"}
    for each in tree:
        p, q = each.transform.translation, each.transform.rotation
        step = pin.XYZQUATToSE3(np.array([p.x, p.y, p.z, q.x, q.y, q.z, q.w])).homogeneous
        reached = frames[each.header.frame_id] @ step
        np.testing.assert_allclose(reached, frames[each.child_frame_id], atol=1e-9)


def test_metadata_and_summary_agree_with_the_messages(bag, decoded):
    counts = {topic: len(found) for topic, found in decoded.items()}
    about = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert (about["version"], about["storage_identifier"]) == (9, "mcap")
    assert about["duration"]["nanoseconds"] == pytest.approx(9.995e9, abs=1e3)
    listed = {each["topic_metadata"]["name"]: each for each in about["topics_with_message_count"]}
    assert {name: each["message_count"] for name, each in listed.items()} == counts
    latched = {
        name
        for name, each in listed.items()
        if each["topic_metadata"]["offered_qos_profiles"][0]["durability"] == "transient_local"
    }
    assert latched == {"/robot_description", "/sb60/plan", "/tf_static"}
    with (bag / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file)
        summary, (embedded,) = reader.get_summary(), reader.iter_metadata()
    by_channel = summary.statistics.channel_message_counts
    assert {summary.channels[key].topic: count for key, count in by_channel.items()} == counts
    assert yaml.safe_load(embedded.metadata["serialized_metadata"]) == about
    with AnyReader([bag]) as reader:
        assert Counter(connection.topic for connection, _, _ in reader.messages()) == counts


def test_the_index_points_at_each_message(bag):
    """rosbag2's player finds messages through it, which the Python readers do not."""
    indexed = 0
    with (bag / "bag_0.mcap").open("rb") as file:
        for record in StreamReader(file, emit_chunks=True).records:
            if isinstance(record, Chunk):
                stream, size = get_chunk_data_stream(record)
                data = stream.read(size)
            elif isinstance(record, MessageIndex):
                for time, offset in record.records:
                    assert data[offset] == 5
                    assert int.from_bytes(data[offset + 9 : offset + 11], "little") == (
                        record.channel_id
                    )
                    assert int.from_bytes(data[offset + 15 : offset + 23], "little") == time
                indexed += len(record.records)
    assert indexed > 8000


def test_real_ros_decodes_every_topic(bag):
    cdr = pytest.importorskip("rclpy.serialization")
    with AnyReader([bag]) as reader:
        firsts = {}
        for connection, _, data in reader.messages():
            firsts.setdefault(connection.topic, (connection.msgtype, bytes(data)))
    for kind, data in firsts.values():
        if not kind.startswith("tf2_msgs"):  # not among the ROS wheels
            again = cdr.serialize_message(cdr.deserialize_message(data, messages.ros_type(kind)))
            again = again[: len(data)]  # rclpy may leave spare bytes at the end
            ours, theirs = (typestore().deserialize_cdr(raw, kind) for raw in (data, again))
            assert repr(ours) == repr(theirs)


def test_a_bag_is_never_overwritten(bag, script):
    with pytest.raises(Sb60Error, match="exists"):
        script.recording(bag)


def test_states_alone_can_be_recorded(scene, tmp_path):
    recording = Recording(tmp_path / "bag", scene, load_settings({"safety.safe_distance": 0.2}))
    positions = np.tile(scene.boom.home, (50, 1))
    positions[7, 2] = np.nan
    recording.add_samples(Samples(np.arange(50) / 50, positions))
    recording.add_samples(Samples(np.empty(0), positions[:0]))
    recording.close()
    digest = digest_bag(tmp_path / "bag")
    assert (digest.counts["samples"], digest.counts["not_finite"]) == (49, 1)
    assert digest.itinerary is None and digest.scene.safe_distance == 0.2


def test_a_full_disk_is_named_and_what_was_recorded_stays_readable(bag, script, tmp_path):
    """A limit on file size fails a write halfway, as a full disk does."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    room = (bag / "bag_0.mcap").stat().st_size * 3 // 4
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        recording = script.recording(tmp_path / "bag")
        with pytest.raises(Sb60Error, match=r"cannot write .*bag_0\.mcap: File too large"):
            for _, samples in script.ticks():
                recording.add_samples(samples)
            recording.close()
        assert recording.close().counts["samples"] == 2000
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    digest = digest_bag(tmp_path / "bag")
    assert 1000 <= digest.counts["samples"] < 2000
    assert "cut short" in digest.notes[0]


KILLED_WRITER = f"""
import os, signal, sys, time
import numpy as np
from sb60_analysis.bags.cdr import bag_message, serialise
from sb60_analysis.bags.writer import BagWriter
from sb60_core.ros import messages, topics

writer = BagWriter(sys.argv[1])
for tick in range(30):
    state = messages.joint_state_message(bag_message, 1 + tick / 10, np.full(8, 0.2))
    writer.write(topics.JOINT_STATES, tick, serialise(state))
time.sleep({FLUSH_PERIOD})
writer.flush_if_due()
time.sleep(0.5)
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_killed_recorder_leaves_all_but_its_last_second(tmp_path):
    command = [sys.executable, "-c", KILLED_WRITER, tmp_path / "bag"]
    assert subprocess.run(command, cwd=Path(__file__).parents[2]).returncode == -signal.SIGKILL
    assert not (tmp_path / "bag" / "metadata.yaml").exists()
    assert digest_bag(tmp_path / "bag").counts["samples"] == 30
