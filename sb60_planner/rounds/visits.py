"""A visit: one hole, drilled from one set-up in one configuration. Its checks and its costs."""

import math

import numpy as np

from sb60_core.algebra import Quaternion, Vector, copy_into, multiply, quaternion
from sb60_core.compiled import Record, kernel
from sb60_core.joints import DOF, EXTENSION, FEED_SWING, FEED_TILT, LIFT, ROLL, SWING, ZOOM, Array
from sb60_description.kinematics import place
from sb60_description.margins import measure_pairs, measure_walls
from sb60_description.rock import direction_in_world
from sb60_planner.optimal.legs import on_axis
from sb60_planner.optimal.records import travel

HOME = -1  # in place of a hole: the start of a set-up
NEIGHBOURS, MAX_BANS, LONGEST_RUN = 10, 6, 8

HOLE = np.dtype(
    [
        ("aim", "f8", 3),  # for the tip, in the tunnel frame
        ("tool", "f8", 4),  # the orientation at zero roll, in the tunnel frame
        ("depth", "f8"),  # m back along the axis, at which the tip is out of the face zone
        ("neighbours", "i8", NEIGHBOURS),
        ("place", "i8"),  # in the route
        ("ban_count", "i8"),
        ("bans", "f8", (MAX_BANS, 2)),  # the set-ups and rolls to which no path was found
    ]
)
VISIT = np.dtype(
    [
        ("hole", "i8"),
        ("setup", "i8"),
        ("carrier", "f8", 4),  # as in the geometry
        ("roll", "f8"),  # about the hole's axis
        ("feed", "f8"),
        ("depth", "f8"),  # the hole's
        ("q", "f8", DOF),
        ("outer", "f8", DOF),  # the configuration once backed out of the face zone
        ("margin", "f8"),  # the least of both, to the boom and the wall
        ("cost", "f8"),  # estimated seconds from the visit before, with penalties
    ]
)

SPARE_DEPTH = 0.015  # m beyond a hole's depth, where a leg ends before it is shortened
_CRAMP_COST = 40.0  # s for each metre by which a visit lacks the wanted clearance
_BLOCK_COST = 12.0  # s for each metre by which the straight move lacks it
_BAN_COST, _BAN_WIDTH = 300.0, 0.5  # s, and rad of roll
_SAMPLE_SPACING = 1.5  # s
_TIE_WEIGHT = 0.02


@kernel
def hole_pose(geometry: Record, hole: Record, visit: Record) -> tuple[Vector, Quaternion]:
    """Park at the visit's set-up, and give the hole's aim and orientation in `world`."""
    copy_into(geometry.carrier, visit.carrier)
    x, y, cosine, sine = quaternion(visit.carrier)
    tip = direction_in_world(geometry, (hole.aim[0] - x, hole.aim[1] - y, hole.aim[2]))
    half_cosine = math.sqrt((1 + cosine) / 2)
    return tip, multiply((0.0, 0.0, -sine / (2 * half_cosine), half_cosine), quaternion(hole.tool))


@kernel
def solve(geometry: Record, search: Record, hole: Record, visit: Record) -> bool:
    """Fill in the configuration from the roll and the feed. True if the joints can go there."""
    tip, tool = hole_pose(geometry, hole, visit)
    visit.depth = hole.depth
    return on_axis(search, tip, tool, (0.0, visit.roll, visit.feed), visit.q)


@kernel
def check(geometry: Record, search: Record, hole: Record, visit: Record) -> bool:
    """Fill in the rest of a solved visit. True if it and its way out keep the least margin."""
    visit.margin = _least_margin(geometry, search, visit.q, visit)
    if visit.margin < search.least_margin:
        return False
    tip, tool = hole_pose(geometry, hole, visit)
    depth = hole.depth + SPARE_DEPTH
    feed = max(visit.feed - depth, search.lower[EXTENSION])
    if not on_axis(search, tip, tool, (depth, visit.roll, feed), visit.outer):
        return False
    visit.margin = min(visit.margin, _least_margin(geometry, search, visit.outer, visit))
    return visit.margin >= search.least_margin


@kernel
def _least_margin(geometry: Record, search: Record, q: Array, visit: Record) -> float:
    """Of the pairs and the wall. The face's two margins are the business of the legs."""
    at, least = search.placements[0], math.inf
    copy_into(geometry.carrier, visit.carrier)
    place(geometry, q, at)
    measure_pairs(geometry, at)
    measure_walls(geometry, at)
    for margin in range(geometry.margin_count - 2):
        least = min(least, at.margins[margin])
    return least


@kernel
def estimate(search: Record, a: Record, b: Record) -> float:
    """Seconds from one visit to the next if nothing is in the way, legs included.

    The joints that aim the feed wait during both legs. The roll need not, and neither need the two
    slides if one of them goes out and the other in.
    """
    if b.hole == HOME:
        return 0.0
    aiming, total = 0.0, 0.0
    for joint in (SWING, LIFT, FEED_TILT, FEED_SWING):
        seconds = abs(b.q[joint] - a.q[joint]) / search.speed[joint]
        aiming, total = max(aiming, seconds), total + seconds
    roll = abs(b.q[ROLL] - a.q[ROLL]) / search.speed[ROLL]
    zoom, feed = b.q[ZOOM] - a.q[ZOOM], b.q[EXTENSION] - a.q[EXTENSION]
    both = search.speed[ZOOM] + search.speed[EXTENSION]
    slides = max(abs(zoom) / search.speed[ZOOM], abs(feed) / search.speed[EXTENSION])
    legs = (a.depth + b.depth) / both
    slowest = max(max(aiming, abs(zoom + feed) / both) + legs, max(roll, slides) + 0.4 * legs)
    return slowest + _TIE_WEIGHT * (total + roll + slides)


@kernel
def penalty(geometry: Record, search: Record, holes: np.ndarray, a: Record, b: Record) -> float:
    """Seconds to add for cramped or banned ends, and for a straight move that is blocked."""
    cost = (_dislike(search, holes, a) + _dislike(search, holes, b)) / 2
    if b.hole == HOME:
        return cost
    wanted = least = min(search.wanted[0], min(a.margin, b.margin))
    samples = 1 + int(travel(search, a.outer, b.outer) / _SAMPLE_SPACING)
    for sample in range(samples):
        share = (sample + 1) / (samples + 1)
        for joint in range(DOF):
            search.q[joint] = a.outer[joint] + share * (b.outer[joint] - a.outer[joint])
        least = min(least, _least_margin(geometry, search, search.q, a))
    return cost + _BLOCK_COST * (wanted - least)


@kernel
def _dislike(search: Record, holes: np.ndarray, visit: Record) -> float:
    if visit.hole == HOME:
        return 0.0
    hole, cost = holes[visit.hole], _CRAMP_COST * max(search.wanted[0] - visit.margin, 0.0)
    for ban in range(hole.ban_count):
        if hole.bans[ban, 0] == visit.setup and abs(hole.bans[ban, 1] - visit.roll) < _BAN_WIDTH:
            cost += _BAN_COST
    return cost


@kernel
def find_visits(
    geometry: Record, search: Record, holes: np.ndarray, visits: np.ndarray, choices: Array
) -> None:
    """Give each visit the first clear row (roll, feed) of `choices`; its margin is NaN if none."""
    first = 0
    for visit in visits:
        hole, found = holes[visit.hole], False
        for step in range(len(choices)):
            # What suited the visit before often suits this one.
            index = (first + step) % len(choices)
            visit.roll, visit.feed = choices[index, 0], choices[index, 1]
            if solve(geometry, search, hole, visit) and check(geometry, search, hole, visit):
                first, found = index, True
                break
        if not found:
            visit.margin = math.nan
