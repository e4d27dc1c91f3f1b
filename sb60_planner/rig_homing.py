"""Join an executive, which starts from home, to real booms, which may stand anywhere."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sb60_core.errors import Sb60Error
from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Hop
from sb60_description.rig import Neighbours
from sb60_description.scene import Scene
from sb60_description.steps import PARK, Step
from sb60_planner.executive import Executive
from sb60_planner.homing import way_home


class Homing:
    """Takes the booms home one by one before `work`, and with `returns` after it too.

    `starts` (booms, 8) is where they stand; within `tolerance` of home counts as there.
    """

    def __init__(
        self,
        work: Executive,
        scenes: Sequence[Scene],
        settings: Settings,
        starts: Array,
        tolerance: float,
        returns: bool,
    ) -> None:
        self._work, self._scenes, self._settings = work, scenes, settings
        self._at, self._tolerance, self._returns = np.array(starts), tolerance, returns
        self._given = [0] * len(scenes)  # hops home before the work, which it is not told of
        self._under_way: tuple[int, int] | None = None  # a boom, and the count that ends its hop
        self._has_begun = self.is_done = False

    @property
    def progress(self) -> float:
        return self._work.progress

    def answer(self, now: float, statuses: Sequence[Status]) -> Sequence[Step]:
        if self._under_way:
            boom, count = self._under_way
            if (status := statuses[boom]).state.is_failure:
                raise Sb60Error(f"{status.state.name.lower()} on the way home: {status.reason}")
            if status.hops_finished < count:
                return ()
            self._under_way = None
        if not self._has_begun:
            if step := self._next_home(statuses):
                self._given[step.boom] += 1
                return [step]
            self._has_begun = True
        steps = [] if self._work.is_done else list(self._work.answer(now, self._told(statuses)))
        for step in steps:
            if step.hop:
                self._at[step.boom] = step.hop.reference.postures[-1]
        if self._work.is_done:
            is_sound = not any(status.state.is_failure for status in statuses)
            step = self._next_home(statuses) if self._returns and is_sound else None
            steps, self.is_done = steps + ([step] if step else []), not step
        return steps

    def _told(self, statuses: Sequence[Status]) -> list[Status]:
        return [
            replace(
                Status(State.IDLE, "")
                if given and status.hops_started == given and status.state is State.HOLDING
                else status,
                hops_started=status.hops_started - given,
                hops_finished=status.hops_finished - given,
            )
            for status, given in zip(statuses, self._given, strict=True)
        ]

    def _next_home(self, statuses: Sequence[Status]) -> Step | None:
        """For the first boom that is away and has a clear way, with the others where they are."""
        homes = np.array([scene.boom.home for scene in self._scenes])
        away = np.flatnonzero(abs(self._at - homes).max(axis=1) > self._tolerance).tolist()
        for boom in away:
            if hop := self._way_home(boom):
                self._at[boom] = homes[boom]
                self._under_way = boom, statuses[boom].hops_finished + 1
                return Step(boom, PARK, hop)
        if away:
            raise Sb60Error("no boom has a clear path home from where they stand; jog them apart")
        return None

    def _way_home(self, boom: int) -> Hop | None:
        scene = self._scenes[boom]
        near = Neighbours(scene)
        for other in near.booms:
            near.place(other, self._at[other])
        if scene.margins(scene.boom.home).min() < 0:
            return None
        try:
            hop = way_home(self._at[boom], scene, self._settings.of_boom(scene.boom.label))
        except Sb60Error:
            return None
        return replace(hop, boom=boom)
