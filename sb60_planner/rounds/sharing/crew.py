"""What the foreman knows of one boom: where it is, what it was given, and what room is its own."""

from dataclasses import dataclass

import numpy as np

from sb60_core.joints import Array
from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Hop
from sb60_planner.rounds.sharing.moves import Room


@dataclass
class Hand:
    stance: int  # at which it stands, or to which it is on its way
    hop: Hop | None = None  # until that is finished
    has_arrived: bool = True
    given: int = 0  # hops
    is_held: bool = False  # by an operator
    fault: str = ""  # why it is out of work for the rest of the set-up
    wreck: Array | None = None  # then, every configuration at which it may stand
    waits_for: int | None = None

    @property
    def is_free(self) -> bool:
        return not (self.hop or self.is_held or self.fault)

    @property
    def is_moving(self) -> bool:
        return not (self.has_arrived or self.is_held or self.fault)

    @property
    def room(self) -> Room:
        """A path stays its boom's own until the boom reports its arrival, however long it takes."""
        if self.wreck is not None:
            return self.wreck
        return self.hop.reference.postures if self.hop and not self.has_arrived else self.stance

    def take(self, stance: int, hop: Hop) -> None:
        self.stance, self.hop, self.has_arrived, self.waits_for = stance, hop, False, None
        self.given += 1

    def hear(self, status: Status) -> bool:
        """True if its hop has just been finished."""
        self.is_held = status.state in (State.PAUSED, State.JOGGING)
        has_finished = bool(self.hop) and status.hops_finished >= self.given
        is_there = status.state is State.HOLDING and status.hops_started >= self.given
        self.has_arrived |= has_finished or is_there
        if has_finished:
            self.hop = None
        return has_finished

    def fail(self, status: Status, q: Array) -> None:
        """`q` is the configuration of its stance."""
        if status.positions is not None:
            self.wreck = np.array([status.positions])
        elif not self.fault:
            self.wreck = q[None] if isinstance(room := self.room, int) else room
        self.fault, self.hop = self.fault or f"{status.state.name.lower()}: {status.reason}", None
