"""A run on a boom with inexact sensors is recorded with both states, and judged on the true."""

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from sb60_analysis.bags.playback import digest_bag
from sb60_analysis.recorder.recording import Recording
from sb60_bringup.loop import ClosedLoop
from sb60_core.joints import FEED_TILT
from sb60_core.settings import load_settings
from sb60_core.telemetry import Samples
from sb60_sim.faults import Fault


def positions(bag, topic):
    with AnyReader([bag]) as reader:
        chosen = [each for each in reader.connections if each.topic == topic]
        entries = reader.messages(chosen) if chosen else []
        return np.array([reader.deserialize(data, c.msgtype).position for c, _, data in entries])


def test_the_verdict_is_on_the_truth_while_the_readings_look_clear(tmp_path, scene):
    times = np.arange(400) / 200
    truth = scene.boom.home - np.outer(times * 0.2, np.eye(8)[FEED_TILT])
    frozen = Samples(times[::2], np.tile(scene.boom.home, (200, 1)))
    recording = Recording(tmp_path / "bag", scene, load_settings())
    recording.add_samples(Samples(times, truth, readings=frozen))
    for digest in (recording.close(), digest_bag(tmp_path / "bag")):
        assert digest.counts["samples"] == 400
        assert digest.margins.least(scene.pairs)[0] == pytest.approx(scene.margins(truth).min())
        assert digest.counts["below_5"] > 0
    assert (positions(tmp_path / "bag", "/joint_states") == frozen.positions).all()
    assert (positions(tmp_path / "bag", "/sb60/true_states") == truth).all()


def test_the_loop_keeps_readings_only_where_they_differ_from_the_truth(scene):
    loop = ClosedLoop(scene, load_settings(), ())
    assert loop.run(1).readings is None
    loop = ClosedLoop(scene, load_settings(), ())
    loop.plant.inject(Fault("slip", FEED_TILT))
    samples = loop.run(1)
    assert samples.readings.positions - samples.positions == pytest.approx(0.2 * np.eye(8)[[3]])
