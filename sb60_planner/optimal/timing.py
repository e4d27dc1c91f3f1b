"""Time a path: each line at the speed of its slowest joint, and a parabolic blend at each corner.

A blend is centred on its waypoint and lasts as long as the slowest change of rate. Where two
blends would overlap, the line between them slows down.
"""

import math

from sb60_core.algebra import minus, norm, row
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.records import Box
from sb60_description.kinematics import place
from sb60_description.records import TIP, Geometry
from sb60_planner.optimal.proof import path_fault
from sb60_planner.optimal.records import Path, Search, travel

_SHORTEST_SPAN = 0.01  # s
_TIP_CHORDS = 32


@kernel
def time_and_prove(geometry: Box[Geometry], search: Box[Search], path: Box[Path]) -> int:
    """Time `path`. Returns a piece that is not proved clear, or -1."""
    retime(geometry[0], search[0], path[0])
    return path_fault(geometry[0], search[0], path[0], path[0].count // 2)


@kernel
def retime(geometry: Geometry, search: Search, path: Path) -> None:
    """Fill in the spans, rates, blends and duration of `path`."""
    last = path.count - 1
    for k in range(last):
        a, b = path.points[k], path.points[k + 1]
        path.spans[k] = max(travel(search, a, b), _SHORTEST_SPAN)
        if search.tip_speed:
            fastest = _fastest_tip(geometry, search, a, b)
            path.spans[k] = max(path.spans[k], fastest / search.tip_speed)
    overlapping = True
    while overlapping:
        _fit_blends(search, path)
        overlapping = False
        for k in range(last):
            needed = (path.blends[k] + path.blends[k + 1]) / 2
            if needed > path.spans[k]:
                # Blends shrink as the span grows, so the two meet at about their geometric mean.
                path.spans[k], overlapping = 1.002 * math.sqrt(needed * path.spans[k]), True
    path.duration = (path.blends[0] + path.blends[last]) / 2
    for k in range(last):
        path.duration += path.spans[k]


@kernel
def _fit_blends(search: Search, path: Path) -> None:
    for k in range(path.count):
        path.blends[k] = 0.0
        for joint in range(DOF):
            rate = 0.0
            if k + 1 < path.count:
                rate = (path.points[k + 1, joint] - path.points[k, joint]) / path.spans[k]
            path.rates[k + 1, joint] = rate
            change = abs(rate - path.rates[k, joint])
            path.blends[k] = max(path.blends[k], change / search.acceleration[joint])


@kernel
def _fastest_tip(geometry: Geometry, search: Search, a: Array, b: Array) -> float:
    """The tip's top speed if the move took one second, with 2% for what the chords miss."""
    at, before, longest = search.placements[0], (0.0, 0.0, 0.0), 0.0
    for step in range(_TIP_CHORDS + 1):
        for joint in range(DOF):
            search.q[joint] = a[joint] + (b[joint] - a[joint]) * step / _TIP_CHORDS
        place(geometry, search.q, at)
        if step:
            longest = max(longest, norm(minus(row(at.points, TIP), before)))
        before = row(at.points, TIP)
    return 1.02 * longest * _TIP_CHORDS
