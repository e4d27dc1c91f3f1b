from dataclasses import replace

import numpy as np
import pytest

from sb60_bringup.exercising import ExerciseLoop
from sb60_core.joints import FEED_TILT, LIFT, ROLL, SWING
from sb60_core.settings import load_settings
from sb60_core.telemetry import State
from sb60_sim.draw import Draw
from sb60_sim.faults import Fault

QUICK = {"plant": "field", "period": 0.02}
# The fastest, latest and least damped boom of the envelope, with warm oil.
WILDEST = {
    "field.deadband": [0.04, 0.04],
    "field.speed": [1.43, 1.43],
    "field.exponent": [1, 1],
    "field.dead_time": [0.15, 0.15],
    "field.frequency": [1.2, 1.2],
    "field.damping": [0.2, 0.2],
    "field.warmed": False,
}


def near_a_margin(scene):
    """Home, with the feed tilted until a margin is down to 5 mm."""
    line = scene.boom.home - np.outer(np.linspace(0, 0.5, 5000), np.eye(8)[FEED_TILT])
    return line[np.argmax(scene.margins(line).min(axis=1) < 0.005)]


@pytest.mark.parametrize("case", ["home", "near a margin", "lopsided valves"])
def test_the_wildest_boom_stays_clear_and_moves_every_joint_both_ways(scene, case):
    boom, settings = scene.boom, load_settings(QUICK | WILDEST)
    start, draw = near_a_margin(scene) if case == "near a margin" else boom.home, Draw.of(settings)
    if case == "lopsided valves":
        draw = replace(draw, speed=draw.speed * [[1], [0.57]], deadband=draw.deadband * [[1], [5]])
    loop = ExerciseLoop(scene, settings, start, draw)
    samples = loop.run(30_000)
    assert loop.exercise.status.state is State.IDLE
    least = min(0.02, scene.margins(start).min())
    assert scene.margins(samples.positions).min() > least - 0.002
    assert (samples.positions >= boom.lower).all()
    assert (samples.positions <= boom.upper).all()
    rate, acceleration = boom.rates("task2")
    assert (abs(samples.positions - start) <= 3 * rate).all()
    levels = np.minimum(samples.commands.max(axis=0), -samples.commands.min(axis=0)) / rate
    assert (levels > (0.7 if case == "near a margin" else 0.999)).all()
    assert (abs(np.diff(samples.commands, axis=0)) <= 0.02 * acceleration + 1e-12).all()
    assert (abs(samples.commands) / rate).sum(axis=1).max() > 6


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (Fault("reverse", SWING), "boom_swing moved against its command"),
        (Fault("freeze", SWING), "boom_swing does not move"),
        (Fault("stuck_shut", LIFT), "boom_lift does not move"),
        (Fault("swap", SWING, other=ROLL), "feed_roll moved without a command"),
    ],
)
def test_a_boom_that_is_wired_wrongly_stops_the_exercise(scene, fault, words):
    loop = ExerciseLoop(scene, load_settings(QUICK))
    loop.plant.inject(fault)
    samples = loop.run(30_000)
    assert loop.exercise.status.state is State.FAULT
    assert words in loop.exercise.status.reason
    assert not samples.commands[-1].any()
    assert scene.margins(samples.positions).min() > 0.02


def test_a_boom_that_is_faster_than_the_envelope_stops_the_exercise(scene):
    loop = ExerciseLoop(scene, load_settings(QUICK | {"field.speed": [4, 4]}))
    loop.run(30_000)
    assert "boom_swing moved further than exercise.top_speed" in loop.exercise.status.reason


def test_the_next_move_waits_until_an_excavator_has_rung_out(scene):
    ringing = {"field.frequency": [0.8, 0.8], "field.damping": [0.08, 0.08]}
    loop = ExerciseLoop(scene, load_settings(QUICK | ringing))
    samples = loop.run(3000)
    starts = np.flatnonzero(np.diff(samples.commands.any(axis=1).astype(int)) > 0)
    assert len(starts) >= 8
    assert loop.exercise.status.state is State.JOGGING
    assert (abs(samples.velocities[starts]) < 0.4 * scene.boom.rates("task2")[0]).all()


def test_silence_cuts_a_move_short_and_then_ends_the_exercise(scene):
    loop = ExerciseLoop(scene, load_settings(QUICK))
    assert loop.run(230).commands[-1].any()
    loop.plant.read = lambda: None
    assert not loop.run(15).commands[-1].any()
    assert not loop.run(1000).commands.any()
    assert loop.exercise.status.reason == "no whole joint state for 5 s"
