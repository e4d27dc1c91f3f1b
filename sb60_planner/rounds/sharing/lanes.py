"""Anneal lanes. A lane is the stances that one boom takes in one set-up, in their order.

Row l of `lanes` has the count at 0, the stance at which the boom is now at 1, and then the rest.
Lanes go by set-up, and within it by boom. The table has, for two stops of one lane, the seconds
from one to the other; and for those of two booms in one set-up, 1 if they clash.
"""

import math

import numpy as np

from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.records import Integers, Record, Records
from sb60_planner.optimal.records import pick, uniform

HEAD = 1
_WAIT = 0.6  # of a hole's time, that two clashing stances cost if they are due at once
_DRIFT = 2.5  # holes' times, by which two booms may get out of step
_SLACK = 0.4  # holes' times of imbalance, which the spread of the times hides
_COLDEST = 0.1  # s


class Stop(Record):
    """A stance, as a lane sees it."""

    seconds: float  # at the hole
    lane: int
    column: int  # of the table
    first: int  # the stops at the same hole that may be taken are `count` rows from here
    count: int


@kernel
def anneal_lanes(
    stops: Records[Stop],
    table: np.ndarray,
    lanes: Integers,
    starts: Array,
    booms: int,
    moves: int,
    hottest: float,
    spare: Integers,
    times: Array,
    costs: Array,
) -> None:
    """Improve `lanes` in place. Each begins after its `starts` seconds. `costs` are by set-up."""
    for setup in range(len(costs)):
        costs[setup] = _cost(stops, table, lanes, starts, setup * booms, booms, times)
    temperature, cooling = hottest, (min(_COLDEST / hottest, 1.0)) ** (1 / max(moves, 1))
    for _ in range(moves):
        temperature *= cooling
        source = pick(len(lanes))
        if not lanes[source, 0]:
            continue
        place = HEAD + 1 + pick(lanes[source, 0])
        old = stops[lanes[source, place]]
        new = old.first + pick(old.count)
        target = stops[new].lane
        _copy(spare[0], lanes[source])
        _copy(spare[1], lanes[target])
        _change(stops, table, lanes[source], lanes[target], source, place, new)
        first, second = source // booms, target // booms
        cost = other = _cost(stops, table, lanes, starts, first * booms, booms, times)
        rise = cost - costs[first]
        if second != first:
            other = _cost(stops, table, lanes, starts, second * booms, booms, times)
            rise += other - costs[second]
        if rise <= -temperature * math.log(uniform(1e-12, 1.0)):
            costs[first], costs[second] = cost, other
        else:
            _copy(lanes[source], spare[0])
            _copy(lanes[target], spare[1])


@kernel
def _change(
    stops: Records[Stop],
    table: np.ndarray,
    source: Integers,
    target: Integers,
    lane: int,
    place: int,
    new: int,
) -> None:
    """Reverse a run, or move the hole at `place` to the lane of `new`, perhaps in exchange."""
    kind, is_same = uniform(0.0, 1.0), stops[new].lane == lane
    if is_same and kind < 0.25:
        source[place] = new
    elif is_same and kind < 0.45:
        other = HEAD + 1 + pick(source[0])
        low, high = min(place, other), max(place, other)
        for i in range((high - low + 1) // 2):
            source[low + i], source[high - i] = source[high - i], source[low + i]
    else:
        _remove(source, place)
        if kind > 0.6 and target[0]:
            other = HEAD + 1 + pick(target[0])
            back = _nearest(stops, table, target[other], lane, source[place - 1])
            if back >= 0:
                _remove(target, other)
                _insert(stops, table, source, back)
        _insert(stops, table, target, new)


@kernel
def _nearest(stops: Records[Stop], table: np.ndarray, like: int, lane: int, before: int) -> int:
    """The stop of `lane` at the hole of `like` that is nearest `before`, or -1."""
    best, least = -1, math.inf
    for stop in range(stops[like].first, stops[like].first + stops[like].count):
        seconds = _travel(stops, table, before, stop) if stops[stop].lane == lane else math.inf
        if seconds < least:
            best, least = stop, seconds
    return best


@kernel
def _remove(lane: Integers, place: int) -> None:
    for i in range(place, HEAD + lane[0]):
        lane[i] = lane[i + 1]
    lane[0] -= 1


@kernel
def _insert(stops: Records[Stop], table: np.ndarray, lane: Integers, stop: int) -> None:
    """Where it adds least travel, give or take a little; or now and then anywhere."""
    last, best, least = HEAD + lane[0], HEAD + pick(lane[0] + 1), math.inf
    for after in range(HEAD, last + 1 if pick(4) else HEAD):
        added = _travel(stops, table, lane[after], stop) + uniform(0.0, 3.0)
        if after < last:
            added += _travel(stops, table, stop, lane[after + 1])
            added -= _travel(stops, table, lane[after], lane[after + 1])
        if added < least:
            best, least = after, added
    for i in range(last, best, -1):
        lane[i + 1] = lane[i]
    lane[best + 1] = stop
    lane[0] += 1


@kernel
def _copy(target: Integers, source: Integers) -> None:
    for i in range(HEAD + 1 + source[0]):
        target[i] = source[i]


@kernel
def _travel(stops: Records[Stop], table: np.ndarray, a: int, b: int) -> float:
    return table[a, stops[b].column]


@kernel
def _cost(
    stops: Records[Stop],
    table: np.ndarray,
    lanes: Integers,
    starts: Array,
    first: int,
    booms: int,
    times: Array,
) -> float:
    """Seconds that the set-up from lane `first` is expected to take, waiting included."""
    total = longest = drilling = 0.0
    holes = 0
    for boom in range(booms):
        lane, now = lanes[first + boom], starts[first + boom]
        times[boom, HEAD] = now / 2 if now else -math.inf  # a boom that is free will make way
        for place in range(HEAD + 1, HEAD + 1 + lane[0]):
            seconds = stops[lane[place]].seconds
            now += _travel(stops, table, lane[place - 1], lane[place]) + seconds
            times[boom, place] = now - seconds / 2
            drilling += seconds
        total, longest, holes = total + now, max(longest, now), holes + lane[0]
    if not holes:
        return longest
    usual, mean = drilling / holes + 5.0, total / booms
    cost = mean + math.hypot(longest - mean, _SLACK * usual)
    for a in range(booms):
        for b in range(a):
            own, others = lanes[first + a], lanes[first + b]
            cost += _WAIT * usual * _overlap(stops, table, own, others, times[a], times[b], usual)
    return cost


@kernel
def _overlap(
    stops: Records[Stop],
    table: np.ndarray,
    own: Integers,
    others: Integers,
    own_times: Array,
    times: Array,
    usual: float,
) -> float:
    """The clashes between two lanes, each weighted by how likely both are to be due at once."""
    weight, low, end, window = 0.0, HEAD, HEAD + 1 + others[0], _DRIFT * usual
    for i in range(HEAD, HEAD + 1 + own[0]):
        while low < end and times[low] <= own_times[i] - window:
            low += 1
        for j in range(low, end):
            if times[j] >= own_times[i] + window:
                break
            if table[own[i], stops[others[j]].column]:
                near = (1 - abs(times[j] - own_times[i]) / window) ** 2
                weight += near * (3.0 if HEAD in (i, j) else 1.0)
    return weight
