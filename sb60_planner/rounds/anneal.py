"""Choose the order, the set-up and the configuration of every hole together, by annealing.

A route is an array of visits. Each set-up begins with a HOME visit, and one more ends the route.
A move is first judged by the cheap estimate; only one that passes is checked for collisions.
"""

import math

from sb60_core.algebra import clip, copy_into
from sb60_core.compiled import kernel
from sb60_core.joints import EXTENSION
from sb60_core.records import Records
from sb60_description.records import Geometry
from sb60_planner.optimal.records import Search, jitter, pick, uniform
from sb60_planner.rounds.visits import (
    HOME,
    LONGEST_RUN,
    NEIGHBOURS,
    Aim,
    Visit,
    check,
    estimate,
    penalty,
    solve,
)

SPARE_VISITS = LONGEST_RUN + 2  # the room that a move needs
_COLDEST = 0.02  # s


@kernel
def anneal(
    geometry: Geometry,
    search: Search,
    holes: Records[Aim],
    route: Records[Visit],
    spare: Records[Visit],
    moves: int,
    hottest: float,
    keep_order: bool,
) -> None:
    """Improve `route` in place, cooling from `hottest` seconds."""
    for place in range(1, len(route)):
        before, visit = route[place - 1], route[place]
        visit.cost = estimate(search, before, visit)
        visit.cost += penalty(geometry, search, holes, before, visit)
    _note_places(holes, route, 0, len(route) - 1)
    temperature, cooling = hottest, (_COLDEST / hottest) ** (1 / max(moves, 1))
    for _ in range(moves):
        temperature *= cooling
        allowed = -temperature * math.log(uniform(1e-12, 1.0))
        first, kind = pick(len(route)), uniform(0.0, 1.0)
        if route[first].hole == HOME:
            continue
        beside = holes[holes[route[first].hole].neighbours[pick(NEIGHBOURS)]].place
        if beside == 0 or pick(20) == 0:  # a hole that cannot be reached has no place
            beside = 1 + pick(len(route) - 2)
        if kind < 0.25 and not keep_order:
            shift = pick(2)
            start, end = min(first, beside) + shift, max(first, beside) + shift - 1
            _try_reversing(geometry, search, holes, route, spare, start, end, allowed)
            continue
        last = first
        while last - first + 1 < LONGEST_RUN and route[last + 1].hole != HOME and pick(2):
            last += 1
        after = first - 1 if keep_order or kind < 0.5 else beside - pick(2)
        if not first <= after <= last:
            flipped = after != first - 1 and pick(2) == 1
            _draft(search, route, spare, first, last, after, flipped)
            _try_moving(geometry, search, holes, route, spare, first, last, after, allowed)


@kernel
def _draft(
    search: Search,
    route: Records[Visit],
    spare: Records[Visit],
    first: int,
    last: int,
    after: int,
    flipped: bool,
) -> None:
    """Lay out a run as it would stand behind `after`, with its new neighbours and posture."""
    count = last - first + 1
    spare[0], spare[count + 1] = route[after], route[last + 1 if after == first - 1 else after + 1]
    for i in range(count):
        spare[1 + i] = route[last - i if flipped else first + i]
    share = 0.0 if spare[count + 1].hole == HOME else clip(uniform(-0.3, 1.3), 0.0, 1.0)
    roll, feed = 0.0, 0.0
    for own, other, weight in ((1, 0, 1 - share), (count, count + 1, share)):
        roll += weight * (spare[other].roll - spare[own].roll)
        feed += weight * (spare[other].feed - spare[own].feed)
    roll = roll * pick(2) + jitter(0.05, 3.0) * pick(2)
    feed = feed * pick(2) + jitter(0.02, 0.5) * pick(2)
    for i in range(1, count + 1):
        visit = spare[i]
        visit.roll = (visit.roll + roll + math.pi) % (2 * math.pi) - math.pi
        visit.feed = clip(visit.feed + feed, search.lower[EXTENSION], search.upper[EXTENSION])
        visit.setup = spare[0].setup
        copy_into(visit.carrier, spare[0].carrier)


@kernel
def _try_moving(
    geometry: Geometry,
    search: Search,
    holes: Records[Aim],
    route: Records[Visit],
    spare: Records[Visit],
    first: int,
    last: int,
    after: int,
    allowed: float,
) -> None:
    """Replace the run from `first` to `last` by its draft, if that costs `allowed` more at most."""
    count, moved, closing = last - first + 1, after != first - 1, 0.0
    for place in range(first, last + 2):
        allowed += route[place].cost
    if moved:
        closing = estimate(search, route[first - 1], route[last + 1])
        allowed += route[after + 1].cost - closing
    for i in range(1, count + 2):
        if i <= count and not solve(geometry, search, holes[spare[i].hole], spare[i]):
            return
        spare[i].cost = estimate(search, spare[i - 1], spare[i])
        allowed -= spare[i].cost
        if allowed < 0:
            return
    for i in range(1, count + 2):
        if i <= count and not check(geometry, search, holes[spare[i].hole], spare[i]):
            return
        extra = penalty(geometry, search, holes, spare[i - 1], spare[i])
        spare[i].cost += extra
        allowed -= extra
        if allowed < 0:
            return
    if moved:
        extra = penalty(geometry, search, holes, route[first - 1], route[last + 1])
        if extra > allowed:
            return
        route[last + 1].cost = closing + extra
    _splice(holes, route, spare, first, last, after)


@kernel
def _splice(
    holes: Records[Aim],
    route: Records[Visit],
    spare: Records[Visit],
    first: int,
    last: int,
    after: int,
) -> None:
    count = last - first + 1
    for place in range(last + 1, after + 1):
        route[place - count] = route[place]
    for place in range(first - 1, after, -1):
        route[place + count] = route[place]
    start = after + 1 if after < first else after + 1 - count
    for i in range(count):
        route[start + i] = spare[1 + i]
    route[start + count].cost = spare[count + 1].cost
    _note_places(holes, route, min(first, start), max(last, after))


@kernel
def _try_reversing(
    geometry: Geometry,
    search: Search,
    holes: Records[Aim],
    route: Records[Visit],
    spare: Records[Visit],
    first: int,
    last: int,
    allowed: float,
) -> None:
    """The 2-opt move. Costs are symmetric, so those inside the run only change places."""
    before, head, tail, behind = route[first - 1], route[first], route[last], route[last + 1]
    if first >= last or HOME in (head.hole, tail.hole) or head.setup != tail.setup:
        return
    allowed += head.cost + behind.cost
    into, out_of = estimate(search, before, tail), estimate(search, head, behind)
    if into + out_of > allowed:
        return
    into += penalty(geometry, search, holes, before, tail)
    out_of += penalty(geometry, search, holes, head, behind)
    if into + out_of > allowed:
        return
    for place in range(first, last):
        route[place].cost = route[place + 1].cost
    tail.cost, behind.cost = into, out_of
    for i in range((last - first + 1) // 2):
        spare[0] = route[first + i]
        route[first + i] = route[last - i]
        route[last - i] = spare[0]
    _note_places(holes, route, first, last)


@kernel
def _note_places(holes: Records[Aim], route: Records[Visit], first: int, last: int) -> None:
    for place in range(first, last + 1):
        if route[place].hole != HOME:
            holes[route[place].hole].place = place
