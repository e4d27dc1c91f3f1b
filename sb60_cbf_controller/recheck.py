"""Accept a command only if the boom could still stop clear after it, on the true geometry.

The stopping path is cut into pieces until each is proved clear by the bounds of `sweep`, with an
allowance for the gain error and for the path's distance from the piece's straight line.
"""

import math

from sb60_cbf_controller.predictor import predict_stop
from sb60_cbf_controller.records import RANGE_FLOOR, Workspace
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_description.kinematics import place
from sb60_description.margins import allowance, bound_less, losses, measure_one
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.shifts import find_radii

_MOST_PIECES = 40  # tried, before the command is refused as unproved
_RECOVERY = 0.002  # m or rad that a floor stays behind a boom on its way out
_TOUCHING = 1e-6  # m of margin, above which a floor never goes below zero
_ROUNDING = 1e-12


@kernel
def update_floors(geometry: Geometry, work: Workspace) -> None:
    """A boom found below a floor gets a lower one, which follows it back up."""
    guards = work.guards
    for margin in range(geometry.margin_count):
        value, usual = work.at.margins[margin], guards.least_floors[margin]
        if value < guards.floors[margin] - _ROUNDING:
            # With no room at all, the bounds could prove no motion where the margin is flat.
            guards.floors[margin] = max(value - usual, 0.0 if value > _TOUCHING else -math.inf)
        guards.floors[margin] = _ratchet(guards.floors[margin], value, usual)
    for joint in range(DOF):
        above = work.measured[joint] - geometry.chain.lower[joint]
        below = geometry.chain.upper[joint] - work.measured[joint]
        guards.range_floors[0, joint] = _ratchet(guards.range_floors[0, joint], above, RANGE_FLOOR)
        guards.range_floors[1, joint] = _ratchet(guards.range_floors[1, joint], below, RANGE_FLOOR)


@kernel
def _ratchet(floor: float, value: float, usual: float) -> float:
    return min(value, max(floor, min(usual, value - _RECOVERY)))


@kernel
def can_stop(geometry: Geometry, work: Workspace, command: Array) -> bool:
    """Whether h(q) ≥ its floor, in metres, for every margin and every q of the stopping path."""
    predict_stop(work, command)
    if not _stays_in_range(geometry, work):
        return False
    scratch, radii = work.scratch, work.scratch.end_radii[0]
    find_radii(geometry, work.at, radii)
    scratch.open_count = 0
    for margin in range(geometry.margin_count):
        worst = allowance(geometry, work.at, radii, margin, scratch.excursion)
        if work.at.margins[margin] - worst < work.guards.floors[margin] - _ROUNDING:
            scratch.open_margins[scratch.open_count] = margin
            scratch.open_count += 1
    return scratch.open_count == 0 or _path_is_clear(geometry, work)


@kernel
def _stays_in_range(geometry: Geometry, work: Workspace) -> bool:
    """Whether lower + floor ≤ q ≤ upper − floor on the whole path. Also fills the `excursion`."""
    model, lowest, highest = work.predictor, work.scratch.lowest, work.scratch.highest
    chain, floors = geometry.chain, work.guards.range_floors
    for joint in range(DOF):
        lowest[joint] = highest[joint] = 0.0
    for sample in range(model.sample_count):
        for joint in range(DOF):
            lowest[joint] = min(lowest[joint], model.path[sample, joint])
            highest[joint] = max(highest[joint], model.path[sample, joint])
    for joint in range(DOF):
        down, up = (1 + model.gain_error) * lowest[joint], (1 + model.gain_error) * highest[joint]
        work.scratch.excursion[joint] = max(up, -down)
        above = work.measured[joint] + down - chain.lower[joint] - floors[0, joint]
        below = chain.upper[joint] - work.measured[joint] - up - floors[1, joint]
        if min(above, below) < -_ROUNDING:
            return False
    return True


@kernel
def _path_is_clear(geometry: Geometry, work: Workspace) -> bool:
    """Prove the open margins piece by piece, halving a piece that fails and doubling the next."""
    model, scratch, arcs = work.predictor, work.scratch, work.scratch.arcs
    last = model.sample_count - 1
    arcs[0] = 0.0
    for sample in range(1, last + 1):
        length = 0.0
        for joint in range(DOF):
            change = model.path[sample, joint] - model.path[sample - 1, joint]
            length += geometry.chain.lever[TIP, joint] * abs(change)
        arcs[sample] = arcs[sample - 1] + length
    start, first, side, stride = work.at, 0, 0, arcs[last]
    for _ in range(_MOST_PIECES):
        final = first + 1
        while final < last and arcs[final + 1] <= arcs[first] + stride:
            final += 1
        end = scratch.ends[side]
        for joint in range(DOF):
            scratch.q[joint] = work.measured[joint] + model.path[final, joint]
        place(geometry, scratch.q, end)
        find_radii(geometry, end, scratch.end_radii[1 - side])
        _find_spreads(work, first, final)
        failed = _failing_margin(geometry, work, start, end, side)
        if failed < 0 and final == last:
            return True
        if failed < 0:
            start, first, side, stride = end, final, 1 - side, 2 * stride
        elif final == first + 1 or end.margins[failed] < work.guards.floors[failed] - _ROUNDING:
            work.blocker = failed
            return False
        else:
            stride = (arcs[final] - arcs[first]) / 2
    return False


@kernel
def _find_spreads(work: Workspace, first: int, final: int) -> None:
    """Spreads at a piece's ends whose blend holds the true path wherever the piece is."""
    model, arcs = work.predictor, work.scratch.arcs
    at_start, at_end = work.scratch.start_spread, work.scratch.end_spread
    for joint in range(DOF):
        at_start[joint] = model.gain_error * abs(model.path[first, joint])
        at_end[joint] = model.gain_error * abs(model.path[final, joint])
    for sample in range(first + 1, final):
        travelled = arcs[sample] - arcs[first]
        if travelled < _ROUNDING:
            continue
        share = travelled / (arcs[final] - arcs[first])
        inverse = 1 / share
        for joint in range(DOF):
            start, here = model.path[first, joint], model.path[sample, joint]
            on_line = start + share * (model.path[final, joint] - start)
            spread = abs(here - on_line) + model.gain_error * abs(here)
            needed = at_start[joint] + (spread - at_start[joint]) * inverse
            at_end[joint] = max(at_end[joint], needed)


@kernel
def _failing_margin(
    geometry: Geometry, work: Workspace, start: Placement, end: Placement, side: int
) -> int:
    """Measure the open margins at `end`. The first that is not proved over the piece, or -1."""
    scratch, radii = work.scratch, work.scratch.end_radii
    for index in range(scratch.open_count):
        margin = scratch.open_margins[index]
        measure_one(geometry, end, margin)
        less_start = losses(geometry, start, radii[side], margin, scratch.start_spread)
        less_end = losses(geometry, end, radii[1 - side], margin, scratch.end_spread)
        least = bound_less(geometry, start, end, margin, less_start, less_end)
        if not least >= work.guards.floors[margin] - _ROUNDING:
            return margin
    return -1
