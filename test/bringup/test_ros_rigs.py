"""Two booms on the real nodes."""

import json

import numpy as np
import pytest
from rigs import crossing_job
from ros_graph import LENIENT, jog, open_graph, private_environment

import sb60
from sb60_analysis.bags.playback import digest_setups
from sb60_analysis.report.run_folder import finish_run
from sb60_bringup.launcher import run_on_ros
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.rig_topics import of_boom
from sb60_core.telemetry import State
from sb60_description.margins.booms import BOOMS
from sb60_description.rig import Neighbours


@pytest.mark.slow
def test_lockstep_gives_what_one_process_does(tmp_path, monkeypatch):
    job = crossing_job({"plant": "hydraulic", "hold": 2})
    alone = sb60.run(job, tmp_path / "alone")
    with private_environment(tmp_path) as environment:
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        parts = job.itinerary, job.boom, job.settings, tmp_path / "nodes"
        digests, interruption = run_on_ros(*parts, 1000, lambda _: None)
    nodes = finish_run(tmp_path / "nodes", job.itinerary, job.settings, digests, interruption)
    assert nodes.summary["verdict"] == "done", nodes.summary["reason"]
    for key in ("duration_s", "min_boom_margin_mm", "min_margin_mm"):
        assert nodes.summary[key] == pytest.approx(alone.summary[key], abs=0.011)
    for theirs, ours in zip(nodes.summary["targets"], alone.summary["targets"], strict=True):
        assert (theirs["boom"], theirs["start_s"]) == (ours["boom"], ours["start_s"])
    stored = json.loads((tmp_path / "nodes/summary.json").read_text())
    assert [row["boom"] for row in stored["targets"]] == ["left", "right"]
    left, right = digest_setups(tmp_path / "nodes/bag", None, None)
    assert [len(left.steps), len(right.steps)] == [1, 1]


def test_an_operator_cannot_jog_one_boom_into_the_other(tmp_path):
    rig = sb60.Rig.load("sb60_twin")
    scene = sb60.Scene(rig[0], sb60.load_settings())

    def between(states):
        together = np.reshape([state.position for state in states], (-1, 2, 8))
        return Neighbours(scene).margins(together)[:, scene.groups[BOOMS]].min()

    with open_graph(tmp_path) as graph:
        graph.start("controller", LENIENT | {"urdf": "sb60_twin"})
        graph.start("sim", {"urdf": "sb60_twin"})
        states, heard = graph.listen(topics.JOINT_STATES), graph.heard[topics.DIAGNOSTICS]

        def status(label):
            return heard and messages.read_status(heard[-1], label)

        graph.until(lambda: states and status("left") and status("left").state is State.IDLE)
        with graph.repeating(topics.JOINT_JOG, lambda: jog(left_boom_swing=-1)):
            graph.until(lambda: "use sb60/left/joint_jog or" in status("left").reason)
        with (
            graph.repeating(of_boom(topics.JOINT_JOG, "left"), lambda: jog(left_boom_swing=-1)),
            graph.repeating(of_boom(topics.JOINT_JOG, "right"), lambda: jog(right_boom_swing=1)),
        ):
            graph.until(lambda: between(states[-1:]) < 0.004)
            assert "/ right boom" in status("left").reason
            graph.call("sb60/right/pause")
            graph.until(lambda: status("right").state is State.PAUSED)
            assert status("left").state is State.JOGGING
        graph.call(coordination.ABORT)
        graph.until(lambda: {status(label).state for label in rig.labels} == {State.ABORTED})
        assert tuple(states[-1].name) == rig.names.joints
    assert between(states) >= 0
    assert min(-states[-1].position[0], states[-1].position[8]) > 0.01
