import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scripted_runs import CLEAR, COLLIDING, LAG, MOVE, tour

from sb60_analysis.metrics.digest import ACCELERATION, RATE, Digest
from sb60_analysis.metrics.pose_errors import pose_errors
from sb60_analysis.metrics.summary import Run
from sb60_analysis.metrics.thinning import BUCKETS, Envelope, EveryNth
from sb60_core.joints import DOF, SWING
from sb60_core.settings import load_settings
from sb60_core.telemetry import Samples, State, Status


@settings(max_examples=25)
@given(st.integers(1, 30_000), st.integers(1, 9), st.integers(1, 5), st.integers(0, 99))
def test_thinning_keeps_every_peak_with_its_time(count, blocks, coarser, seed):
    random = np.random.default_rng(seed)
    times, values = np.arange(count) * 0.005, random.normal(size=(count, 2))
    peaks = np.arange(random.integers(min(count, 200)), count, 200)
    values[peaks, 1] = 50 * random.choice([-1, 1], len(peaks)) + values[peaks, 0]
    envelope = Envelope(2)
    for part in np.array_split(np.arange(count), blocks):
        envelope.add(times[part], values[part])
    kept_times, kept = envelope.curve(1, coarser)
    assert len(kept) <= 2 * (BUCKETS // coarser + 1) and (np.diff(kept_times) >= 0).all()
    assert set(zip(times[peaks], values[peaks, 1], strict=True)) <= set(
        zip(kept_times, kept, strict=True)
    )
    row, column = np.unravel_index(values.argmin(), values.shape)
    assert envelope.least(slice(0, 2)) == (values.min(), times[row], column)
    assert envelope.greatest(0)[:2] == (values[:, 0].max(), times[values[:, 0].argmax()])


def test_missing_values_leave_a_gap():
    envelope = Envelope(1)
    envelope.add(np.arange(5.0), np.array([[1], [np.nan], [np.nan], [2], [3]]))
    times, values = envelope.curve(0)
    assert np.isnan(values[2:4]).all()
    assert set(zip(times[values > 0], values[values > 0], strict=True)) == {(0, 1), (3, 2), (4, 3)}


@given(st.integers(1, 3000), st.integers(1, 9))
def test_replay_frames_are_even_and_keep_both_ends(count, blocks):
    frames = EveryNth(1, most=100)
    for part in np.array_split(np.arange(float(count)), blocks):
        frames.add(part[:, None])
    kept = frames.rows[:, 0]
    assert min(count, 50) <= len(kept) <= 101 and (kept[0], kept[-1]) == (0, count - 1)
    assert len(set(np.diff(kept[:-1]))) <= 1


def test_pose_errors_tell_roll_from_a_tilt():
    start = Rotation.from_euler("ZYX", [40, -20, 10], degrees=True)
    turned = start * Rotation.from_rotvec([[0.3, 0, 0], [0, 0.2, 0]])
    tips = np.array([[0, 3, 4], [0, 0, 0]])
    errors = pose_errors(tips, -turned.as_quat(), 0 * tips, [start.as_quat()] * 2)
    np.testing.assert_allclose(errors, [[5, 0.3, 0], [0, 0.2, 0.2]], atol=1e-12)


def digested(script, blocks=1, ticks=None):
    digest = Digest(script.itinerary.scene(script.boom, script.settings), script.settings)
    whole = [samples for _, samples in script.ticks()]
    times, positions, telemetry = (
        np.concatenate([getattr(samples, field) for samples in whole])[:ticks]
        for field in ("times", "positions", "telemetry")
    )
    for part in np.array_split(np.arange(len(times)), blocks):
        digest.add_samples(Samples(times[part], positions[part], telemetry=telemetry[part]))
    return digest, positions


def summary_of(script, digest, interruption=""):
    return Run("script", script.itinerary, script.settings, [digest], interruption).summary


def test_figures_match_the_script_however_it_is_cut_into_blocks(boom, scene):
    script = tour(boom)
    digest, positions = digested(script)
    summary = summary_of(script, digest)
    assert summary == summary_of(script, digested(script, blocks=311)[0])
    assert (summary["verdict"], summary["solver_failures"]) == ("done", 2)
    assert summary["max_position_mm"] == pytest.approx(1e3 * LAG)
    assert summary["rms_position_mm"] == pytest.approx(1e3 * LAG * 0.8**0.5)
    assert summary["min_margin_mm"] == pytest.approx(1e3 * scene.margins(positions).min())
    assert summary["motion_s"] == pytest.approx(2 * MOVE, abs=0.1)
    # A cubic's top speed is 1.5 times its mean.
    steps = abs(np.diff([boom.home, *CLEAR], axis=0))
    top = (1.5 * steps / MOVE / boom.rates("task2")[0]).max()
    assert summary["velocity_use"] == pytest.approx(top, rel=1e-3)
    assert [(row["start_s"], row["travel_s"]) for row in summary["targets"]] == [(0, 4), (5, 4)]


def test_margins_in_the_samples_are_not_trusted(scene):
    digest = Digest(scene, load_settings())
    digest.add_samples(Samples(np.zeros(1), COLLIDING, margins=np.ones((1, len(scene.names)))))
    assert digest.margins.least(scene.pairs)[0] == scene.margins(COLLIDING).min() < 0


def test_rates_are_right_with_uneven_stamps(scene):
    times = np.cumsum(np.random.default_rng(0).uniform(0.001, 0.04, 200))
    positions = np.zeros((200, DOF))
    positions[:, SWING] = 0.02 * times**2 / 2
    digest = Digest(scene, load_settings())
    for part in np.array_split(np.arange(200), 40):
        digest.add_states(times[part], positions[part])
    rate, acceleration = (limits[SWING] for limits in scene.boom.rates("task2"))
    assert digest.joints.greatest(RATE)[0] == pytest.approx(0.02 * times[-1] / rate, rel=0.02)
    for extreme in (digest.joints.least, digest.joints.greatest):
        assert extreme(ACCELERATION.start + SWING)[0] == pytest.approx(0.02 / acceleration)


def test_memory_does_not_grow_with_the_run(scene):
    digest, sizes = Digest(scene, load_settings()), []
    positions = np.tile(scene.boom.home, (4000, 1))
    for block in range(40):
        digest.add_states(20 * block + np.arange(4000) / 200, positions)
        sizes.append(len(pickle.dumps([v for k, v in vars(digest).items() if k != "scene"])))
    assert max(sizes[4:]) <= 1.01 * max(sizes[:4])


@pytest.mark.parametrize(("depth_mm", "verdict"), [(0.5, "done"), (1.5, "crossed")])
def test_a_margin_crossed_by_over_a_millimetre_fails_the_run(boom, depth_mm, verdict):
    clearance = 0.22 + summary_of(tour(boom), digested(tour(boom))[0])["min_margin_mm"] / 1e3
    script = tour(boom, **{"safety.safe_distance": clearance + depth_mm / 1e3})
    summary = summary_of(script, digested(script)[0])
    assert summary["verdict"] == verdict and summary["samples_below_zero"] > 0
    assert bool(summary["samples_below_minus_1_mm"]) == (verdict == "crossed")
    assert ("feed_tilt / cradle was crossed by 1.5 mm" in summary["reason"]) == (depth_mm > 1)


def test_a_run_that_stops_early_says_where_and_why(boom):
    script = tour(boom, [*CLEAR, boom.home])
    digest, _ = digested(script, ticks=1400)
    summary = summary_of(script, digest)
    assert [row["status"] for row in summary["targets"]] == ["reached", "not reached", "not run"]
    assert summary["targets"][1]["position_error_mm"] > 100
    assert (summary["verdict"], summary["reason"]) == ("stopped", "The recording ends before T2.")
    assert "Ctrl-C" in summary_of(script, digest, "Ctrl-C")["reason"]
    digest.add_status(7.0, Status(State.STUCK, "held back by a / b", 2, 1))
    reason = summary_of(script, digest)["reason"]
    assert reason == "The controller was stuck before T2: held back by a / b."
