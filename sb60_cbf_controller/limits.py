"""Bounds on each joint's next command: its rate, its acceleration and its range."""

from sb60_cbf_controller.caution import cautious_rate
from sb60_cbf_controller.predictor import stopping_time
from sb60_cbf_controller.records import BRAKING, RANGE_STANDOFF, Workspace
from sb60_cbf_controller.spread import speed_within, standing_spread
from sb60_core.algebra import clip
from sb60_core.compiled import kernel
from sb60_core.joints import DOF
from sb60_description.records import Geometry

_PRESSING = 1e-3  # m/s or rad/s; a joint that wants more and may do less is at its end


@kernel
def set_limits(geometry: Geometry, work: Workspace, exact_schedule: bool) -> None:
    """|u| ≤ rate, |u − u₀| ≤ acceleration · step, and u · horizon ≤ the range that is left.

    Fills the problem's `lower` and `upper`, in SI units. Where limits conflict, acceleration wins.
    """
    problem, model = work.problem, work.predictor
    horizon = stopping_time(work, work.command) * (1 + model.gain_error) + work.approach_time
    for joint in range(DOF):
        rest = work.measured[joint] + model.drift[joint]
        standoff = RANGE_STANDOFF + standing_spread(work.spread, joint)
        above = rest - geometry.chain.lower[joint] - standoff
        below = geometry.chain.upper[joint] - standoff - rest
        high = clip(_top_speed(work, joint, 1, below, horizon), 0.0, work.rate[joint])
        low = -clip(_top_speed(work, joint, 0, above, horizon), 0.0, work.rate[joint])
        leak = work.spread.leak[joint]
        if leak and (above if leak < 0 else below) <= 0:
            work.guards.sinking[joint] = 1
        if (high if problem.wish[joint] > 0 else -low) < _PRESSING < abs(problem.wish[joint]):
            work.blocker = geometry.margin_count + joint
        rate = cautious_rate(work.spread.caution, joint, work.rate[joint], model.now)
        low, high = max(low, -rate), min(high, rate)
        if problem.yields[joint]:
            wish = clip(problem.wish[joint], low, high)
            low, high = min(wish, 0.0), max(wish, 0.0)
            if exact_schedule and work.barrier != BRAKING:
                low = high = wish
        last, change = work.command[joint], work.acceleration[joint] * work.step
        problem.lower[joint] = clip(low, last - change, last + change)
        problem.upper[joint] = clip(high, last - change, last + change)


@kernel
def _top_speed(work: Workspace, joint: int, side: int, room: float, horizon: float) -> float:
    """Towards the lower (0) or the upper (1) end of a range, `room` from the resting place."""
    spread, model = work.spread, work.predictor
    if not work.observer.shapes:
        return (room - model.gain_error * abs(model.drift[joint])) / horizon
    room -= spread.sway[joint] * work.observer.activity
    return speed_within(spread, joint, side, room, horizon)
