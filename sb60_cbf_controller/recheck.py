"""Accept a command only if the boom could still stop clear after it, on the true geometry.

The stopping path is cut into pieces until each is proved clear by the bounds of `sweep`, with an
allowance for the spread and for the path's distance from the piece's straight line.
"""

import math

from sb60_cbf_controller.caution import note_refusal
from sb60_cbf_controller.predictor import predict_stop
from sb60_cbf_controller.records import RANGE_FLOOR, Workspace
from sb60_cbf_controller.spread import spreads_after
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.lanes import greater, lanes, lesser, put, summed
from sb60_description.kinematics import place
from sb60_description.margins import allowance, bound_less, losses, measure_one
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.shifts import any_loss, find_radii

_MOST_PIECES = 40  # tried, before the command is refused as unproved
_RECOVERY = 0.002  # m or rad that a floor stays behind a boom on its way out
_TOUCHING = 1e-6  # m of margin, above which a floor never goes below zero
_ROUNDING = 1e-12


@kernel
def update_floors(geometry: Geometry, work: Workspace) -> None:
    """A boom found below a floor gets a lower one, which follows it back up.

    A floor holds for the margin less what the blur can take from it.
    """
    guards, radii = work.guards, work.scratch.end_radii[0]
    find_radii(geometry, work.at, radii)
    for margin in range(geometry.margin_count):
        if guards.firm[margin]:
            continue
        value, usual, blur = work.at.margins[margin], guards.least_floors[margin], 0.0
        if work.spread.blurred:
            blur = allowance(geometry, work.at, radii, margin, work.spread.blur)
        value -= blur
        if value < guards.floors[margin] - _ROUNDING:
            # With no room at all, the bounds could prove no motion where the margin is flat.
            least = -blur if value + blur > _TOUCHING else -math.inf
            guards.floors[margin] = max(value - usual - blur / 2, least)
        guards.floors[margin] = _ratchet(guards.floors[margin], value - blur, usual, value)
    for joint in range(DOF):
        above = work.measured[joint] - geometry.chain.lower[joint]
        below = geometry.chain.upper[joint] - work.measured[joint]
        usual, floors = RANGE_FLOOR + work.spread.blur[joint], guards.range_floors
        floors[0, joint] = _ratchet(floors[0, joint], above, usual, above)
        floors[1, joint] = _ratchet(floors[1, joint], below, usual, below)


@kernel
def _ratchet(floor: float, value: float, usual: float, most: float) -> float:
    return min(most, usual, max(floor, value - _RECOVERY))


@kernel
def can_stop(geometry: Geometry, work: Workspace, command: Array) -> bool:
    """Whether h(q) ≥ its floor, in metres, for every margin and every q of the stopping path."""
    trace_stop(work, command)
    clear = _stays_in_range(geometry, work) and _keeps_margins(geometry, work)
    if not clear:
        note_refusal(work.spread.caution, work.stop, work.predictor.now)
    return clear


@kernel
def _keeps_margins(geometry: Geometry, work: Workspace) -> bool:
    scratch, radii = work.scratch, work.scratch.end_radii[0]
    scratch.open_count, most = 0, any_loss(geometry, radii, scratch.excursion)
    for margin in range(geometry.margin_count):
        room = work.at.margins[margin] - work.guards.floors[margin] + _ROUNDING
        if room < most and room < allowance(geometry, work.at, radii, margin, scratch.excursion):
            scratch.open_margins[scratch.open_count] = margin
            scratch.open_count += 1
    return scratch.open_count == 0 or _path_is_clear(geometry, work)


@kernel
def trace_stop(work: Workspace, command: Array) -> None:
    """Fill the predictor's stopping `path`, and the `spreads` round it."""
    predict_stop(work, command)
    if work.observer.shapes:
        _spread_by_travel(work)
    else:
        _spread_by_gain(work)


@kernel
def _spread_by_gain(work: Workspace) -> None:
    """Fill the path's `spreads` and the scratch's extremes, for a gain error that is constant."""
    model, scratch, blur = work.predictor, work.scratch, lanes(work.spread.blur)
    lowest = highest = 0.0 * blur
    for sample in range(model.sample_count):
        here = lanes(model.path[sample])
        lowest, highest = lesser(lowest, here), greater(highest, here)
        put(model.spreads[sample], blur + model.gain_error * abs(here))
    lowest, highest = lowest * (1 + model.gain_error), highest * (1 + model.gain_error)
    put(scratch.lowest, lowest)
    put(scratch.highest, highest)
    put(scratch.excursion, blur + greater(highest, abs(lowest)))


@kernel
def _spread_by_travel(work: Workspace) -> None:
    """The same for an identified boom. A valve may do less than it should, but not the opposite."""
    model, spread, before = work.predictor, work.spread, lanes(work.predictor.path[0])
    lowest = highest = back = forth = excursion = 0.0 * before
    for sample in range(model.sample_count):
        here = lanes(model.path[sample])
        back, forth = back + greater(before - here, 0.0), forth + greater(here - before, 0.0)
        activity = summed(lanes(spread.heft) * (back + forth)) / spread.lag
        down, up = spreads_after(spread, 0, back), spreads_after(spread, 1, forth)
        lowest = lesser(lowest, here - down - lesser(up, forth))
        highest = greater(highest, here + up + lesser(down, back))
        total = lanes(spread.blur) + down + up + lanes(spread.sway) * min(activity, 1.0)
        put(model.spreads[sample], total)
        excursion, before = greater(excursion, abs(here) + total), here
    put(work.scratch.lowest, lowest)
    put(work.scratch.highest, highest)
    put(work.scratch.excursion, excursion)


@kernel
def _stays_in_range(geometry: Geometry, work: Workspace) -> bool:
    """Whether lower + floor ≤ q ≤ upper − floor on the whole path."""
    chain, floors = geometry.chain, work.guards.range_floors
    for joint in range(DOF):
        down, up = work.scratch.lowest[joint], work.scratch.highest[joint]
        above = work.measured[joint] + down - chain.lower[joint] - floors[0, joint]
        below = chain.upper[joint] - work.measured[joint] - up - floors[1, joint]
        # A state that jumps towards an end must not stop every other joint.
        if min(above, below) < -_ROUNDING - work.spread.blur[joint] / 4:
            return False
    return True


@kernel
def _path_is_clear(geometry: Geometry, work: Workspace) -> bool:
    """Prove the open margins piece by piece, halving a piece that fails and doubling the next."""
    model, scratch, arcs = work.predictor, work.scratch, work.scratch.arcs
    last = model.sample_count - 1
    arc, before, levers = 0.0, lanes(model.path[0]), lanes(geometry.chain.lever[TIP])
    for sample in range(last + 1):
        here = lanes(model.path[sample])
        arc, before = arc + summed(levers * abs(here - before)), here
        arcs[sample] = arc
    start, first, side, stride = work.at, 0, 0, arcs[last]
    for _ in range(_MOST_PIECES):
        final = last if arcs[last] <= arcs[first] + stride else first + 1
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
    at_start, at_end = lanes(model.spreads[first]), lanes(model.spreads[final])
    start = lanes(model.path[first])
    length = arcs[final] - arcs[first]
    slope, growth = (lanes(model.path[final]) - start) * (1 / length), at_end - at_start
    for sample in range(first + 1, final):
        travelled = arcs[sample] - arcs[first]
        if travelled >= _ROUNDING:
            off_line = abs(lanes(model.path[sample]) - (start + travelled * slope))
            spread = off_line + lanes(model.spreads[sample])
            growth = greater(growth, (spread - at_start) * (length / travelled))
    put(work.scratch.start_spread, at_start)
    put(work.scratch.end_spread, at_start + growth)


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
            # It is the likeliest to fail the next piece too, which spares measuring the others.
            scratch.open_margins[0], scratch.open_margins[index] = margin, scratch.open_margins[0]
            return margin
    return -1
