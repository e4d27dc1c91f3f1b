"""A joint that leaks is left to sink until that takes it into a standoff. There it is held."""

import math

from sb60_cbf_controller.records import Workspace
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array

_RETURN_TIME = 0.12  # s
_SLOW = 0.02  # of its rate; a joint that goes faster is not just sinking


@kernel
def note_sinking(work: Workspace, gradient: Array, room: float) -> None:
    """A margin with this gradient has `room` above its standoff."""
    for joint in range(DOF):
        if room <= 0 and gradient[joint] * work.spread.leak[joint] < 0:
            work.guards.sinking[joint] = 1


@kernel
def hold_against_leak(work: Workspace) -> None:
    """Make each joint that was noted go back by what it has sunk since, through its bounds."""
    guards, problem = work.guards, work.problem
    for joint in range(DOF):
        rest = work.measured[joint] + work.predictor.drift[joint]
        up = -math.copysign(1.0, work.spread.leak[joint])
        most = _SLOW * work.rate[joint]
        sunk, guards.lift[joint] = up * (guards.held_at[joint] - rest), 0.0
        if not guards.sinking[joint] or sunk < 0 or abs(work.command[joint]) > most:
            guards.held_at[joint] = rest
        elif sunk > work.spread.blur[joint] / 100:
            speed = min(sunk / _RETURN_TIME, most / 2, work.acceleration[joint] * work.step)
            guards.lift[joint] = up * speed
            problem.lower[joint] = up * max(up * problem.lower[joint], speed)
            problem.upper[joint] = up * max(up * problem.upper[joint], speed)
        elif up * work.command[joint] < 0:
            guards.held_at[joint] = rest
        guards.sinking[joint] = 0


@kernel
def lift_while_standing(work: Workspace, command: Array) -> None:
    """Add the lifts to a stop that is all but over. They only take the boom back to where it was.

    Very near a boundary the recheck can prove no motion at all, and to stand would be to sink.
    """
    for joint in range(DOF):
        if abs(command[joint]) > _SLOW * work.rate[joint]:
            return
    for joint in range(DOF):
        if work.guards.lift[joint]:
            command[joint] = work.guards.lift[joint]
