"""Where holes meet scanned rock, and how far the tip must back out of them."""

import numpy as np

from sb60_core.joints import Array
from sb60_description.surface import Surface
from sb60_planner.scans.probing import distances, entries

FARTHEST = 1.5  # m along its axis, from a planned collar to the rock
_LEDGE = 0.3  # m before the rock, within which other rock on the axis is met first
_HALVINGS = 8


def collars_on(rock: Surface, planned: Array, ends: Array) -> Array:
    """Where the line through each planned collar and its end meets the rock; NaN if nowhere."""
    lengths = np.linalg.norm(ends - planned, axis=1, keepdims=True)
    axes = (ends - planned) / lengths
    collars = entries(rock, planned - FARTHEST * axes, planned + FARTHEST * axes, 0.5)
    met = ((ends - collars) * axes).sum(axis=1) > 0.01 * lengths[:, 0]
    collars[~met] = np.nan
    collars[met] = entries(rock, (collars - _LEDGE * axes)[met], (collars + 1e-3 * axes)[met])
    return collars


def back_outs(rock: Surface, collars: Array, axes: Array, room: float, longest: float) -> Array:
    """Metres back along each axis, from where the tip has `room` all the way to `longest`."""
    low, high = np.zeros(len(collars)), np.full(len(collars), longest)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        tips = collars - middle[:, None] * axes
        clear = distances(rock, tips, collars - longest * axes, room)[0] >= room
        low, high = np.where(clear, low, middle), np.where(clear, middle, high)
    return high
