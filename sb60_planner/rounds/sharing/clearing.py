"""When all booms stand and none can go on: park some, so that one gets to a hole."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from sb60_description.itinerary import Hop
from sb60_planner.rounds.sharing.moves import Mover, Room

Script = list[tuple[int, Hop]]  # stances with the hops to them, to be taken one after the other

_PARKS_TRIED = 3


def clear_way(
    mover: Mover, rooms: Sequence[Room], free: Sequence[int], goal: int, thorough: bool
) -> Script:
    """Moves of the `free` booms that end with one at `goal`; none if no way is found."""
    for stances in _ideas(mover, rooms, free, goal):
        after, script = list(rooms), []
        for stance in stances:
            boom = mover.stances.boom[stance]
            if after[boom] == stance:
                continue
            if _is_taken(mover, after, stance) or not (hop := mover.hop(after, stance, thorough)):
                break
            after[boom] = stance
            script.append((stance, hop))
        else:
            return script
    return []


def _is_taken(mover: Mover, rooms: Sequence[Room], stance: int) -> bool:
    return any(mover.stances.clash[stance, room] for room in rooms if isinstance(room, int))


def _ideas(
    mover: Mover, rooms: Sequence[Room], free: Sequence[int], goal: int
) -> Iterator[list[int]]:
    """Straight there; the others aside first; or all home, where the plan began, then aside."""
    own = int(mover.stances.boom[goal])
    others = [boom for boom in free if boom != own]
    yield [goal]
    for first in ([], *map(list, permutations(free)), [own]):  # boom b is at home at stance b
        start = [boom if boom in first else room for boom, room in enumerate(rooms)]
        if first:
            yield [*first, goal]
        for order in permutations(others) if others else ():
            for rank in range(_PARKS_TRIED):
                if aside := _aside(mover, start, order, goal, rank):
                    yield [*first, *aside, goal]


def _aside(
    mover: Mover, rooms: Sequence[Room], booms: Sequence[int], goal: int, rank: int
) -> list[int]:
    """A park for each of `booms`: the nearest that leaves `goal` free, or one further off."""
    stances, after = mover.stances, list(rooms)
    for boom in booms:
        here = after[boom]
        assert isinstance(here, int)
        parks = [p for p in stances.parks(boom).tolist() if not _is_taken(mover, [*after, goal], p)]
        if parks:
            nearest = np.argsort(stances.travel[here, parks], kind="stable")
            after[boom] = parks[nearest[rank * (len(parks) - 1) // (_PARKS_TRIED - 1)]]
        elif stances.clash[goal, here]:
            return []
    return [room for boom in booms if isinstance(room := after[boom], int)]
