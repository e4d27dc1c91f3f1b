"""The records that the search kernels work on, and the measures that all of them share."""

import numpy as np

from sb60_core.compiled import Record, kernel
from sb60_core.joints import DOF, Array
from sb60_description.inverse import LENGTHS
from sb60_description.records import MAX_MARGINS, PLACEMENT

MAX_WAYPOINTS = 64
MAX_HALVINGS = 22

# Straight moves between waypoints, with a parabolic blend at each. A doubled waypoint is a stop.
PATH = np.dtype(
    [
        ("count", "i8"),
        ("points", "f8", (MAX_WAYPOINTS, DOF)),
        # For a path between holes, how its second and last but one waypoint stand to them:
        # metres back along the axis, roll about it, and the feed's extension.
        ("legs", "f8", (2, 3)),
        # Filled by `retime`.
        ("spans", "f8", MAX_WAYPOINTS),  # seconds from each waypoint to the next
        ("rates", "f8", (MAX_WAYPOINTS + 1, DOF)),  # on the way into each waypoint
        ("blends", "f8", MAX_WAYPOINTS),  # seconds, centred on each waypoint
        ("duration", "f8"),
    ]
)

# One query, and room to work on it.
SEARCH = np.dtype(
    [
        ("lengths", LENGTHS),
        ("speed", "f8", DOF),
        ("acceleration", "f8", DOF),
        ("tip_speed", "f8"),  # 0 for no limit
        ("lower", "f8", DOF),  # of waypoints
        ("upper", "f8", DOF),
        ("reach", "f8", DOF),  # the longest lever of each joint
        ("ends", "f8", (2, DOF)),  # the start and the goal
        ("wanted", "f8", MAX_MARGINS),  # each margin, away from the ends
        ("at_ends", "f8", (2, MAX_MARGINS)),  # what is asked of it at the ends
        ("least_margin", "f8"),  # with which a hole counts as reached
        ("growth", "f8"),  # m/s by which that rises with the travel time from an end
        ("has_leg", "i8", 2),  # whether each end is a hole
        ("hole_poses", "f8", (2, 7)),  # position, and orientation at zero roll
        ("least_depths", "f8", 2),
        ("leg_roll", "f8"),  # the most that the feed may roll on a leg
        ("piece", "f8", (3, DOF)),  # position, rate and acceleration of the piece being proved
        ("q", "f8", DOF),
        ("placements", PLACEMENT, MAX_HALVINGS + 2),
        ("needs", "f8", (MAX_HALVINGS + 2, MAX_MARGINS)),  # of each placement
        ("times", "f8", MAX_HALVINGS + 2),
        ("slots", "i8", MAX_HALVINGS + 2),
        ("proved_until", "f8", MAX_MARGINS),
    ]
)


@kernel
def travel(search: Record, a: Array, b: Array) -> float:
    """Seconds that the slowest joint needs from `a` to `b` at full speed."""
    longest = 0.0
    for joint in range(DOF):
        longest = max(longest, abs(b[joint] - a[joint]) / search.speed[joint])
    return longest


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
