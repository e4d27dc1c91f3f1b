"""Follow a scanned heading back from its face, along the line with the most room."""

import numpy as np
from scipy.spatial import KDTree

from sb60_core.joints import Array

STEP = 0.5  # m along the drive
_START = 2.0  # m before the collars
_LONGEST_GAP = 2.5  # m of drive without rock round it, after which the scan counts as ended
_SECTORS, _LEAST_SECTORS = 12, 8  # round the line, and those that must have rock in them
_STRAIGHTNESS = 0.1  # m of room that a metre of sidestep must gain
_SIDESTEPS = 0.1 * np.array([(0, y, z) for y in range(-3, 4) for z in range(-2, 3)])
_FIRST_STEPS = 10  # sidesteps from the collars' middle, which need not be the heading's


def centreline(points: Array, collars: Array) -> Array:
    """Rows of x, y, z and the room there, from the face backwards; none if no heading is there."""
    tree = KDTree(points)
    rows: list[list[float]] = []
    here = np.array([collars[:, 0].min() - _START, *collars[:, 1:].mean(axis=0)])
    last_seen = here[0]
    while here[0] >= last_seen - _LONGEST_GAP:
        slab, tried = points[abs(points[:, 0] - here[0]) < STEP], here
        for _ in range(1 if rows else _FIRST_STEPS):
            rooms = tree.query(tried + _SIDESTEPS)[0]
            best = np.argmax(rooms - _STRAIGHTNESS * np.linalg.norm(_SIDESTEPS, axis=1))
            tried = tried + _SIDESTEPS[best]
        if _is_enclosed(slab[slab[:, 0] <= here[0]], tried):
            here, last_seen = tried, here[0]
            rows.append([*here, rooms[best]])
        here = here - [STEP, 0, 0]
    return np.reshape(rows, (-1, 4))


def _is_enclosed(slab: Array, centre: Array) -> bool:
    angles = np.arctan2(slab[:, 2] - centre[2], slab[:, 1] - centre[1])
    return len(np.unique(np.floor(angles * _SECTORS / (2 * np.pi)))) >= _LEAST_SECTORS
