"""Bags as other tools write them, and as accidents leave them."""

import shutil
import sqlite3

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from scripted_runs import COLLIDING, drill_round, tour
from urdf_variants import JOINT_KEYS, Variant

from sb60_analysis.bags import blocks, mcap_reader, playback
from sb60_analysis.bags.cdr import bag_message, serialise, typestore
from sb60_analysis.bags.fast_decoding import JointStateDecoder, decode_numbers, numbers_in_bulk
from sb60_analysis.bags.playback import digest_bag
from sb60_analysis.bags.reader import BagReader
from sb60_analysis.bags.writer import BagWriter
from sb60_analysis.metrics.digest import RATE
from sb60_analysis.metrics.summary import Run
from sb60_analysis.report.run_folder import write_report
from sb60_core.errors import InputError
from sb60_core.joints import JOINTS
from sb60_core.ros import messages, topics
from sb60_core.settings import load_settings
from sb60_description.boom import Boom

COUNT, STEP = 600, 0.02
STATE_TYPE = topics.JOINT_STATES.type


@pytest.fixture(scope="module")
def path(boom):
    """Into a collision and out again."""
    shares = np.sin(np.linspace(0, np.pi, COUNT))[:, None]
    return boom.home + shares * (COLLIDING[0] - boom.home)


def state(time, names, values):
    head = messages.header(bag_message, time)
    return serialise(bag_message(STATE_TYPE, header=head, name=list(names), position=list(values)))


def plain_states(path, topic="/joint_states", stamp=lambda time: time):
    times = 100 + STEP * np.arange(len(path))
    return [(topic, t, state(stamp(t), JOINTS, q)) for t, q in zip(times, path, strict=True)]


def write_bag(folder, entries, storage=StoragePlugin.MCAP, compression=CompressionMode.NONE):
    writer = Writer(folder, version=9, storage_plugin=storage)
    writer.set_compression(compression, CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for topic, time, data in entries:
            if topic not in connections:
                kind = (
                    STATE_TYPE
                    if "joint" in topic or "states" in topic
                    else topics.ROBOT_DESCRIPTION.type
                )
                connections[topic] = writer.add_connection(topic, kind, typestore=typestore())
            writer.write(connections[topic], round(time * 1e9), data)
    return folder


def write_mcap(file, entries, **options):
    with file.open("wb") as stream:
        writer = McapWriter(stream, **options)
        writer.start("ros2")
        schema = writer.register_schema(STATE_TYPE, "ros2msg", b"")
        channel = writer.register_channel("/joint_states", "cdr", schema)
        for _, time, data in entries:
            writer.add_message(channel, round(time * 1e9), data, round(time * 1e9))
        writer.finish()
    return file


def assert_whole(digest, path, scene):
    assert digest.counts["samples"] == COUNT
    assert digest.duration == pytest.approx(STEP * (COUNT - 1))
    assert digest.margins.least(scene.pairs)[0] == scene.margins(path).min() < -0.01
    assert not any("cut short" in note for note in digest.notes)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        (StoragePlugin.MCAP, CompressionMode.NONE),
        (StoragePlugin.MCAP, CompressionMode.FILE),
        (StoragePlugin.SQLITE3, CompressionMode.NONE),
        (StoragePlugin.SQLITE3, CompressionMode.FILE),
        (StoragePlugin.SQLITE3, CompressionMode.MESSAGE),
    ],
)
def test_joint_states_alone_are_enough(storage, compression, path, scene, tmp_path):
    bag = write_bag(tmp_path / "bag", plain_states(path), storage, compression)
    bag = bag.rename(tmp_path / "a bag #1?")
    assert_whole(digest := digest_bag(bag), path, scene)
    assert "shipped boom" in " ".join(digest.notes)
    assert Run("bag", None, digest.settings, [digest]).summary["verdict"] == "crossed"


@pytest.mark.parametrize(
    "options",
    [{"use_chunking": False}, *({"compression": kind} for kind in CompressionType)],
    ids=str,
)
def test_every_mcap_layout_is_read_whole_or_cut(options, path, scene, tmp_path):
    file = write_mcap(tmp_path / "run.mcap", plain_states(path), chunk_size=20_000, **options)
    assert_whole(digest_bag(file), path, scene)
    data, counts = file.read_bytes(), []
    for share in (0.3, 0.5, 0.7):
        file.write_bytes(data[: int(share * len(data))])
        digest = digest_bag(file)
        assert "cut short" in digest.notes[-1]
        np.testing.assert_array_equal(digest.frames.rows[:, 1:], path[: digest.counts["samples"]])
        counts.append(digest.counts["samples"])
    assert 0.15 * COUNT < counts[0] < counts[1] < counts[2] < COUNT


def test_any_cut_or_flipped_byte_gives_a_digest_or_a_message(path, tmp_path):
    file = write_mcap(tmp_path / "run.mcap", plain_states(path[:40]), chunk_size=2000)
    data, outcomes = file.read_bytes(), set()
    boom = Boom.load()
    for at in range(0, len(data), 97):
        for spoilt in (data[:at], data[:at] + b"\xff" + data[at + 1 :], data[:at] + bytes(999)):
            file.write_bytes(spoilt)
            try:
                rows = digest_bag(file, boom).frames.rows
                np.testing.assert_array_equal(rows[:, 1:], path[: len(rows)])
                outcomes.add("read")
            except InputError:
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_a_cut_sqlite_file_is_read_up_to_the_cut(path, tmp_path):
    bag = write_bag(tmp_path / "bag", plain_states(path), StoragePlugin.SQLITE3)
    (file,) = bag.glob("*.db3")
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    digest = digest_bag(bag)
    assert COUNT / 3 < digest.counts["samples"] < COUNT and "cut short" in digest.notes[-1]


def test_a_killed_sqlite_recorder_leaves_messages_in_its_log(path, tmp_path):
    entries = plain_states(path)
    (file,) = write_bag(tmp_path / "bag", entries[:10], StoragePlugin.SQLITE3).glob("*.db3")
    database = sqlite3.connect(file)
    database.execute("PRAGMA journal_mode = WAL")
    rows = [(round(time * 1e9), data) for _, time, data in entries[10:]]
    database.executemany("INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)", rows)
    database.commit()
    shutil.copytree(file.parent, tmp_path / "killed")
    database.close()
    assert digest_bag(tmp_path / "killed").counts["samples"] == COUNT


def test_states_serialised_by_rclpy_are_read(path, scene, tmp_path):
    cdr = pytest.importorskip("rclpy.serialization")
    make = messages.ros_message
    entries = [
        ("/joint_states", t, cdr.serialize_message(messages.joint_state_message(make, t, q)))
        for t, q in zip(100 + STEP * np.arange(COUNT), path, strict=True)
    ]
    assert_whole(digest_bag(write_bag(tmp_path / "bag", entries)), path, scene)


@pytest.mark.parametrize("little_endian", [True, False])
@given(st.text("abc", max_size=9), st.permutations([*JOINTS, "wheel"]), st.integers(0, 9))
def test_the_fast_decoders_agree_with_rosbags(little_endian, frame, names, count):
    def serialised(message):
        kind = message.__msgtype__
        return bytes(typestore().serialize_cdr(message, kind, little_endian=little_endian))

    values, decode = np.arange(count) / 7, JointStateDecoder()
    head = messages.header(bag_message, 12.25, frame)
    for order in (names, names[::-1]):  # one length, and yet another layout
        message = bag_message(STATE_TYPE, header=head, name=order, position=values)
        assert decode(serialised(message)) == (12.25, messages.joint_values(order, values))
    numbers = messages.margins_message(bag_message, [frame], values)
    assert decode_numbers(serialised(numbers)) == tuple(values)


@pytest.mark.parametrize("little_endian", [True, False])
def test_decoding_in_bulk_gives_what_was_sent_whatever_lies_between(little_endian):
    def block(sent):
        store = typestore()
        good = [
            bytes(store.serialize_cdr(m, m.__msgtype__, little_endian=little_endian)) for m in sent
        ]
        bad = [b"\xff" + good[0][1:], *[good[0][:-40]] * 20]
        return next(blocks.gathered(("/a", 0, data) for data in [*good, *bad]))

    values, heads = np.arange(480.0).reshape(60, 8), np.arange(60) / 4
    orders = [slice(None, None, -1 if index % 3 == 1 else 1) for index in range(60)]
    sent = [
        bag_message(
            STATE_TYPE,
            header=messages.header(bag_message, time),
            name=JOINTS[order],
            position=q[order],
        )
        for time, q, order in zip(heads, values, orders, strict=True)
    ]
    read, states = JointStateDecoder().in_bulk(block(sent))
    assert read.tolist() == [True] * 60 + [False] * 21 and states.given.all()
    assert (states.stamps == heads).all() and (states.positions == values).all()
    numbers = block([messages.command_message(bag_message, row) for row in values])
    np.testing.assert_array_equal(numbers_in_bulk(numbers, 5)[1], values[:, :5])
    np.testing.assert_array_equal(numbers_in_bulk(numbers, 9)[1], np.pad(values, [(0, 0), (0, 1)]))


@pytest.mark.parametrize("size", [1000, 20_000])
def test_parts_of_states_and_a_reset_may_lie_across_blocks(
    size, path, scene, tmp_path, monkeypatch
):
    monkeypatch.setattr(mcap_reader, "BLOCK_BYTES", size)
    monkeypatch.setattr(playback, "BLOCK", 70)
    entries = [
        ("", time, state(time % 5 + 1, JOINTS[part], q[part]))
        for time, q in zip(100 + STEP * np.arange(COUNT), path, strict=True)
        for part in (slice(3), slice(3, 8))
    ]
    digest = digest_bag(write_mcap(tmp_path / "a.mcap", entries, use_chunking=False), scene.boom)
    assert_whole(digest, path, scene)
    np.testing.assert_array_equal(digest.frames.rows[:, 1:], path)


@pytest.mark.parametrize(("late", "judged"), [(20, COUNT - 20), (100, COUNT)])
def test_readings_count_only_until_the_true_states_begin(late, judged, path, boom, tmp_path):
    readings, truth = plain_states(path + 0.01), plain_states(path, f"/{topics.TRUE_STATES.name}")
    entries = sorted(truth[late:] + readings, key=lambda entry: entry[1])
    rows = digest_bag(write_bag(tmp_path / "bag", entries), boom).frames.rows[:, 1:]
    np.testing.assert_array_equal(rows, np.vstack([path[:late] + 0.01, path[late:]])[-judged:])


def test_a_bag_split_into_files_is_read_in_order(path, scene, tmp_path):
    entries = plain_states(path)
    for part in range(12):
        write_mcap(tmp_path / f"bag_{part}.mcap", entries[50 * part : 50 * part + 50])
    assert_whole(digest_bag(tmp_path), path, scene)


def test_split_shuffled_and_namespaced_states_are_joined(path, scene, tmp_path):
    entries = []
    for index, q in enumerate(path):
        time = 100 + STEP * index
        entries += [
            ("/joint_states", time, state(time, ["wheel"], [1.0])),
            ("/rig/left/joint_states", time, state(time, [*JOINTS[:2:-1], "x"], [*q[:2:-1], 9])),
            ("/rig/left/joint_states", time, state(time, JOINTS[:3], q[:3])),
        ]
    assert_whole(digest_bag(write_bag(tmp_path / "bag", entries)), path, scene)


@pytest.mark.parametrize("stamp", [lambda time: 0, lambda time: time % 5], ids=["zero", "reset"])
def test_bad_stamps_give_way_to_the_time_of_recording(stamp, path, scene, tmp_path):
    digest = digest_bag(write_bag(tmp_path / "bag", plain_states(path, stamp=stamp)))
    assert_whole(digest, path, scene)
    top = (abs(np.diff(path, axis=0)) / STEP / scene.boom.rates("task2")[0]).max()
    assert digest.joints.greatest(RATE)[0] == pytest.approx(top, rel=0.01)
    assert "stamps" in digest.notes[-1]


def test_the_joints_are_named_as_in_the_bag_s_description(path, scene, tmp_path):
    variant = Variant().rename(JOINT_KEYS, lambda name: f"a_{name}_joint")
    names, times = variant.boom().names.joints, 100 + STEP * np.arange(len(path))
    states = [("/joint_states", t, state(t, names, q)) for t, q in zip(times, path, strict=True)]
    with pytest.raises(InputError, match="give --urdf"):
        digest_bag(write_bag(tmp_path / "bare", states))
    variant.add("<collision><geometry><mesh filename='far.stl'/></geometry></collision>", "link")
    description = (
        "/robot_description",
        200,
        serialise(messages.text_message(bag_message, variant.text)),
    )
    digest = digest_bag(write_bag(tmp_path / "bag", [*states, description]))
    assert_whole(digest, path, scene)
    assert "far.stl" in digest.scene.boom.notes[0]


def test_the_boom_in_the_bag_is_used_unless_another_is_given(path, boom, scene, tmp_path):
    thinner = boom.urdf.replace('radius="0.16"', 'radius="0.11"')
    description = serialise(messages.text_message(bag_message, thinner))
    bag = write_bag(
        tmp_path / "bag", [*plain_states(path), ("/robot_description", 200, description)]
    )
    assert digest_bag(bag).scene.boom.capsules[-1].radius == 0.11
    assert_whole(digest_bag(bag, boom), path, scene)


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ([("/other_joints", 1, state(1, JOINTS, [0.0] * 8))], "its topics: /other_joints"),
        ([("/joint_states", 1, state(1, ["elbow"], [0.0]))], "for none of boom_swing"),
        ([("/joint_states", 1, state(1, JOINTS[:7], [0.0] * 7))], "position for feed_extension"),
        ([("/joint_states", 1, state(1, JOINTS, [np.nan] * 8))], "only NaN"),
        ([("/joint_states", 1, b"\0\1\0\0junk")], "for none of"),
    ],
)
def test_a_bag_without_the_boom_is_refused_with_the_cause(entries, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        digest_bag(write_bag(tmp_path / "bag", entries))


@pytest.mark.parametrize("namespace", ["/", "/left"])
def test_our_bag_gives_the_summary_of_the_live_run(namespace, boom, tmp_path, monkeypatch):
    monkeypatch.setattr(playback, "BLOCK", 170)
    script = tour(boom, barrier="paper")
    live = script.record(tmp_path / "bag", namespace=namespace)
    summaries = [
        Run("script", digest.itinerary, digest.settings, [digest]).summary
        for digest in (live, digest_bag(tmp_path / "bag"))
    ]
    assert summaries[0] == summaries[1]
    assert summaries[1]["settings"]["barrier"] == "paper" and summaries[1]["ticks"] == 2000


def record_again(folder, bags, keep=lambda topic, stamp: True):
    """One bag of what a recorder beside the runs of `bags` would have heard."""
    heard = (topics.JOINT_STATES, topics.TELEMETRY, topics.DIAGNOSTICS, topics.PLAN)
    known, writer = {f"/{topic.name}": topic for topic in heard}, BagWriter(folder)
    for index, bag in enumerate(bags):
        for name, stamp, data in BagReader(bag).messages(lambda name, _: name in known):
            if known[name].latched or keep(known[name], stamp / 1e9):
                writer.write(known[name], stamp + index * 10**11 + (not known[name].latched), data)
    writer.close()
    return folder


def test_one_bag_may_hold_every_setup_and_then_another_job(boom, tmp_path):
    drill_round(boom).run(tmp_path)
    tour(boom, COLLIDING).record(tmp_path / "other")
    bags = [tmp_path / "setup_1/bag", tmp_path / "setup_2/bag", tmp_path / "other"]
    text = write_report(record_again(tmp_path / "all", bags))[1]
    assert "Done: 2 of 3 holes reached, 1 skipped, no margin crossed" in text
    assert "another job, which is left out" in text


@pytest.mark.parametrize(
    ("keep", "headline"),
    [
        (lambda topic, time: time > 6, "Done: 1 of 1 target reached"),
        (lambda topic, time: time < 6, "Stopped early; 1 of 2 targets reached"),
        (lambda topic, time: topic is topics.JOINT_STATES, "\nNo margin crossed"),
    ],
    ids=["began late", "ended early", "no telemetry"],
)
def test_a_bag_is_judged_on_what_it_saw(keep, headline, boom, tmp_path):
    tour(boom).record(tmp_path / "bag")
    assert headline in write_report(record_again(tmp_path / "part", [tmp_path / "bag"], keep))[1]


def test_given_parameters_change_the_rules_but_not_how_the_run_was_made(boom, tmp_path):
    tour(boom, planner="direct").record(tmp_path / "bag")
    stricter = load_settings({"safety.safe_distance": 0.3})
    text = write_report(tmp_path, settings=stricter)[1]
    assert "planner direct" in text and "was crossed by 50.0 mm" in text
