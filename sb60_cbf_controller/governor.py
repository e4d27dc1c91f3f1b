"""Hold joints' speeds to a shared budget: the pump's flow, or the room that a margin leaves.

A budget Σ cost · |u| ≤ B is shared out as a bound on each joint, in proportion to what it wishes.
"""

from sb60_cbf_controller.predictor import stopping_time
from sb60_cbf_controller.records import Workspace
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_description.margins import losses
from sb60_description.records import Geometry, Placement

_TO_WISHES = 0.95  # of a budget; the rest lets any joint steer
_LOOKAHEAD = 0.06  # s in which the speed may use up the room
_EASING = 0.02  # s; the room shrinks with the last command, so a bound set at once oscillates
_PROBE = 1e-4  # rad or m
_BLOCKED = 0.1  # of its rate: what a joint that stands counts for, whatever it wishes


@kernel
def share_pump(work: Workspace) -> None:
    costs = work.scratch.costs
    for joint in range(DOF):
        costs[joint] = 1 / work.observer.joints[joint].valve.full
    _share(work, costs, work.pump, 1.0)


@kernel
def share_room(
    geometry: Geometry, work: Workspace, at: Placement, margin: int, way: int, room: float
) -> None:
    """Speed widens the spread in any direction, so it must fit in a margin's `room`, in metres.

    `way` says which of the margin's two losses counts.
    """
    spread, costs, probe = work.spread, work.scratch.costs, work.scratch.probe_spread
    seconds, radii = stopping_time(work, work.command) + _LOOKAHEAD, work.scratch.rest_radii
    shaken = 0.0
    for joint in range(DOF):
        shaken += spread.heft[joint] * _wanted(work, joint) * seconds / spread.lag
    for joint in range(DOF):
        probe[joint] = spread.gain[joint] * _wanted(work, joint) * seconds
        probe[joint] += spread.sway[joint] * shaken
    if losses(geometry, at, radii, margin, probe)[way] < _TO_WISHES * room:
        return
    shaking = losses(geometry, at, radii, margin, spread.sway)[way] / spread.lag
    for joint in range(DOF):
        for other in range(DOF):
            probe[other] = _PROBE if other == joint else 0.0
        slope = losses(geometry, at, radii, margin, probe)[way] / _PROBE
        costs[joint] = seconds * (slope * spread.gain[joint] + shaking * spread.heft[joint])
    _share(work, costs, max(room, 0.0), min(work.period / _EASING, 1.0))
    work.blocker = margin


@kernel
def _wanted(work: Workspace, joint: int) -> float:
    """A joint that is jogged against a boundary must not take the others' share."""
    most = work.rate[joint]
    if work.problem.yields[joint]:
        most = min(most, abs(work.command[joint]) + _BLOCKED * most)
    return min(abs(work.problem.wish[joint]), most)


@kernel
def _share(work: Workspace, costs: Array, budget: float, haste: float) -> None:
    """Move each bound by `haste` of the way to its share. The acceleration limit wins."""
    problem, asked = work.problem, 1e-300
    for joint in range(DOF):
        asked += costs[joint] * _wanted(work, joint)
    granted = min(_TO_WISHES * budget / asked, 1.0)
    for joint in range(DOF):
        if costs[joint] > 0:
            spare = (budget - granted * asked) / (DOF * costs[joint])
            speed = abs(work.command[joint])
            most = speed + haste * (granted * _wanted(work, joint) + spare - speed)
            problem.upper[joint] = max(min(problem.upper[joint], most), problem.lower[joint])
            problem.lower[joint] = min(max(problem.lower[joint], -most), problem.upper[joint])
