"""The executive of a rig's round: it gives each boom that is free a hole, and the way to it.

A boom gets a path only if that is clear of all room that the others have, so no delay can bring two
together. Nobody waits but for a boom that is at work or with an operator. When none is, the foreman
either finds moves that end at a hole or gives the holes up, so the set-up always ends.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sb60_core.telemetry import Status
from sb60_description.itinerary import Hop
from sb60_description.steps import DRILLED, FAILED, LEFT, PARK, VISIT, WAIT, Step
from sb60_planner.drilling import expected_times
from sb60_planner.rounds.sharing.clearing import Script, clear_way
from sb60_planner.rounds.sharing.crew import Hand
from sb60_planner.rounds.sharing.moves import Mover, Room
from sb60_planner.rounds.sharing.rota import Rota
from sb60_planner.rounds.visits import HOME

NO_PATH = "the boom is clear at the hole, but no clear path to it was found"
_MOVES, _HOTTEST = 400, 2.0  # of sharing anew: moves a hole, and the temperature in seconds
_TRIED = 10  # stances to which a path is looked for, before a boom waits
_AT_A_HOLE = 3  # of them
_PAUSE = 3  # holes' times for which an operator is taken to keep a boom


class Foreman:
    """Drills the holes of `share`, which has the stance planned for each, if any, in their order.

    With `in_order`, no hole is begun before those ahead of it in `share`.
    """

    def __init__(
        self, mover: Mover, share: Mapping[int, int | None], in_order: bool = False
    ) -> None:
        self._mover, self._stances, self._in_order = mover, mover.stances, in_order
        site = self._stances.sites[0]
        self._holes, self._settings = site.holes, site.settings
        self._labels = [each.boom.label for each in self._stances.sites]
        self._seconds = expected_times(site.holes, site.settings)
        self._hands = [Hand(boom) for boom in range(len(self._labels))]
        self._open, self._rota = list(share), Rota([self._stances], self._seconds)
        for stance in share.values():
            if stance is not None:
                self._rota.add(0, stance)
        self._usable, self._is_stale = self._stances.drills.copy(), None in share.values()
        self._script: Script = []
        self.is_done, self.progress = False, 0.0

    def answer(self, now: float, statuses: Sequence[Status]) -> Sequence[Step]:
        steps = [step for boom, status in enumerate(statuses) for step in self._hear(boom, status)]
        if self._script:
            steps += self._go_on()
        while not self._script and (step := self._next()):
            steps.append(step)
        if self._open and not self._script and not any(hand.hop for hand in self._hands):
            steps += self._clear_or_give_up()
        self.is_done = not self._open and not any(hand.hop for hand in self._hands)
        return [*steps, *self._waits()]

    def _hear(self, boom: int, status: Status) -> Iterator[Step]:
        hand, stances = self._hands[boom], self._stances
        hole, hop, was_held = int(stances.hole[hand.stance]), hand.hop, hand.is_held
        if not hand.fault and hand.hear(status) and hop and hole != HOME:
            self.progress += hop.reference.duration
            yield Step(boom, DRILLED, hole=self._holes[hole].id)
        self._is_stale |= hand.is_held != was_held
        if not status.state.is_failure or (hand.fault and status.positions is None):
            return
        was_at_work = hand.hop and hole != HOME
        hand.fail(status, stances.q[hand.stance])
        if was_at_work and hand.has_arrived:
            yield Step(boom, FAILED, hole=self._holes[hole].id, cause=hand.fault)
        elif was_at_work:
            self._open.insert(0, hole)
        self._usable, self._script, self._is_stale = stances.drills.copy(), [], True
        for index, each in enumerate(self._hands):
            if each.wreck is not None:
                self._usable &= (stances.boom != index) & ~stances.barred_by(index, each.wreck)

    def _next(self) -> Step | None:
        """A hole for the first free boom that can get to one."""
        rooms = self._rooms()
        for boom, hand in enumerate(self._hands):
            if not hand.is_free or not len(goals := self._goals(boom)):
                continue
            is_brief = any(each.is_moving for each in self._hands)  # that path is soon free again
            for goal in goals[: 1 if is_brief else _TRIED]:
                if hop := self._mover.hop(rooms, goal):
                    return self._give(goal, hop)
        return None

    def _goals(self, boom: int) -> list[int]:
        """The stances that `boom` may take now, best first."""
        taken = [hand.stance for hand in self._hands if not hand.fault]
        wanted = self._wanted(self._open[:1] if self._in_order else self._open)
        free = wanted & (self._stances.boom == boom) & ~self._stances.clash[taken].any(axis=0)
        if not free.any():
            return []
        lanes = [self._rota.lane(0, each) for each in range(len(self._hands))]
        is_uneven = max(map(len, lanes)) - len(lanes[boom]) > 1
        if self._is_stale or is_uneven or not lanes[boom] or not free[lanes[boom][0]]:
            self._share_anew()
        return self._ranked(boom, np.flatnonzero(free))

    def _wanted(self, holes: Sequence[int]) -> np.ndarray:
        is_open = np.zeros(len(self._holes), bool)
        is_open[holes] = True
        return self._usable & is_open[self._stances.hole]

    def _share_anew(self) -> None:
        usual = self._seconds.mean() + 1.0
        starts = [usual * (_PAUSE * hand.is_held + 0.5 * bool(hand.hop)) for hand in self._hands]
        moves = round(_MOVES * min(len(self._open), 40) * self._settings.search.effort)
        heads, seed = [hand.stance for hand in self._hands], self._settings.seed
        self._rota.improve([self._wanted(self._open)], moves, _HOTTEST, seed, heads, starts)
        self._is_stale = False

    def _ranked(self, boom: int, rows: np.ndarray) -> list[int]:
        """Its own next stance, its own holes in turn, and then the nearest of the others'."""
        stances, lane = self._stances, self._rota.lane(0, boom)
        turns = np.full(len(self._holes), len(lane))
        turns[stances.hole[lane]] = range(len(lane))
        travel = stances.travel[self._hands[boom].stance, rows]
        is_cut_off = self._mover.ways(self._rooms(), boom)[rows] < 0
        order = np.lexsort((travel, ~np.isin(rows, lane), turns[stances.hole[rows]], is_cut_off))
        seen: dict[int, list[int]] = {}
        for row, hole in zip(rows[order].tolist(), stances.hole[rows[order]].tolist(), strict=True):
            seen.setdefault(hole, []).append(row)
        # Stances that are much alike fail alike.
        return [row for at in seen.values() for row in at[:: -(-len(at) // _AT_A_HOLE)]]

    def _give(self, stance: int, hop: Hop, other: int | None = None) -> Step:
        hole = int(self._stances.hole[stance])
        if hole != HOME:
            self._open.remove(hole)
            self._rota.drop(hole)
            hop = replace(hop, reference=hop.reference.with_hold(self._seconds[hole]))
        self._hands[hop.boom].take(stance, hop)
        return (
            Step(hop.boom, PARK, hop, other=other) if hole == HOME else Step(hop.boom, VISIT, hop)
        )

    def _go_on(self) -> list[Step]:
        """The script's next move, once the last has ended."""
        (stance, hop), served = self._script[0], self._script[-1][1].boom
        if any(hand.hop for hand in self._hands) or not self._hands[hop.boom].is_free:
            return []
        del self._script[0]
        return [self._give(stance, hop, None if served == hop.boom else served)]

    def _clear_or_give_up(self) -> list[Step]:
        free = [boom for boom, hand in enumerate(self._hands) if hand.is_free]
        wanted = self._wanted(self._open[:1] if self._in_order else self._open)
        goals = [self._ranked(b, np.flatnonzero(wanted & (self._stances.boom == b))) for b in free]
        turns = [own[turn] for turn in range(len(wanted)) for own in goals if turn < len(own)]
        for thorough, tried in ((False, turns), (True, turns[: len(free)])):
            for goal in tried:
                if script := clear_way(self._mover, self._rooms(), free, goal, thorough):
                    self._script = script
                    return self._go_on()
        if any(hand.is_held and not hand.fault for hand in self._hands):
            return []
        lost = self._open[:1] if self._in_order else list(self._open)
        steps = [self._give_up(hole) for hole in lost]
        return steps + (self._clear_or_give_up() if self._open else [])

    def _give_up(self, hole: int) -> Step:
        self._open.remove(hole)
        booms = self._stances.boom[self._stances.drills & (self._stances.hole == hole)].tolist()
        out = [boom for boom, hand in enumerate(self._hands) if hand.fault]
        cause = NO_PATH
        if out:
            how = "no other reaches it" if set(booms) <= set(out) else "stands in the way"
            cause = (
                f"the {self._labels[out[0]]} boom stopped ({self._hands[out[0]].fault}), and {how}"
            )
        return Step(booms[0] if booms else 0, LEFT, hole=self._holes[hole].id, cause=cause)

    def _waits(self) -> Iterator[Step]:
        """Say for whom each free boom stands, if that is news."""
        busy = [boom for boom, hand in enumerate(self._hands) if hand.hop or hand.is_held]
        wanted = self._wanted(self._open)
        for boom, hand in enumerate(self._hands):
            if hand.is_free and busy:
                own = np.flatnonzero(wanted & (self._stances.boom == boom))
                other = max(
                    busy, key=lambda b: self._stances.clash[self._hands[b].stance, own].sum()
                )
                if other != hand.waits_for:
                    hand.waits_for = other
                    yield Step(boom, WAIT, other=other)

    def _rooms(self) -> list[Room]:
        return [hand.room for hand in self._hands]
