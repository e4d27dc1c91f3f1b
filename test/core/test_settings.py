import re

import pytest

from sb60_core.errors import InputError
from sb60_core.settings import dotted, load_settings


def test_the_defaults_are_ours():
    settings = load_settings()
    chosen = settings.planner, settings.barrier, settings.plant, settings.solver
    assert chosen == ("optimal", "braking", "ideal", "daqp")
    assert load_settings(dotted(settings)) == settings


def test_a_profile_brings_the_papers_parameter_set():
    task1, task2 = (load_settings({"planner": "detour", "profile": p}) for p in ("task1", "task2"))
    assert (task1.tracking.smoothing, task2.tracking.smoothing) == (0.8, 0.1)
    assert task1.tracking.scheduled_joints == ("feed_roll", "bolting_tilt")


def test_overrides_win_over_a_file_in_either_layout(tmp_path):
    plain, ros = tmp_path / "plain.yaml", tmp_path / "ros.yaml"
    plain.write_text("hold: 2\nbarrier: off\nsafety:\n  barrier_rate: 5\n")
    ros.write_text("/**:\n  ros__parameters: {hold: 2, barrier: off, safety.barrier_rate: 5}\n")
    settings = load_settings({"hold": 1}, plain)
    assert settings == load_settings({"hold": 1}, ros)
    assert (settings.hold, settings.barrier, settings.safety.barrier_rate) == (1, "off", 5)
    assert isinstance(settings.safety.barrier_rate, float)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("safety: {stand_off: 1}", "did you mean 'safety.standoff'?); valid choices: safety."),
        ("solver: gurobi", "valid choices: daqp, osqp"),
        ("hold:", "hold has no value"),
        ("safety.standoff: 0.01\nsafety: {standoff: 0.02}", "safety.standoff is set twice"),
        ("hold: -1", "hold must be from 0 to 3600 s, not -1"),
        ("seed: 1.5", "seed must be a whole number"),
        ("tracking: {posture_gains: [1, 2]}", "must have 8 numbers, not 2"),
        ("safety: {safe_distance: 0.5}", "must be above safety.safe_distance (0.5 m)"),
        ("period: 0.0025", "whole number of milliseconds"),
    ],
)
def test_a_bad_parameter_is_named_with_its_file(tmp_path, text, words):
    (tmp_path / "my.yaml").write_text(text)
    with pytest.raises(InputError, match=f"my.yaml.*{re.escape(words)}"):
        load_settings(file=tmp_path / "my.yaml")
