"""An executive, two booms and their recording, in one process."""

import numpy as np
import pytest
from rigs import crossing_job

import sb60
from sb60_analysis.bags.boom_bag import BoomBag
from sb60_analysis.bags.playback import digest_setups
from sb60_bringup.rig_loop import RigLoop
from sb60_core.ros import topics
from sb60_core.settings import dotted
from sb60_description.rig import Neighbours, scenes_of
from sb60_planner.executive import Playlist
from sb60_planner.rig_homing import Homing
from sb60_sim.truth import true_parameters


@pytest.fixture(scope="module")
def job():
    return crossing_job({"plant": "hydraulic", "hold": 20})


def test_dozing_changes_nothing_but_the_number_of_ticks(job):
    scenes, hops = scenes_of(sb60.Scene(job.boom, job.settings)), job.itinerary.setups[0].hops
    dozing, awake = (
        RigLoop(scenes, job.settings, Playlist(hops), dozes=dozes).run_booms(20_000)
        for dozes in (True, False)
    )
    assert len(dozing[0].times) < len(awake[0].times) / 3
    assert dozing[0].times[-1] == pytest.approx(awake[0].times[-1], abs=0.011)
    for few, every in zip(dozing, awake, strict=True):
        same = every.times.searchsorted(few.times - 1e-6).clip(max=len(every.times) - 1)
        assert few.positions == pytest.approx(every.positions[same], abs=1e-5)


def test_the_bag_is_thin_while_all_stand_and_whole_while_one_moves(job, tmp_path):
    run = sb60.run(job, tmp_path)
    states = [
        m for *_, m in BoomBag(tmp_path / "bag", sb60.Rig(job.boom).names).read(topics.JOINT_STATES)
    ]
    gaps = np.diff([state.stamp for state in states])
    moves = abs(np.diff([list(state.joints.values()) for state in states], axis=0)).max(axis=1)
    assert len(states[0].joints) == 16
    assert gaps[gaps > 0.1].sum() > 0.7 * run.summary["duration_s"]
    assert gaps.max() < 0.41
    assert moves[gaps > 0.0051].max() < 1e-4
    again = sb60.Run(
        "again", job.itinerary, job.settings, digest_setups(tmp_path / "bag", None, None)
    )
    for key in ("verdict", "duration_s", "min_boom_margin_mm", "min_margin_mm"):
        assert again.summary[key] == pytest.approx(run.summary[key], abs=1e-3)
    assert [row["boom"] for row in again.summary["targets"]] == ["left", "right"]


def test_the_verdict_sees_booms_that_collide(tmp_path):
    job = crossing_job({"barrier": "off", "hold": 0})
    setup = job.itinerary.setups[0]
    backwards = sb60.Itinerary("backwards", (type(setup)(setup.hops[::-1]),))
    summary = sb60.run(sb60.Job(backwards, job.boom, job.settings), tmp_path).summary
    assert summary["verdict"] == "crossed"
    assert summary["min_boom_margin_mm"] < -50


def test_booms_go_home_one_by_one_before_and_after_their_work():
    job = crossing_job({"hold": 0})
    rig, scene = sb60.Rig(job.boom), sb60.Scene(job.boom, job.settings)
    starts = rig.home + np.outer([-0.2, -0.25], np.eye(8)[0])  # the left is over the right's home
    work = Playlist(job.itinerary.setups[0].hops)
    executive = Homing(work, scenes_of(scene.for_boom(job.boom)), job.settings, starts, 2e-3, True)
    loop = RigLoop(scenes_of(scene), job.settings, executive, list(starts))
    together = np.stack([samples.positions for samples in loop.run_booms(20_000)], axis=1)
    assert loop.ended
    assert [status.hops_finished for status in loop.controllers.statuses] == [3, 3]
    assert together[-1] == pytest.approx(rig.home, abs=2e-3)
    assert Neighbours(scene).margins(together).min() >= 0


def test_each_boom_has_valves_and_parameters_of_its_own():
    found = [true_parameters(sb60.load_settings({"seed": seed})) for seed in (1, 2)]
    chosen = {
        name.replace(".", f".{label}."): value
        for label, section in zip(("left", "right"), found, strict=True)
        for name, value in section.items()
    }
    settings = sb60.load_settings(dotted(sb60.load_settings(chosen)))
    for label, section in zip(("left", "right"), found, strict=True):
        assert list(settings.of_boom(label).identified.exponent) == section["identified.exponent"]
    with pytest.raises(sb60.InputError, match="for left, right, but none for the boom middle"):
        settings.of_boom("middle")
    with pytest.raises(sb60.InputError, match=r"boom right: identified\.pump must be"):
        sb60.load_settings(chosen | {"identified.right.pump": -1})
