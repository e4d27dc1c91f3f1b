"""A valve's curve and its inverse, and the shaping that keeps a joint from ringing.

Each identified joint has a dead time D and a lag G(s) of its own. It is sent

    flow = F(s) / G(s) · e^(-(D_max - D) s) · velocity

so that every joint answers as the one model F(s) e^(-D_max s), which does not overshoot. The
joints then keep in step, and the rest of the controller knows that model alone.
"""

import math

from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_core.records import Record, array

PIPE = 4096  # ms of commands that are remembered
_REOPEN = 1.5  # of the least flow, at which a shut valve opens again
_REST, _URGENT = 200, 0.01  # ms for which it then opens only for this share of full flow


class Valve(Record):
    """Pairs are for the negative and the positive direction. The estimator adapts them."""

    full: float  # rad/s or m/s: the command that opens it fully
    deadband: Array = array(2)  # share of that command
    speed: Array = array(2)  # at that command, as a share of it
    exponent: float
    least_flow: float  # rad/s or m/s; below it the valve shuts
    way: float  # 1 or -1 while it is open, else 0
    rests_until: int  # ms
    # Shaping
    lead: Array = array(2)  # 2ζ/ω and 1/ω² of the joint's own lag
    wait: int  # ms by which its dead time is short of the longest
    shaped: float  # the flow for the last command
    waiting: Array = array(PIPE)  # those flows, by the ms


@kernel
def flow_at(valve: Valve, command: float) -> tuple[float, float]:
    """The flow for a command, and its derivative by the deadband."""
    side = int(command > 0)
    span = 1 - valve.deadband[side]
    opening = (min(abs(command) / valve.full, 1.0) - valve.deadband[side]) / span
    if opening <= 0:
        return 0.0, 0.0
    curved = opening if valve.exponent == 1 else opening**valve.exponent
    flow = math.copysign(valve.full * valve.speed[side] * curved, command)
    return flow, -flow * valve.exponent * (1 - opening) / (opening * span)


@kernel
def command_for(valve: Valve, flow: float, now: int) -> float:
    """The inverse of `flow_at`. A trickle is not worth a jump across the deadband."""
    least = _REOPEN * valve.least_flow
    if flow * valve.way > 0:
        least = valve.least_flow
    elif now < valve.rests_until:
        least = max(least, _URGENT * valve.full)
    if abs(flow) <= least:
        valve.way = 0.0
        return 0.0
    valve.way, valve.rests_until = math.copysign(1.0, flow), now + _REST
    side = int(flow > 0)
    opening = min(abs(flow) / (valve.full * valve.speed[side]), 1.0) ** (1 / valve.exponent)
    return math.copysign(valve.full * (opening + (1 - opening) * valve.deadband[side]), flow)


@kernel
def shape(valve: Valve, motion: tuple[float, float, float], now: int) -> float:
    """The flow to send now, for the velocity, acceleration and jerk that the model is to have."""
    valve.shaped = motion[0] + valve.lead[0] * motion[1] + valve.lead[1] * motion[2]
    return valve.waiting[(now - valve.wait) % PIPE] if valve.wait else valve.shaped
