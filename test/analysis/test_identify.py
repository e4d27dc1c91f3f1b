"""The logs come from SciPy's linear simulation, which shares no code with the fit or the plants."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from scipy import signal

from sb60_analysis.bags.cdr import bag_message, serialise, typestore
from sb60_analysis.identify.log import Log, read_log
from sb60_analysis.identify.result import Identification
from sb60_bringup.cli import main
from sb60_core.joints import JOINTS, LIFT
from sb60_core.ros import messages, topics
from sb60_core.settings import load_settings, read_parameters
from sb60_sim.truth import true_parameters

EXCAVATOR = {
    "deadband_negative": 0.35,
    "deadband_positive": 0.33,
    "speed_negative": 2.1,
    "speed_positive": 1.0,
    "exponent": 1.1,
    "dead_time": 0.28,
    "frequency": 0.8,
    "damping": 0.08,
}
STEPS = (0.45, -0.45, 0.7, -0.7, 1.0, -1.0, 0.55, -0.55)
SHARED_LOGS = Path(__file__).parents[3] / "shared" / "logs"


def lift_log(boom, levels=STEPS, noise=1e-4):
    """Steps of boom_lift alone, at 50 Hz."""
    shares = np.concatenate([np.repeat([0, level], [150, 60]) for level in (*levels, 0)])
    times, true, rate = np.arange(len(shares)) / 50, EXCAVATOR, boom.rates("task2")[0][LIFT]
    band = np.where(shares > 0, true["deadband_positive"], true["deadband_negative"])
    flows = np.where(shares > 0, true["speed_positive"], -true["speed_negative"])
    flows *= ((abs(shares) - band).clip(0) / (1 - band)) ** true["exponent"]
    natural = 2 * np.pi * true["frequency"]
    system = [natural**2], [1, 2 * true["damping"] * natural, natural**2, 0]
    moved = signal.lsim(system, np.roll(flows, round(50 * true["dead_time"])), times, interp=False)
    lift = rate * np.eye(8)[LIFT]
    readings = boom.home + np.outer(moved[1], lift)
    readings += np.random.default_rng(0).normal(0, noise, readings.shape)
    return Log(times, np.outer(shares, lift), times, readings)


def write_bag(folder, log, stamps=None, commands=True):
    with Writer(folder, version=9, storage_plugin=StoragePlugin.SQLITE3) as bag:
        states, sent = (
            bag.add_connection(f"/rig/{topic.name}", topic.type, typestore=typestore())
            for topic in (topics.JOINT_STATES, topics.VELOCITY_COMMAND)
        )
        for index, time in enumerate(1.8e9 + log.times):
            stamp = time if stamps is None else stamps[index]
            state = messages.joint_state_message(bag_message, stamp, log.readings[index][::-1])
            state.name = JOINTS[::-1]
            bag.write(states, round(time * 1e9), serialise(state))
            if commands:
                command = messages.command_message(bag_message, log.commands[index])
                bag.write(sent, round(time * 1e9), serialise(command))
    return folder


def assert_covers_the_excavator(section):
    for name, value in EXCAVATOR.items():
        error = section[f"{name}_error"][LIFT]
        assert abs(section[name][LIFT] - value) <= error < 0.1 * value, name


def test_an_excavators_joint_is_found_and_the_others_are_named(boom, tmp_path, capsys):
    bag, out = write_bag(tmp_path / "<b>ag", lift_log(boom)), tmp_path / "rig.yaml"
    assert main(["identify", str(bag), "--out", str(out)]) == 1
    assert "feed_roll is never commanded" in capsys.readouterr().out
    identified = load_settings(file=out).identified
    assert identified.joints == ("boom_lift",)
    assert identified.speed_positive[0] == 0
    assert_covers_the_excavator(vars(identified))
    assert identified.noise[LIFT] == pytest.approx(np.degrees(1e-4), rel=0.1)
    assert identified.pump == pytest.approx(2.1, abs=0.01)
    page = out.with_suffix(".html").read_text(encoding="utf-8")
    assert "1 of 8 joints identified" in page
    assert "<b>ag" not in page


@pytest.mark.parametrize("stamps", ["another clock", "zero"])
def test_stamps_need_not_be_on_the_recorders_clock(boom, tmp_path, stamps):
    log = lift_log(boom)
    bag = write_bag(tmp_path / "bag", log, (stamps != "zero") * (5 + log.times))
    found = Identification.of(*read_log([bag]))
    assert_covers_the_excavator(found.section)
    assert any("stamps" in note for note in found.notes)


def test_exact_sensors_give_narrow_bounds(boom):
    section = Identification.of(lift_log(boom, noise=0), boom).section
    assert_covers_the_excavator(section)
    assert section["dead_time_error"][LIFT] < 0.005


def test_wild_and_missing_readings_do_not_move_the_fit(boom):
    log = lift_log(boom)
    log.readings[50::97, LIFT] += 0.3
    log.readings[5::31, LIFT] = np.nan
    log.readings[800:860] = np.nan
    section = Identification.of(log, boom).section
    assert_covers_the_excavator(section)
    assert section["stray"][LIFT] < 0.06


def test_a_joint_that_is_held_by_its_stop_is_fitted_where_it_is_free(boom):
    log = lift_log(boom, (*STEPS, 0, 0, -0.6))
    log.readings[-500:, LIFT] = boom.lower[LIFT]
    log.readings[-600:-500] = np.nan
    assert_covers_the_excavator(Identification.of(log, boom).section)


@pytest.mark.parametrize(
    ("levels", "spoil", "words"),
    [
        ((0.45, 0.7, 1.0, 0.55), None, "in the negative direction"),
        ((0.7, -0.7) * 3, None, "in either direction"),
        ((0.2, -0.2), None, "its reading does not move"),
        (STEPS, np.negative, "does not follow its commands"),
        (STEPS, lambda readings: readings * np.nan, "has no readings"),
        (STEPS, lambda readings: np.roll(readings, 730, axis=0), "does not"),
    ],
    ids=["one way", "one level", "within the deadband", "reversed", "no readings", "another log's"],
)
def test_what_a_log_leaves_open_is_named_and_not_guessed(boom, levels, spoil, words):
    log = lift_log(boom, levels)
    found = Identification.of(replace(log, readings=spoil(log.readings)) if spoil else log, boom)
    assert words in found.refused[LIFT]
    assert not found.parameters


def test_a_refusal_loses_no_file(boom, tmp_path, capsys):
    log, mine = lift_log(boom, (0.2,)), tmp_path / "mine.yaml"
    mine.write_text("hold: 2\n")
    for arguments, words in [
        ([tmp_path / "none"], "no such file"),
        ([mine], "neither a run's folder nor a bag"),
        ([write_bag(tmp_path / "a", log, commands=False)], "no command of 8 numbers on /rig/sb60/"),
        ([write_bag(tmp_path / "b", log), "--out", mine], "was not written by sb60 identify"),
        ([tmp_path / "b", "--out", mine, "--overwrite"], "0 of 8 joints identified"),
        ([tmp_path / "b", "--out", tmp_path], "name a parameter file"),
    ]:
        assert main(["identify", *map(str, arguments)]) == 2
        assert words in capsys.readouterr().err
    assert mine.read_text() == "hold: 2\n"


@pytest.mark.parametrize("plant", ["field", "mujoco"])
def test_the_bounds_cover_a_drawn_boom(tmp_path, plant):
    if plant == "mujoco":
        pytest.importorskip("mujoco")
    quick = tmp_path / "quick.yaml"
    quick.write_text(f"{{plant: {plant}, seed: 4, period: 0.02}}")
    assert main(["exercise", "--params", str(quick), "--out", str(tmp_path)]) == 0
    assert main(["identify", str(tmp_path)]) == 0
    fitted = read_parameters(tmp_path / "identified.yaml")
    truth = true_parameters(load_settings(file=quick))
    for name in (*EXCAVATOR, "leak", "pump"):
        if plant == "field" or name not in ("frequency", "damping"):
            key = f"identified.{name}"
            bound = np.array(fitted[f"{key}_error"])
            assert (abs(np.subtract(fitted[key], truth[key])) <= bound).all(), name
            assert plant == "mujoco" or (bound < 3 * np.array(truth[f"{key}_error"])).all(), name
    assert fitted["identified.resolution"] == pytest.approx(truth["identified.resolution"], 1e-3)


@pytest.mark.skipif(not SHARED_LOGS.is_dir(), reason="needs a log from another simulator")
def test_the_bounds_cover_another_simulators_boom():
    section = Identification.of(*read_log([SHARED_LOGS / "steps"])).section
    truth = np.loadtxt(
        SHARED_LOGS / "steps_truth.csv", delimiter=",", skiprows=1, usecols=range(1, 9)
    )
    for name, values in zip(EXCAVATOR, truth.T, strict=True):
        assert (abs(section[name] - values) <= section[f"{name}_error"]).all(), name
