"""Prove a piece of motion clear over its whole length.

A piece has constant joint accelerations. It is halved until the bound of `sweep` holds on every
part. Samples must keep the margin that is needed; the stretches between them are proved to keep
PROVED_SHARE of it. The gap between the two is what makes the halving end.
"""

import math

from sb60_core.algebra import copy_into
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.records import Box
from sb60_description.margins import bound_margin, measure
from sb60_description.records import Geometry
from sb60_planner.optimal.records import MAX_HALVINGS, Path, Search, travel

PROVED_SHARE = 0.75
_END_RESERVE = 0.2  # share of an end's own margin that a path may give up


@kernel
def set_needs(
    geometry: Box[Geometry],
    search: Box[Search],
    ends: Array,
    of_start: int,
    wanted: Array,
    share: float,
) -> None:
    """Ask for the `wanted` margins, but near an end for no more than it and its leg have.

    The first `of_start` rows of `ends` belong to the start. `share` scales all but the tip's rules.
    """
    scene, query = geometry[0], search[0]
    at = query.placements[0]
    for margin in range(scene.margin_count):
        query.wanted[margin] = wanted[margin] * (1.0 if query.at_holes[margin] else share)
        query.at_ends[0, margin] = query.at_ends[1, margin] = math.inf
    for index in range(len(ends)):
        copy_into(query.q, ends[index])
        measure(scene, query.q, at)
        at_end = query.at_ends[0 if index < of_start else 1]
        for margin in range(scene.margin_count):
            asked = at.margins[margin] - _END_RESERVE * abs(at.margins[margin]) - 1e-9
            at_end[margin] = min(at_end[margin], asked)
            if query.anchored[margin]:
                query.wanted[margin] = min(query.wanted[margin], asked)


@kernel
def set_line(search: Search, a: Array, b: Array) -> None:
    """Make the piece the straight move from `a` to `b` in one second."""
    for joint in range(DOF):
        search.piece[0, joint], search.piece[1, joint] = a[joint], b[joint] - a[joint]
        search.piece[2, joint] = 0.0


@kernel
def sample_clear(geometry: Geometry, search: Search, time: float, slot: int) -> bool:
    """Measure the piece at `time` into a slot. True if every margin is as large as needed."""
    piece, at = search.piece, search.placements[slot]
    for joint in range(DOF):
        search.q[joint] = piece[0, joint] + time * (piece[1, joint] + time * piece[2, joint] / 2)
    measure(geometry, search.q, at)
    search.times[slot] = time
    from_start = search.growth * travel(search, search.q, search.ends[0])
    from_goal = search.growth * travel(search, search.q, search.ends[1])
    for margin in range(geometry.margin_count):
        near_ends = min(
            search.at_ends[0, margin] + from_start, search.at_ends[1, margin] + from_goal
        )
        search.needs[slot, margin] = min(search.wanted[margin], near_ends)
        if not at.margins[margin] >= search.needs[slot, margin]:
            return False
    return True


@kernel
def piece_clear(geometry: Geometry, search: Search, duration: float) -> bool:
    """Whether the piece is proved clear from 0 to `duration`."""
    slots = search.slots
    for i in range(len(slots)):
        slots[i] = i
    for margin in range(geometry.margin_count):
        search.proved_until[margin] = -1.0
    # slots[0] holds where the proof stands; the others are a stack of the places still ahead.
    for time, slot in ((duration, slots[1]), (0.0, slots[0])):
        if not sample_clear(geometry, search, time, slot):
            return False
    top = 1
    while top:
        if _part_clear(geometry, search, slots[0], slots[top]):
            slots[0], slots[top] = slots[top], slots[0]
            top -= 1
            continue
        middle = (search.times[slots[0]] + search.times[slots[top]]) / 2
        top += 1
        if top > MAX_HALVINGS or not sample_clear(geometry, search, middle, slots[top]):
            return False
    return True


@kernel
def _part_clear(geometry: Geometry, search: Search, first: int, last: int) -> bool:
    """Whether h ≥ PROVED_SHARE · need, in metres, between the samples in two slots."""
    end, stray = search.times[last], 0.0
    for joint in range(DOF):
        # A parabola leaves its chord by a·t²/8 at most, and both capsules of a pair may move.
        stray += search.reach[joint] * abs(search.piece[2, joint]) / 4
    stray *= (end - search.times[first]) ** 2
    clear = True
    for margin in range(geometry.margin_count):
        if search.proved_until[margin] < end:
            need = min(search.needs[first, margin], search.needs[last, margin])
            least = bound_margin(
                geometry, search.placements[first], search.placements[last], margin
            )
            if least - stray >= need - (1 - PROVED_SHARE) * abs(need):
                search.proved_until[margin] = end
            else:
                clear = False
    return clear


@kernel
def looks_clear(geometry: Geometry, search: Search, a: Array, b: Array) -> bool:
    """A few samples of the straight move, which weed out most that are not clear."""
    set_line(search, a, b)
    clear = True
    for share in (1.0, 0.5, 0.75, 0.25, 0.125, 0.875, 0.375, 0.625):
        clear = clear and sample_clear(geometry, search, share, search.slots[0])
    return clear


@kernel
def line_clear(geometry: Box[Geometry], search: Box[Search], a: Array, b: Array) -> bool:
    """Whether the straight move is proved clear."""
    return looks_clear(geometry[0], search[0], a, b) and piece_clear(geometry[0], search[0], 1.0)


@kernel
def path_fault(geometry: Geometry, search: Search, path: Path, suspect: int) -> int:
    """A piece that is not proved clear, or -1. Starts at the waypoint `suspect`."""
    pieces = 2 * path.count - 1
    for step in range(pieces):
        outward = (step + 1) // 2 if step % 2 else -(step // 2)
        index = (2 * suspect + outward) % pieces
        if not piece_clear(geometry, search, set_piece(path, index, search.piece)):
            return index
    return -1


@kernel
def set_piece(path: Path, index: int, piece: Array) -> float:
    """Fill `piece` and return its seconds. Even indices are the blends, odd ones the lines."""
    k = index // 2
    blend, is_line = path.blends[k], index % 2
    copy_into(piece[1], path.rates[k + is_line])
    for joint in range(DOF):
        piece[0, joint] = path.points[k, joint] + (is_line - 0.5) * blend * piece[1, joint]
        change = path.rates[k + 1, joint] - piece[1, joint]
        piece[2, joint] = change / blend if blend else 0.0
    return path.spans[k] - (blend + path.blends[k + 1]) / 2 if is_line else blend
