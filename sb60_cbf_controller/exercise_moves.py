"""Choose test moves that are clear for any valve within the envelope of `settings.exercise`.

A move is a short pulse from rest. No valve takes a joint further than its top speed times the area
of the pulse, so the boom stays in a box of joint values, which is checked before it sets out.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_description.scene import Scene

_RANGE_ROOM = 0.01  # share of a range that is kept from its end
_SAMPLES = 400  # in a box, beside its corners
_MOST_ROOM_MOVES = 4


@dataclass(frozen=True)
class Pulse:
    """It rises within `rise`, if the acceleration limit allows, and falls at that limit."""

    level: float  # share of full command
    hold: float  # s
    rise: float = 0.0  # s


# The slow ramp finds the deadband, and shows a joint that is wired backwards at low speed.
_ALONE = (Pulse(0.45, 0.0, 2.5), Pulse(0.3, 1.0), Pulse(0.5, 0.8), Pulse(0.75, 0.6), Pulse(1, 0.45))
_TOGETHER = (Pulse(1, 0.5), Pulse(0.85, 0.6)) * 3  # for the pump
_MAKE_ROOM = Pulse(0.75, 0.4)


@dataclass(frozen=True)
class Move:
    signs: Array  # -1, 0 or 1 for each joint
    pulse: Pulse
    slew: float  # the most that the share of full command changes in a second
    travel: Array  # the furthest that each joint can get

    @property
    def rise(self) -> float:
        return max(self.pulse.rise, self.pulse.level / self.slew)


class Moves:
    """`where` gives the joints, which are at rest whenever the next move is asked for."""

    def __init__(self, scene: Scene, settings: Settings, where: Callable[[], Array]) -> None:
        boom = scene.boom
        self._scene, self._envelope, self._where = scene, settings.exercise, where
        self._rate, self._acceleration = boom.rates("task2")
        self._joints = np.flatnonzero(boom.upper > boom.lower).tolist()
        self._inside = np.random.default_rng(0).random((_SAMPLES, DOF))
        self.cramped: set[int] = set()  # joints for which a move had no room
        self.done = 0.0  # share of the moves

    def __iter__(self) -> Iterator[Move]:
        self._start = self._where()
        alone = list(itertools.product(self._joints, _ALONE))
        share = 1 / (2 * len(alone) + len(_TOGETHER))
        for joint, pulse in alone:
            yield from self._both_ways(joint, pulse)
            self.done += 2 * share
        for pulse in _TOGETHER:
            yield from self._together(pulse)
            self.done += share

    def _both_ways(self, joint: int, pulse: Pulse) -> Iterator[Move]:
        back = self._back(joint) * np.eye(DOF)[joint]
        ways, room_moves = [back, -back], 0
        while ways:
            if move := self._first_clear(ways, [pulse]):
                ways = [way for way in ways if way is not move.signs]
            elif room_moves < _MOST_ROOM_MOVES and (
                move := self._first_clear([-ways[0]], [_MAKE_ROOM, _shorter(_MAKE_ROOM, 0.25)])
            ):
                room_moves += 1
            elif not (move := self._first_clear([ways.pop(0)], [_shorter(pulse, 0.3)])):
                self.cramped.add(joint)
                continue
            yield move

    def _together(self, pulse: Pulse) -> Iterator[Move]:
        """As many joints as there is room for."""
        signs, move = np.zeros(DOF), None
        for joint in self._joints:
            back = self._back(joint) * np.eye(DOF)[joint]
            if wider := self._first_clear([signs + back, signs - back], [pulse]):
                signs, move = wider.signs, wider
        if move:
            yield move

    def _back(self, joint: int) -> float:
        """The direction in which the joint's start lies."""
        return -1.0 if self._where()[joint] > self._start[joint] else 1.0

    def _first_clear(self, ways: list[Array], pulses: list[Pulse]) -> Move | None:
        moves = (self._move(signs, pulse) for pulse in pulses for signs in ways)
        return next(filter(self._is_clear, moves), None)

    def _move(self, signs: Array, pulse: Pulse) -> Move:
        slew = float((self._acceleration / self._rate)[signs != 0].min())
        fall = pulse.level / slew
        seconds = (max(pulse.rise, fall) + fall) / 2 + pulse.hold + self._envelope.overrun_time
        top_speed = self._envelope.top_speed * self._rate
        return Move(signs, pulse, slew, signs * top_speed * pulse.level * seconds)

    def _is_clear(self, move: Move) -> bool:
        boom, here, moving = self._scene.boom, self._where(), move.signs != 0
        room, reach = _RANGE_ROOM * (boom.upper - boom.lower), self._envelope.reach * self._rate
        lowest = np.maximum(boom.lower + room, self._start - reach)
        highest = np.minimum(boom.upper - room, self._start + reach)
        end = here + move.travel
        if (end < lowest)[move.signs < 0].any() or (end > highest)[move.signs > 0].any():
            return False
        corners = list(itertools.product(*[(0, 1) if moves else (0,) for moves in moving]))
        margins = self._scene.margins(here + move.travel * np.vstack([corners, self._inside]))
        # A margin that is less than the clearance already must not shrink.
        floors = np.minimum(margins[0], self._envelope.clearance)
        return bool((margins >= floors - 1e-9).all())


def _shorter(pulse: Pulse, share: float) -> Pulse:
    return replace(pulse, hold=share * pulse.hold, rise=share * pulse.rise)
