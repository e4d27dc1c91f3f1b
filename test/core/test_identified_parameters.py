import pytest

from sb60_core.errors import InputError
from sb60_core.settings import dotted, load_settings

EXCAVATOR = {
    "deadband_negative": 0.35,
    "deadband_positive": 0.35,
    "speed_negative": 2.1,
    "speed_positive": 1.0,
    "exponent": 1.0,
    "dead_time": 0.31,
    "frequency": 0.8,
    "damping": 0.08,
}


def lift_alone(**changes):
    values = {f"identified.{name}": [0, x, *[0] * 6] for name, x in (EXCAVATOR | changes).items()}
    return values | {"identified.joints": ["boom_lift"], "identified.pump": 1.5}


def test_no_boom_is_identified_by_default():
    assert not load_settings().identified.given


def test_the_bounds_admit_an_excavator():
    settings = load_settings(lift_alone())
    assert settings.identified.given
    assert "boom_lift" not in settings.identified.missing
    assert len(settings.identified.missing) == 7
    assert load_settings(dotted(settings)) == settings


def test_an_identified_joint_needs_its_values():
    with pytest.raises(InputError, match=r"identified\.frequency of boom_lift must be above 0"):
        load_settings(lift_alone(frequency=0))
