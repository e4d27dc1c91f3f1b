"""Lay text out for the viewpoint of config/rviz/sb60.rviz. RViz has no text fixed to the screen."""

import math

import numpy as np

from sb60_core.joints import Array

_YAW = 3.8  # rad, of the orbit view
RIGHT, UP = np.array([-math.sin(_YAW), math.cos(_YAW), 0.0]), np.array([0.0, 0.0, 1.0])
_LETTER_WIDTH = 0.56  # of the height, on average
_NAME_HEIGHT = 0.26  # m
_FILL = 0.55  # share of the room between the places that their names may cover


def spread_names(places: Array, names: list[str]) -> tuple[Array, float]:
    """Where to write each name, just above its place if there is room, and how high."""
    flat = places @ np.column_stack([RIGHT, UP])
    sizes = np.array([(_LETTER_WIDTH * len(name) + 0.6, 1.1) for name in names]).reshape(-1, 2)
    room = np.prod(np.ptp(flat, axis=0) + 2.0) if names else 0.0
    height = min(_NAME_HEIGHT, math.sqrt(_FILL * room / max(sizes.prod(axis=1).sum(), 1.0)))
    sizes *= height
    steps = np.mgrid[-12:13, -12:13].reshape(2, -1).T * 0.55 * height
    steps = steps[np.argsort(np.hypot(*steps.T), kind="stable")] + (0.0, 0.7 * height)
    taken = np.empty_like(flat)
    for index, place in enumerate(flat):
        near = np.flatnonzero((abs(taken[:index] - place) < 9 * height + sizes[:index]).all(axis=1))
        gaps = abs(place + steps[:, None] - taken[near]) - (sizes[near] + sizes[index]) / 2
        taken[index] = place + steps[(gaps >= 0).any(axis=2).all(axis=1).argmax()]
    return places + (taken - flat) @ np.array([RIGHT, UP]), height
