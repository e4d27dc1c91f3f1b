"""Shorten a timed path by random changes. A change stays if it is quicker and proved clear."""

from sb60_core.algebra import clip, copy_into, vector
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, EXTENSION, ROLL
from sb60_core.records import Box
from sb60_description.records import Geometry
from sb60_planner.optimal.legs import DEPTH, FEED, ROLL_ANGLE, on_axis
from sb60_planner.optimal.proof import path_fault
from sb60_planner.optimal.records import MAX_WAYPOINTS, Path, Search, jitter, pick, travel, uniform
from sb60_planner.optimal.timing import retime

# Seconds of cost for each second that any joint moves, so that the fast ones do not flail.
_MOTION_WEIGHT = 0.01
_LEAST_GAIN = 0.002  # s that make a change worth its proof
_DRAWS_PER_PROOF = 12
_GOOD_ENOUGH = 1.03  # times the straight move, which nothing can beat


@kernel
def shorten(
    scene: Box[Geometry], query: Box[Search], best: Box[Path], spare: Box[Path], proofs: int
) -> None:
    """Improve the path `best` until it has used its `proofs`, or is near the straight move."""
    geometry, search, path, trial = scene[0], query[0], best[0], spare[0]
    cost, good_enough = _cost(search, path), _good_enough(search)
    for _ in range(proofs * _DRAWS_PER_PROOF):
        if proofs == 0 or path.duration <= good_enough:
            return
        _copy(trial, path)
        changed = _change(search, trial)
        if changed < 0:
            continue
        retime(geometry, search, trial)
        trial_cost = _cost(search, trial)
        if trial_cost < cost - _LEAST_GAIN:
            proofs -= 1
            if path_fault(geometry, search, trial, changed) < 0:
                _copy(path, trial)
                retime(geometry, search, path)
                cost = trial_cost


@kernel
def _good_enough(search: Search) -> float:
    """Seconds. Legs have no such bound, so a path between holes always uses its proofs."""
    if search.has_leg[0] or search.has_leg[1]:
        return 0.0
    cruise, ramp = max(travel(search, search.ends[0], search.ends[1]), 1e-9), 0.0
    for joint in range(DOF):
        way = abs(search.ends[1, joint] - search.ends[0, joint])
        ramp = max(ramp, way / cruise / search.acceleration[joint])
    return _GOOD_ENOUGH * (cruise + ramp)


@kernel
def _cost(search: Search, path: Path) -> float:
    motion = 0.0
    for k in range(path.count - 1):
        for joint in range(DOF):
            motion += abs(path.rates[k + 1, joint]) * path.spans[k] / search.speed[joint]
    return path.duration + _MOTION_WEIGHT * motion


@kernel
def _copy(target: Path, source: Path) -> None:
    target.count = source.count
    for k in range(source.count):
        copy_into(target.points[k], source.points[k])
    for end in range(2):
        copy_into(target.legs[end], source.legs[end])


@kernel
def _change(search: Search, path: Path) -> int:
    """Make one random change. Returns the waypoint that it is at, or -1 if it came to nothing."""
    first, last = 1 + search.has_leg[0], path.count - 2 - search.has_leg[1]
    end, kind = pick(2), uniform(0.0, 1.0)
    if search.has_leg[end] and (first > last or pick(2)):
        k = path.count - 2 if end else 1
        if not _move_leg(search, path, end, k):
            return -1
        if kind < 0.25 and first <= last:
            _nudge(search, path, last if end else first)
        elif kind < 0.25:
            # A shallower leg often needs a bend to keep the tip's arc off the face.
            _insert(path, first, uniform(0.2, 0.8))
            _nudge(search, path, first)
        return k
    if first > last:
        return -1
    k = first + pick(last - first + 1)
    if kind < 0.1:
        path.count -= 1
        for later in range(k, path.count):
            copy_into(path.points[later], path.points[later + 1])
    elif kind < 0.2 and path.count < MAX_WAYPOINTS:
        _cut_corner(path, k)
    elif kind < 0.6:
        _straighten(path, k)
    else:
        _nudge(search, path, k)
    return k


@kernel
def _move_leg(search: Search, path: Path, end: int, k: int) -> bool:
    leg, pose, hole = path.legs[end], search.hole_poses[end], search.ends[end]
    if pick(2):
        deeper = max(jitter(0.002, 0.08), search.least_depths[end] - leg[DEPTH])
        leg[DEPTH] += deeper
        leg[FEED] -= deeper * uniform(0.0, 1.0) * search.lengths.signs[EXTENSION]
    if pick(2):
        leg[FEED] += jitter(0.003, 0.08)
    if pick(2):
        leg[ROLL_ANGLE] += jitter(0.01, 0.3)
    leg[FEED] = clip(leg[FEED], search.lower[EXTENSION], search.upper[EXTENSION])
    tool = pose[3], pose[4], pose[5], pose[6]
    within = on_axis(search, vector(pose), tool, vector(leg), path.points[k])
    return within and abs(path.points[k, ROLL] - hole[ROLL]) <= search.leg_roll


@kernel
def _insert(path: Path, k: int, share: float) -> None:
    """A new waypoint `k`, at `share` of the line that led into the old one."""
    for later in range(path.count, k, -1):
        copy_into(path.points[later], path.points[later - 1])
    path.count += 1
    for joint in range(DOF):
        path.points[k, joint] += (1 - share) * (path.points[k - 1, joint] - path.points[k, joint])


@kernel
def _cut_corner(path: Path, k: int) -> None:
    _insert(path, k, uniform(0.1, 0.9))
    share = uniform(0.1, 0.9)
    for joint in range(DOF):
        path.points[k + 1, joint] += share * (path.points[k + 2, joint] - path.points[k + 1, joint])


@kernel
def _straighten(path: Path, k: int) -> None:
    """Pull some joints of a waypoint towards the line between its neighbours."""
    share, pull, chance = uniform(0.1, 0.9), min(uniform(0.0, 1.4), 1.0), uniform(0.1, 1.2)
    for joint in range(DOF):
        if uniform(0.0, 1.0) < chance:
            before, after = path.points[k - 1, joint], path.points[k + 1, joint]
            straight = before + share * (after - before)
            path.points[k, joint] += pull * (straight - path.points[k, joint])


@kernel
def _nudge(search: Search, path: Path, k: int) -> None:
    seconds = jitter(0.05, 3.0)
    for joint in range(DOF):
        if pick(2):
            moved = path.points[k, joint] + uniform(-seconds, seconds) * search.speed[joint]
            path.points[k, joint] = clip(moved, search.lower[joint], search.upper[joint])
