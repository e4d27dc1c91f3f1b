"""A visit: one hole, drilled from one set-up in one configuration. Its checks and its costs."""

import math

from sb60_core.algebra import (
    Quaternion,
    Vector,
    clip,
    copy_into,
    minus,
    multiply,
    quaternion,
    vector,
)
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, EXTENSION, FEED_SWING, FEED_TILT, LIFT, ROLL, SWING, ZOOM, Array
from sb60_core.records import Integers, Record, Records, array
from sb60_description.kinematics import place
from sb60_description.margins import measure_one
from sb60_description.records import POSE_SIZE, Geometry
from sb60_description.rock import direction_in_world
from sb60_planner.optimal.legs import on_axis
from sb60_planner.optimal.records import Search, travel

HOME = -1  # in place of a hole: the start of a set-up
NEIGHBOURS, MAX_BANS, LONGEST_RUN = 10, 6, 8


class Aim(Record):
    """A hole, as the search sees it."""

    aim: Array = array(3)  # for the tip, in the tunnel frame
    tool: Array = array(4)  # the orientation at zero roll, in the tunnel frame
    depth: float  # m back along the axis, at which the tip is out of the face zone
    neighbours: Integers = array(NEIGHBOURS)
    place: int  # in the route
    ban_count: int
    bans: Array = array(MAX_BANS, 2)  # the set-ups and rolls to which no path was found


class Visit(Record):
    hole: int
    setup: int
    carrier: Array = array(POSE_SIZE)  # as in the world
    roll: float  # rad about the hole's axis
    feed: float  # m
    depth: float  # the hole's
    q: Array = array(DOF)
    outer: Array = array(DOF)  # the configuration once backed out of the face zone
    margin: float  # m, the least of both, but for the tip's rules
    cost: float  # estimated seconds from the visit before, with penalties
    outer_feed: float  # m, from which `outer` was solved


HOLE, VISIT = Aim.dtype, Visit.dtype

SPARE_DEPTH = 0.015  # m beyond a hole's depth, where a leg ends before it is shortened
_CRAMP_COST = 40.0  # s for each metre by which a visit lacks the wanted clearance
_BLOCK_COST = 12.0  # s for each metre by which the straight move lacks it
_BAN_COST, _BAN_WIDTH = 300.0, 0.5  # s, and rad of roll
_SAMPLE_SPACING = 1.5  # s
_TIE_WEIGHT = 0.02


@kernel
def hole_pose(geometry: Geometry, hole: Aim, visit: Visit) -> tuple[Vector, Quaternion]:
    """Park at the visit's set-up, and give the hole's aim and orientation in `world`."""
    copy_into(geometry.world.carrier, visit.carrier)
    pose = visit.carrier
    tip = direction_in_world(geometry, minus(vector(hole.aim), vector(pose)))
    return tip, multiply((pose[12], pose[13], pose[14], pose[15]), quaternion(hole.tool))


@kernel
def solve(geometry: Geometry, search: Search, hole: Aim, visit: Visit) -> bool:
    """Fill in the configuration from the roll and the feed. True if the joints can go there."""
    tip, tool = hole_pose(geometry, hole, visit)
    visit.depth = hole.depth
    return on_axis(search, tip, tool, (0.0, visit.roll, visit.feed), visit.q)


@kernel
def check(geometry: Geometry, search: Search, hole: Aim, visit: Visit) -> bool:
    """Fill in the rest of a solved visit. True if it and its way out keep the least margin."""
    visit.margin = _least_margin(geometry, search, visit.q, visit, search.least_margin)
    if visit.margin < search.least_margin:
        return False
    tip, tool = hole_pose(geometry, hole, visit)
    depth = hole.depth + SPARE_DEPTH
    feed = visit.feed - depth * search.lengths.signs[EXTENSION]
    visit.outer_feed = clip(feed, search.lower[EXTENSION], search.upper[EXTENSION])
    if not on_axis(search, tip, tool, (depth, visit.roll, visit.outer_feed), visit.outer):
        return False
    outer = _least_margin(geometry, search, visit.outer, visit, search.least_margin)
    visit.margin = min(visit.margin, outer)
    return visit.margin >= search.least_margin


@kernel
def _least_margin(geometry: Geometry, search: Search, q: Array, visit: Visit, low: float) -> float:
    """In metres, and exact from `low` up to the clearance. The tip's rules are left to the legs."""
    least = math.inf
    copy_into(geometry.world.carrier, visit.carrier)
    place(geometry, q, search.glance)
    for margin in range(geometry.margin_count):
        if not search.at_holes[margin] and least >= low:
            least = min(least, measure_one(geometry, search.glance, margin))
    return least


@kernel
def estimate(search: Search, a: Visit, b: Visit) -> float:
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
    feed *= search.lengths.signs[ZOOM] * search.lengths.signs[EXTENSION]
    both = search.speed[ZOOM] + search.speed[EXTENSION]
    slides = max(abs(zoom) / search.speed[ZOOM], abs(feed) / search.speed[EXTENSION])
    legs = (a.depth + b.depth) / both
    slowest = max(max(aiming, abs(zoom + feed) / both) + legs, max(roll, slides) + 0.4 * legs)
    return slowest + _TIE_WEIGHT * (total + roll + slides)


@kernel
def penalty(geometry: Geometry, search: Search, holes: Records[Aim], a: Visit, b: Visit) -> float:
    """Seconds to add for cramped or banned ends, and for a straight move that is blocked."""
    cost = (_dislike(search, holes, a) + _dislike(search, holes, b)) / 2
    if b.hole == HOME:
        return cost
    wanted = least = min(search.clearance, min(a.margin, b.margin))
    samples = 1 + int(travel(search, a.outer, b.outer) / _SAMPLE_SPACING)
    for sample in range(samples):
        share = (sample + 1) / (samples + 1)
        for joint in range(DOF):
            search.q[joint] = a.outer[joint] + share * (b.outer[joint] - a.outer[joint])
        least = min(least, _least_margin(geometry, search, search.q, a, -math.inf))
    return cost + _BLOCK_COST * (wanted - least)


@kernel
def _dislike(search: Search, holes: Records[Aim], visit: Visit) -> float:
    if visit.hole == HOME:
        return 0.0
    hole, cost = holes[visit.hole], _CRAMP_COST * max(search.clearance - visit.margin, 0.0)
    for ban in range(hole.ban_count):
        if hole.bans[ban, 0] == visit.setup and abs(hole.bans[ban, 1] - visit.roll) < _BAN_WIDTH:
            cost += _BAN_COST
    return cost


@kernel
def find_visits(
    geometry: Geometry, search: Search, holes: Records[Aim], visits: Records[Visit], choices: Array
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
