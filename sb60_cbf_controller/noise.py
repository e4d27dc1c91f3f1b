"""How noisy a sensor is, learnt from its readings."""

import math

from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.records import Record, array

LEARNT_AFTER = 12  # readings

_SPAN = 3  # second differences that one wild reading spoils
_MEAN_OF_LESSER = 1.144  # of two second differences' sizes, for noise of 1
_QUICK, _SLOW = 8, 600  # readings in each mean
_SUDDEN = 3.0  # of the slow mean, at which the quick one replaces it
_EXACT = 1e-5  # rad or m; less noise counts as none
_REVISION = 0.3  # share by which `level` must be off to change, so that nothing follows its wobble


class Noise(Record):
    """Standard deviations, in rad or m."""

    declared: float
    level: float  # what the controller reckons with; never less than `declared`
    measured: float
    quick: float
    weight: int  # readings in `measured`
    count: int  # all readings
    last_slip: float
    bends: Array = array(_SPAN)
    finest_step: float  # between two readings that differed


@kernel
def listen(noise: Noise, step: float, moved: float, explained: float) -> None:
    """A reading is `step` from the last, where the model `moved`.

    Only the change of their difference counts, less what a wrong model has `explained`.
    """
    bend = max(abs(step - moved - noise.last_slip) - explained, 0.0)
    lesser = min(bend, noise.bends[noise.count % _SPAN]) / _MEAN_OF_LESSER
    noise.bends[noise.count % _SPAN], noise.last_slip = bend, step - moved
    noise.count += 1
    if step:
        noise.finest_step = min(noise.finest_step or math.inf, abs(step))
    # Jitter in time shows as noise on a joint that moves.
    if noise.count <= _SPAN + 1 or (noise.declared and abs(moved) > noise.declared):
        return
    noise.weight = min(noise.weight + 1, _SLOW)
    noise.measured += (lesser - noise.measured) / noise.weight
    noise.quick += (lesser - noise.quick) / min(noise.weight, _QUICK)
    if noise.quick > _SUDDEN * max(noise.measured, noise.declared):
        noise.measured, noise.weight = noise.quick, _QUICK
    level = noise.measured if noise.measured > _EXACT else 0.0
    level = level if level > (1 + 2 * _REVISION) * noise.declared else noise.declared
    if level == noise.declared or abs(level - noise.level) > _REVISION * min(level, noise.level):
        noise.level = level


@kernel
def flickers(noise: Noise) -> bool:
    """Whether the noise spans the sensor's steps, so that a sound reading never stays the same."""
    return noise.weight >= 4 * _QUICK and noise.measured > max(0.6 * noise.finest_step, _EXACT)
