"""The records that the search kernels work on, and the measures that all of them share."""

import numpy as np

from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.records import Integers, Record, Records, array
from sb60_description.closed_form import Lengths
from sb60_description.polish import Polisher
from sb60_description.records import MAX_MARGINS, Placement

MAX_WAYPOINTS = 64
MAX_HALVINGS = 22


class Path(Record):
    """Straight moves between waypoints, with a parabolic blend at each. A doubled one is a stop."""

    count: int
    points: Array = array(MAX_WAYPOINTS, DOF)
    # For a path between holes, how its second and last but one waypoint stand to them:
    # metres back along the axis, roll about it, and the feed's extension.
    legs: Array = array(2, 3)
    # Filled by `retime`.
    spans: Array = array(MAX_WAYPOINTS)  # seconds from each waypoint to the next
    rates: Array = array(MAX_WAYPOINTS + 1, DOF)  # on the way into each waypoint
    blends: Array = array(MAX_WAYPOINTS)  # seconds, centred on each waypoint
    duration: float


class Search(Record):
    """One query, and room to work on it. Margins are in metres."""

    lengths: Lengths
    polisher: Polisher
    drill_tilt: float  # rad, at which `bolting_tilt` stays in a round
    speed: Array = array(DOF)
    acceleration: Array = array(DOF)
    pump_times: Array = array(DOF)  # s/rad or s/m with all of the pump's flow; 0 for no limit
    tip_speed: float  # m/s; 0 for no limit
    lower: Array = array(DOF)  # of waypoints
    upper: Array = array(DOF)
    reach: Array = array(DOF)  # the longest lever of each joint
    ends: Array = array(2, DOF)  # the start and the goal
    clearance: float  # that paths keep if they can
    at_holes: Integers = array(MAX_MARGINS)  # 1 for the tip's rules, as in the scene's table
    anchored: Integers = array(MAX_MARGINS)
    wanted: Array = array(MAX_MARGINS)  # each margin, away from the ends
    at_ends: Array = array(2, MAX_MARGINS)  # what is asked of it at the ends
    least_margin: float  # with which a hole counts as reached
    growth: float  # m/s by which that rises with the travel time from an end
    has_leg: Integers = array(2)  # whether each end is a hole
    hole_poses: Array = array(2, 7)  # position, and orientation at zero roll
    least_depths: Array = array(2)
    leg_roll: float  # rad, the most that the feed may roll on a leg
    piece: Array = array(3, DOF)  # position, rate and acceleration of the piece being proved
    q: Array = array(DOF)
    glance: Placement  # for a look that no proof rests on
    placements: Records[Placement] = array(MAX_HALVINGS + 2)
    needs: Array = array(MAX_HALVINGS + 2, MAX_MARGINS)  # of each placement
    times: Array = array(MAX_HALVINGS + 2)
    slots: Integers = array(MAX_HALVINGS + 2)
    proved_until: Array = array(MAX_MARGINS)


PATH, SEARCH = Path.dtype, Search.dtype


@kernel
def travel(search: Search, a: Array, b: Array) -> float:
    """Seconds from `a` to `b` that the slowest joint needs at full speed, or the pump."""
    longest = pumping = 0.0
    for joint in range(DOF):
        longest = max(longest, abs(b[joint] - a[joint]) / search.speed[joint])
        pumping += abs(b[joint] - a[joint]) * search.pump_times[joint]
    return max(longest, pumping)


@kernel
def seed_kernels(seed: int) -> None:
    """Numba keeps a generator of its own, one for each thread."""
    np.random.seed(seed)


@kernel
def uniform(low: float, high: float) -> float:
    return low + (high - low) * np.random.random()


@kernel
def pick(count: int) -> int:
    """A random index below `count`."""
    return int(count * np.random.random())


@kernel
def jitter(smallest: float, largest: float) -> float:
    """A random step of either sign, as likely to be small as large."""
    return uniform(-1.0, 1.0) * smallest * (largest / smallest) ** np.random.random()
