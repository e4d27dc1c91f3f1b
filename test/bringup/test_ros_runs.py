"""Whole jobs through `sb60 --ros`."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
import yaml
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from ros_graph import LENIENT, PATIENCE, open_graph, private_environment, speed, write_tour

from sb60_bringup.cli import main
from sb60_core.joints import DOF, SWING
from sb60_core.ros import topics

SB60 = [sys.executable, "-m", "sb60_bringup"]
PLAN = "id,x,y,z,end_x,end_y,end_z\nA,0,1.0,3.2,4,1.0,3.2\nB,0,-11,3.2,4,-11,3.2\n"
OUTLINE = "y,z\n-17,-1\n5,-1\n5,7\n-17,7\n"


def run_on_ros(folder, *arguments):
    with private_environment(folder) as environment:
        command = [*SB60, *arguments, "--ros", "--out", str(folder / "ros")]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr


def read_bag(folder):
    """Messages by topic, through a reader that needs the file to be whole."""
    found = {}
    with (folder / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        counts = reader.get_summary().statistics.channel_message_counts
        names = {reader.get_summary().channels[channel].topic for channel in counts}
        wanted = ["/joint_states", "/sb60/velocity_command", "/sb60/reference"]
        for _, channel, record, message in reader.iter_decoded_messages(topics=wanted):
            found.setdefault(channel.topic, []).append((record.log_time, message))
    return names, found


def assert_same_bags(first, second):
    (names, ours), (expected_names, expected) = read_bag(first), read_bag(second)
    assert names == expected_names
    for bag in (ours, expected):  # played back, a request with a zero stamp would be obeyed
        assert all(m.header.stamp.sec or m.header.stamp.nanosec for _, m in bag["/sb60/reference"])
    for topic in expected:
        assert [stamp for stamp, _ in ours[topic]] == [stamp for stamp, _ in expected[topic]]
    for topic, field in (("/joint_states", "position"), ("/sb60/velocity_command", "data")):
        values = [[getattr(m, field) for _, m in bag[topic]] for bag in (ours, expected)]
        np.testing.assert_allclose(*values, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        (
            [[0.1, 0.05, 0.05, 0, 0.1, 0.2, 0, 0], [0, 0.1, 0, 0.1, 0, 0, 0, 0.05]],
            "--plant hydraulic --hold 0.5",
        ),
        pytest.param(
            [[0] * DOF, [0.01] + [0] * 7],
            "--planner detour --barrier paper --solver osqp --hold 0",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["ours", "the paper's, from a target at the start"],
)
def test_a_lockstep_tour_matches_the_run_in_one_process(tmp_path, boom, changes, options):
    job = ["tour", write_tour(tmp_path, boom, *np.array(changes)), *options.split()]
    if "paper" in options:  # whose shortest hop is slow
        (tmp_path / "coarse.yaml").write_text("period: 0.02")
        job += ["--params", str(tmp_path / "coarse.yaml")]
    assert main([*job, "--out", str(tmp_path / "direct")]) == 0
    run_on_ros(tmp_path, *job, "--speed", "1000")
    assert_same_bags(tmp_path / "ros" / "bag", tmp_path / "direct" / "bag")
    files = [
        {p.relative_to(f) for p in f.rglob("*")} for f in (tmp_path / "ros", tmp_path / "direct")
    ]
    assert files[0] == files[1]


@pytest.mark.slow
def test_a_round_runs_each_setup_as_in_one_process(tmp_path):
    (tmp_path / "plan.csv").write_text(PLAN)
    (tmp_path / "outline.csv").write_text(OUTLINE)
    job = ["round", str(tmp_path / "plan.csv"), "--outline", str(tmp_path / "outline.csv")]
    job += ["--hold", "0.1", "--carrier", "-7", "0", "0", "--carrier", "-7", "-12", "0"]
    assert main([*job, "--out", str(tmp_path / "direct")]) == 0
    run_on_ros(tmp_path, *job, "--speed", "1000")
    setups = json.loads((tmp_path / "ros" / "summary.json").read_text())["setups"]
    assert len(setups) == 2
    for setup in setups:
        assert_same_bags(tmp_path / "ros" / setup["bag"], tmp_path / "direct" / setup["bag"])
    assert (tmp_path / "ros" / "holes.csv").exists()


@pytest.fixture
def under_way(tmp_path, boom):
    """`sb60 tour --ros` on the wall clock, with the boom at speed, and its nodes."""
    (tmp_path / "lenient.yaml").write_text(yaml.safe_dump(LENIENT))
    job = ["tour", write_tour(tmp_path, boom, 0.7 * np.eye(DOF)[SWING]), "--params", "lenient.yaml"]
    with open_graph(tmp_path) as graph:
        states = graph.listen(topics.JOINT_STATES)
        command = [*SB60, *job, "--ros", "--out", "run"]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as launcher:
            try:
                graph.until(lambda: speed(states[-1:]) > 0.1)
                yield launcher, psutil.Process(launcher.pid).children(recursive=True)
            finally:
                launcher.terminate()


def assert_gone(nodes, within=0):
    def alive(node):
        try:
            return node.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    assert len(nodes) == 5
    deadline = time.monotonic() + within
    while any(map(alive, nodes)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not any(map(alive, nodes))


def assert_stopped_in_a_whole_bag(bag):
    states = [message for _, message in read_bag(bag)[1]["/joint_states"]]
    assert speed(states) > 0.1
    assert speed(states[-1:]) < 1e-3
    assert (bag / "metadata.yaml").exists()


@pytest.mark.parametrize(
    "stop",
    [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)],
    ids=["ctrl-c", "sigterm"],
)
def test_a_stop_signal_brakes_closes_the_bag_and_leaves_no_process(under_way, tmp_path, stop):
    launcher, nodes = under_way
    launcher.send_signal(stop)
    output, _ = launcher.communicate(timeout=PATIENCE)
    assert launcher.returncode == 1
    assert f"interrupted by {stop.name}" in output
    assert_gone(nodes)
    assert_stopped_in_a_whole_bag(tmp_path / "run" / "bag")


def test_the_nodes_of_a_killed_launcher_stop_by_themselves(under_way, tmp_path):
    launcher, nodes = under_way
    launcher.kill()
    assert_gone(nodes, within=PATIENCE)
    assert_stopped_in_a_whole_bag(tmp_path / "run" / "bag")


def test_a_dead_node_ends_the_run_and_is_named(under_way, tmp_path):
    launcher, nodes = under_way
    next(node for node in nodes if "sb60_cbf_controller.node" in node.cmdline()).kill()
    output, _ = launcher.communicate(timeout=PATIENCE)
    assert launcher.returncode == 1
    assert "the controller node was killed" in output
    assert_gone(nodes)
    assert_stopped_in_a_whole_bag(tmp_path / "run" / "bag")
