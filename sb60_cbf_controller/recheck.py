"""Accept a command only if the boom could still stop clear after it, on the true geometry.

The stopping path is cut into pieces until each is proved clear by the bounds of `sweep`, with an
allowance for the gain error and for the path's distance from the piece's straight line.
"""

import math

from sb60_cbf_controller.allowance import allowance, find_radii, tip_shifts
from sb60_cbf_controller.predictor import predict_stop
from sb60_cbf_controller.workspace import RANGE_FLOOR
from sb60_core.compiled import Record, kernel
from sb60_core.joints import DOF, Array
from sb60_description.margins import measure
from sb60_description.records import TIP
from sb60_description.sweep import bound_reduced, bound_zone

_MOST_PIECES = 40  # tried, before the command is refused as unproved
_RECOVERY = 0.002  # m or rad that a floor stays behind a boom on its way out
_TOUCHING = 1e-6  # m of margin, above which a floor never goes below zero
_ROUNDING = 1e-12


@kernel
def update_floors(geometry: Record, work: Record) -> None:
    """A boom found below a floor gets a lower one, which follows it back up."""
    for margin in range(geometry.margin_count):
        value, usual = work.at.margins[margin], work.least_floors[margin]
        if value < work.floors[margin] - _ROUNDING:
            # With no room at all, the bounds could prove no motion where the margin is flat.
            work.floors[margin] = max(value - usual, 0.0 if value > _TOUCHING else -math.inf)
        work.floors[margin] = _ratchet(work.floors[margin], value, usual)
    for joint in range(DOF):
        above = work.measured[joint] - geometry.lower[joint]
        below = geometry.upper[joint] - work.measured[joint]
        work.range_floors[0, joint] = _ratchet(work.range_floors[0, joint], above, RANGE_FLOOR)
        work.range_floors[1, joint] = _ratchet(work.range_floors[1, joint], below, RANGE_FLOOR)


@kernel
def _ratchet(floor: float, value: float, usual: float) -> float:
    return min(value, max(floor, min(usual, value - _RECOVERY)))


@kernel
def can_stop(geometry: Record, work: Record, command: Array) -> bool:
    predict_stop(work, command)
    excursion = work.vectors[1]
    if not _stays_in_range(geometry, work, excursion):
        return False
    find_radii(geometry, work.at, work.radii[0])
    count = 0
    for margin in range(geometry.margin_count):
        worst = allowance(geometry, work.at, work.radii[0], margin, excursion)
        if work.at.margins[margin] - worst < work.floors[margin] - _ROUNDING:
            work.open_margins[count] = margin
            count += 1
    return count == 0 or _path_is_clear(geometry, work, count)


@kernel
def _stays_in_range(geometry: Record, work: Record, excursion: Array) -> bool:
    """Also fills `excursion` with how far each joint can get from the measured state."""
    model, lowest, highest = work.predictor, work.vectors[2], work.vectors[3]
    for joint in range(DOF):
        lowest[joint] = highest[joint] = 0.0
    for sample in range(model.sample_count):
        for joint in range(DOF):
            lowest[joint] = min(lowest[joint], model.path[sample, joint])
            highest[joint] = max(highest[joint], model.path[sample, joint])
    for joint in range(DOF):
        down, up = (1 + model.gain_error) * lowest[joint], (1 + model.gain_error) * highest[joint]
        excursion[joint] = max(up, -down)
        above = work.measured[joint] + down - geometry.lower[joint] - work.range_floors[0, joint]
        below = geometry.upper[joint] - work.measured[joint] - up - work.range_floors[1, joint]
        if min(above, below) < -_ROUNDING:
            return False
    return True


@kernel
def _path_is_clear(geometry: Record, work: Record, open_count: int) -> bool:
    model, arcs = work.predictor, work.arcs
    last = model.sample_count - 1
    arcs[0] = 0.0
    for sample in range(1, last + 1):
        length = 0.0
        for joint in range(DOF):
            change = model.path[sample, joint] - model.path[sample - 1, joint]
            length += geometry.lever[TIP, joint] * abs(change)
        arcs[sample] = arcs[sample - 1] + length
    start, first, side, stride = work.at, 0, 0, arcs[last]
    for _ in range(_MOST_PIECES):
        final = first + 1
        while final < last and arcs[final + 1] <= arcs[first] + stride:
            final += 1
        end, q = work.ends[side], work.vectors[0]
        for joint in range(DOF):
            q[joint] = work.measured[joint] + model.path[final, joint]
        measure(geometry, q, end)
        find_radii(geometry, end, work.radii[1 - side])
        _find_spreads(work, first, final)
        failed = _failing_margin(geometry, work, start, end, side, open_count)
        if failed < 0 and final == last:
            return True
        if failed < 0:
            start, first, side, stride = end, final, 1 - side, 2 * stride
        elif final == first + 1 or end.margins[failed] < work.floors[failed] - _ROUNDING:
            work.blocker = failed
            return False
        else:
            stride = (arcs[final] - arcs[first]) / 2
    return False


@kernel
def _find_spreads(work: Record, first: int, final: int) -> None:
    """Spreads at a piece's ends whose blend holds the true path wherever the piece is."""
    model, at_start, at_end = work.predictor, work.vectors[2], work.vectors[3]
    for joint in range(DOF):
        at_start[joint] = model.gain_error * abs(model.path[first, joint])
        at_end[joint] = model.gain_error * abs(model.path[final, joint])
    for sample in range(first + 1, final):
        travelled = work.arcs[sample] - work.arcs[first]
        if travelled < _ROUNDING:
            continue
        share = travelled / (work.arcs[final] - work.arcs[first])
        inverse = 1 / share
        for joint in range(DOF):
            start, here = model.path[first, joint], model.path[sample, joint]
            on_line = start + share * (model.path[final, joint] - start)
            spread = abs(here - on_line) + model.gain_error * abs(here)
            needed = at_start[joint] + (spread - at_start[joint]) * inverse
            at_end[joint] = max(at_end[joint], needed)


@kernel
def _failing_margin(
    geometry: Record, work: Record, start: Record, end: Record, side: int, open_count: int
) -> int:
    """The first margin that is not proved over the piece, or -1."""
    for index in range(open_count):
        margin = work.open_margins[index]
        if margin == geometry.margin_count - 2 and geometry.side_count:
            first = tip_shifts(geometry, start, work.vectors[2])
            final = tip_shifts(geometry, end, work.vectors[3])
            least = bound_zone(geometry, start, end, (first[0], final[0]), (first[1], final[1]))
        else:
            less_start = allowance(geometry, start, work.radii[side], margin, work.vectors[2])
            less_end = allowance(geometry, end, work.radii[1 - side], margin, work.vectors[3])
            least = bound_reduced(geometry, start, end, margin, less_start, less_end)
        if not least >= work.floors[margin] - _ROUNDING:
            return margin
    return -1
