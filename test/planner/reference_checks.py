"""Checks that the tests of tours and of rounds share."""

import numpy as np

from sb60_core.reference import POSTURE, POSTURE_RATE


def postures(reference, step=0.01):
    times = np.arange(0, reference.arrival + step, step)
    return np.array([reference.at(time)[POSTURE:POSTURE_RATE] for time in times])


def assert_within_limits(boom, reference, share=1.0):
    """Exact, since rates are linear between knots."""
    speed, acceleration = boom.rates("task2")
    rates, spans = reference.posture_rates, np.diff(reference.times)[:, None]
    assert (reference.postures >= boom.lower - 1e-12).all()
    assert (reference.postures <= boom.upper + 1e-12).all()
    assert (abs(rates) <= share * speed).all()
    assert (abs(np.diff(rates, axis=0)) <= share * acceleration * spans).all()
    steps = (rates[1:] + rates[:-1]) / 2 * spans
    assert abs(np.diff(reference.postures, axis=0) - steps).max(initial=0) < 1e-6
    assert not rates[[0, -1]].any()
