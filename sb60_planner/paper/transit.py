"""The geometry of one hop: its waypoints, and the tool's turn as the hop progresses."""

from dataclasses import dataclass

import numpy as np

from sb60_core.algebra import exponential, multiply, rotation_between
from sb60_core.joints import Array
from sb60_description.boom import Boom
from sb60_description.inverse import InverseKinematics, Solution
from sb60_description.itinerary import Target

LEAST_LIFT, MOST_LIFT = 0.20, 0.45  # m
LIFT_SLOPE = 0.03  # m of lift for each metre of horizontal travel


@dataclass(frozen=True, eq=False)
class Waypoint:
    """A tip position, and how far the turn and the scheduled joints have come there, 0 to 1."""

    position: Array
    progress: float

    def towards(self, other: "Waypoint", share: float) -> "Waypoint":
        return Waypoint(
            self.position + share * (other.position - self.position),
            self.progress + share * (other.progress - self.progress),
        )


class Slerp:
    """The shortest turn from one orientation to another."""

    def __init__(self, start: Array, goal: Array) -> None:
        self.start = tuple(start)
        self.rotation = _rotation_between(start, goal)

    def at(self, progress: Array) -> tuple[Array, Array]:
        """The orientations, and the angular velocities for a unit rate of progress."""
        turns = (exponential(tuple(share * self.rotation)) for share in progress)
        orientations = np.array([multiply(turn, self.start) for turn in turns])
        return orientations, np.tile(self.rotation, (len(progress), 1))


class JointTurn:
    """The turn that a straight joint move makes, for when the shortest one would wrap a joint."""

    def __init__(self, boom: Boom, start: Array, goal: Array) -> None:
        self.boom, self.start, self.change = boom, start, goal - start

    def at(self, progress: Array) -> tuple[Array, Array]:
        qs = self.start + progress[:, None] * self.change
        velocities = [self.boom.jacobian(q)[3:] @ self.change for q in qs]
        return self.boom.trace(qs).orientations, np.array(velocities)


class Transit:
    """The way from the configuration `start` to `goal`, which meets `target`."""

    def __init__(
        self,
        inverse: InverseKinematics,
        start: Array,
        goal: Array,
        target: Target,
        scheduled: list[int],
    ) -> None:
        self.boom, self.inverse, self.scheduled = inverse.boom, inverse, scheduled
        self.start, self.goal = start, goal
        position, orientation = self.boom.pose(start)
        self.first, self.last = Waypoint(position, 0.0), Waypoint(target.position, 1.0)
        shortest, by_joints = (
            Slerp(orientation, target.orientation),
            JointTurn(self.boom, start, goal),
        )
        halfway = [turn.at(np.array([0.5]))[0][0] for turn in (shortest, by_joints)]
        wraps = np.linalg.norm(_rotation_between(*halfway)) > np.pi / 2
        self.turn = by_joints if wraps else shortest

    @property
    def is_still(self) -> bool:
        """Whether the boom is at the target already."""
        return bool(np.abs(self.goal - self.start).max() < 1e-3)

    def solve(self, points: list[Waypoint]) -> list[Solution]:
        """Damped IK at each point, from the straight joint move at the same progress."""
        progress = np.array([point.progress for point in points])
        seeds = self.start + progress[:, None] * (self.goal - self.start)
        return [
            self.inverse.damped(point.position, turned, seed, {j: seed[j] for j in self.scheduled})
            for point, turned, seed in zip(points, self.turn.at(progress)[0], seeds, strict=True)
        ]


def lifted_chain(transit: Transit) -> list[Waypoint]:
    """Start, escape, mid and goal, with progress by arc length."""
    if transit.is_still:
        return [transit.first, transit.last]
    start, goal = transit.first.position, transit.last.position
    lift = min(LEAST_LIFT + LIFT_SLOPE * float(np.linalg.norm((goal - start)[:2])), MOST_LIFT)
    safe_height = max(start[2], goal[2]) + lift
    escape, mid = np.append(start[:2], safe_height), np.append((start + goal)[:2] / 2, safe_height)
    arc = np.cumsum(np.linalg.norm(np.diff([start, escape, mid, goal], axis=0), axis=1))
    shares = arc / arc[-1]
    return [transit.first, Waypoint(escape, shares[0]), Waypoint(mid, shares[1]), transit.last]


def _rotation_between(start: Array, goal: Array) -> Array:
    return np.array(rotation_between(tuple(start), tuple(goal)))
