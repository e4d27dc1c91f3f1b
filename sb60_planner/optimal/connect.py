"""Find a way between two configurations: straight, by one via point, or by RRT-Connect."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from sb60_core.algebra import clip, copy_into
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.records import Box
from sb60_description.records import Geometry
from sb60_planner.optimal.proof import line_clear, looks_clear, sample_clear, set_line
from sb60_planner.optimal.records import Search, travel, uniform

_VIA_TRIES, _TREE_TRIES = 200, 2000
_FREE_TRIES = 0.15  # share of the via points that may cost no time at all
_LONGEST_DETOUR = 14.0  # s
_STEPS = 0.03, 0.4  # the shortest and longest of a tree, in shares of the joint ranges
_AIM_TRIES = 100


def candidates(
    geometry: Box[Geometry],
    search: Box[Search],
    a: Array,
    b: Array,
    effort: float,
    trees: float = 1.0,
) -> Iterator[Sequence[Array]]:
    """Waypoints that seem to join `a` to `b`, cheapest means first. The caller proves them."""
    via, attempt, tries = np.empty(DOF), 0, round(_VIA_TRIES * effort)
    while (attempt := _next_via(geometry, search, a, b, attempt, tries, via) + 1) <= tries:
        yield [via] if attempt > 1 else []
    # The trees stop as soon as they meet, so a smaller budget would only lose paths.
    if way := _by_trees(geometry, search, a, b, round(_TREE_TRIES * trees * max(effort, 1.0))):
        yield _without_needless(geometry, search, way)


def guided(
    geometry: Box[Geometry], search: Box[Search], stops: Sequence[Array], effort: float
) -> Iterator[Sequence[Array]]:
    """The inner waypoints of a way from the first of `stops` to the last, by some of the others."""
    way, here = [stops[0]], 0
    while here < len(stops) - 1:
        ahead = [there for there in (here + 2, here + 1, here + 3) if there < len(stops)]
        parts = (
            (there, [stops[here], *between, stops[there]])
            for there in ahead
            for between in candidates(geometry, search, stops[here], stops[there], effort, 0.0)
        )
        for there, part in parts:
            if all(line_clear(geometry, search, a, b) for a, b in pairwise(part)):
                way, here = way + [point.copy() for point in part[1:]], there
                break
        else:
            return
    yield _without_needless(geometry, search, way)


@kernel
def _next_via(
    geometry: Box[Geometry],
    search: Box[Search],
    a: Array,
    b: Array,
    first: int,
    tries: int,
    via: Array,
) -> int:
    """The next attempt that looks clear, or `tries`. Attempt 0 is the straight move."""
    if first == 0 and looks_clear(geometry[0], search[0], a, b):
        return 0
    for attempt in range(max(first, 1), tries):
        _draw_via(search[0], a, b, attempt / tries, via)
        if looks_clear(geometry[0], search[0], a, via) and looks_clear(
            geometry[0], search[0], b, via
        ):
            return attempt
    return tries


def _by_trees(
    geometry: Box[Geometry], search: Box[Search], a: Array, b: Array, tries: int
) -> list[Array]:
    """The way from `a` to `b` that RRT-Connect (Kuffner and LaValle) finds; empty if none."""
    trees, aim = (_Tree(geometry, search, a), _Tree(geometry, search, b)), np.empty(DOF)
    for attempt in range(tries):
        growing, other = trees[attempt % 2], trees[1 - attempt % 2]
        _draw_aim(geometry, search, aim)
        if growing.step_to(aim) is None:
            continue
        arrived: bool | None = False
        while arrived is False:
            arrived = other.step_to(growing.newest)
        if arrived:
            return trees[0].to_root()[::-1] + trees[1].to_root()[1:]
    return []


def _without_needless(
    geometry: Box[Geometry], search: Box[Search], way: list[Array]
) -> list[Array]:
    """The inner waypoints that remain when each goes to the furthest one that it can see."""
    kept = [0]
    while (here := kept[-1]) < len(way) - 1:
        ahead = range(len(way) - 1, here + 1, -1)
        seen = (there for there in ahead if line_clear(geometry, search, way[here], way[there]))
        kept.append(next(seen, here + 1))
    return [way[index] for index in kept[1:-1]]


@kernel
def _draw_via(search: Search, a: Array, b: Array, boldness: float, via: Array) -> None:
    """Draw a point through which the move takes little longer than the straight one.

    The slowest joint sets the time, so the others can swerve for nothing. As `boldness` goes from 0
    to 1 the swerve widens, and then the time allowed grows.
    """
    extra = _LONGEST_DETOUR * max(boldness - _FREE_TRIES, 0.0) ** 2
    budget, share = travel(search, a, b) + extra, uniform(0.15, 0.85)
    width = min(0.25 + boldness / _FREE_TRIES, 1.0)
    for joint in range(DOF):
        out, back = search.speed[joint] * budget * share, search.speed[joint] * budget * (1 - share)
        low = max(a[joint] - out, b[joint] - back, search.lower[joint])
        high = min(a[joint] + out, b[joint] + back, search.upper[joint])
        straight = a[joint] + share * (b[joint] - a[joint])
        swerved = straight + width * (uniform(low, high) - straight)
        via[joint] = clip(swerved, search.lower[joint], search.upper[joint])


class _Tree:
    """One side of RRT-Connect."""

    def __init__(self, geometry: Box[Geometry], search: Box[Search], root: Array) -> None:
        self.geometry, self.search = geometry, search
        self.points, self.parents = np.tile(root, (64, 1)), [-1]

    @property
    def newest(self) -> Array:
        return self.points[len(self.parents) - 1]

    def step_to(self, goal: Array) -> bool | None:
        """Grow by one node. Whether that is `goal`, or None if the step is blocked."""
        size = len(self.parents)
        if size == len(self.points):
            self.points = np.vstack([self.points, self.points])
        parent, arrived = _steer(self.geometry, self.points, size, goal)
        if not line_clear(self.geometry, self.search, self.points[parent], self.points[size]):
            return None
        self.parents.append(parent)
        return arrived

    def to_root(self) -> list[Array]:
        """The way from the newest node back."""
        way, node = [], len(self.parents) - 1
        while node >= 0:
            way.append(self.points[node])
            node = self.parents[node]
        return way


@kernel
def _draw_aim(geometry: Box[Geometry], search: Box[Search], aim: Array) -> None:
    """A random configuration, if possible a clear one: in a tunnel, most lie in the rock."""
    for _ in range(_AIM_TRIES):
        for joint in range(DOF):
            aim[joint] = uniform(search[0].lower[joint], search[0].upper[joint])
        set_line(search[0], aim, aim)
        if sample_clear(geometry[0], search[0], 0.0, search[0].slots[0]):
            return


@kernel
def _steer(geometry: Box[Geometry], points: Array, size: int, goal: Array) -> tuple[int, bool]:
    """Put a step towards `goal` in row `size`. Returns its parent, and whether it arrives."""
    nearest, least = 0, np.inf
    for node in range(size):
        squared = 0.0
        for joint in range(DOF):
            span = geometry[0].chain.upper[joint] - geometry[0].chain.lower[joint]
            squared += ((goal[joint] - points[node, joint]) / max(span, 1e-9)) ** 2
        if squared < least:
            nearest, least = node, squared
    copy_into(points[size], goal)
    step = _STEPS[0] * (_STEPS[1] / _STEPS[0]) ** uniform(0.0, 1.0)
    if least <= step**2:
        return nearest, True
    for joint in range(DOF):
        way = goal[joint] - points[nearest, joint]
        points[size, joint] = points[nearest, joint] + way * step / least**0.5
    return nearest, False
