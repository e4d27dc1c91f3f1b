"""Legs: the short moves along a hole's axis with which the tip leaves or reaches its collar."""

import math
from dataclasses import dataclass

from sb60_core.algebra import Quaternion, Vector, along, multiply, rotate, turn
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, ROLL, Array
from sb60_description.closed_form import closed_form
from sb60_description.polish import polish
from sb60_planner.optimal.records import Search

DEPTH, ROLL_ANGLE, FEED = range(3)  # the numbers that fix a configuration on a hole's axis


@dataclass(frozen=True)
class Leg:
    """How to back out of a hole. The search starts from this, and may shorten it."""

    pose: Array  # of the tool at the collar and at zero roll, in `world`; (7,)
    outer_end: Array  # DEPTH, ROLL_ANGLE and FEED of an end that is known to be clear
    least_depth: float  # m, at which the tip is out of the zone before the face


@kernel
def on_axis(search: Search, tip: Vector, tool: Quaternion, choice: Vector, q: Array) -> bool:
    """Fill `q` for a `choice` of DEPTH, ROLL_ANGLE and FEED. True if the joints can go there."""
    back = along(tip, rotate(tool, (1.0, 0.0, 0.0)), -choice[DEPTH])
    rolled = multiply(tool, turn((1.0, 0.0, 0.0), choice[ROLL_ANGLE]))
    closed_form(search.lengths, back, rolled, search.drill_tilt, choice[FEED], q)
    if search.polisher.is_needed and not polish(search.polisher, back, rolled, q):
        closed_form(search.lengths, back, rolled, search.drill_tilt, choice[FEED], q)
        return False
    # Where its range allows, the joint follows the chosen roll past half a turn, without a jump.
    lead = search.lengths.zeros[ROLL] + search.lengths.signs[ROLL] * choice[ROLL_ANGLE] - q[ROLL]
    if abs(lead) > math.pi:
        other = q[ROLL] + math.copysign(math.tau, lead)
        if search.lower[ROLL] <= other <= search.upper[ROLL]:
            q[ROLL] = other
    within = True
    for joint in range(DOF):
        within &= search.lower[joint] <= q[joint] <= search.upper[joint]
    return within
