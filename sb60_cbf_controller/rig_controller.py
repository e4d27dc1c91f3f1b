"""A controller for each boom of a rig. They take turns, and each keeps clear of the others' claims.

docs/rigs.md has the argument.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sb60_cbf_controller import tick
from sb60_cbf_controller.claim import Claim, stake_claim
from sb60_cbf_controller.controller import Controller
from sb60_core.actuator import PLANT_STEP
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.records import box
from sb60_core.reference import Reference
from sb60_core.telemetry import State, Status
from sb60_description.margins.booms import limbs_at
from sb60_description.margins.table import moving_capsules
from sb60_description.rig import Neighbours
from sb60_description.scene import Scene

_DOZING = 1e-6  # rad/s or m/s; a command below this does nothing that a later tick could not


class BoomController(Controller):
    """With `keeps_station`, a boom that leaks holds its place between hops too."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        super().__init__(scene, settings)
        self.scene, self.work = self._filter.scene, self._filter.work
        self.keeps_station = False
        self._leaks = settings.identified.given
        self._station: Reference | None = None

    @property
    def sees(self) -> bool:
        """Whether its joints are measured, and believed."""
        is_blind = self._measurement.fault or self._filter.fault
        return not is_blind and self.status.state is not State.WAITING

    @property
    def positions(self) -> Array:
        return self._filter.measured

    def time_to_doze(self) -> float:
        """Seconds for which ticks would change nothing, if the boom is left alone."""
        hop, state = self._hop, self.status.state
        if self._leaks or abs(self._filter.command).max() > _DOZING or state is State.JOGGING:
            return 0.0
        if not hop or self._halt or self._paused:
            return np.inf
        return hop.reference.duration - hop.clock if state is State.HOLDING else 0.0

    def doze(self, seconds: float) -> None:
        """Let them pass between two ticks, with the valves shut."""
        self._last_step = (self._last_step or 0) + round(seconds / PLANT_STEP)
        if self._hop and self.status.state is State.HOLDING:
            self._hop.clock += seconds

    def _stand(self, elapsed: int, age: int) -> tuple[State, str]:
        is_free = not (self._hop or self._halt or self._paused)
        if not (self.keeps_station and self._leaks and is_free and self.sees):
            return super()._stand(elapsed, age)
        if self.status.state is not State.IDLE:
            self._station = None
        if not self._station and self.at_rest:
            q = self.positions[None].copy()
            trace = self.scene.boom.trace(q)
            pose = trace.tips, trace.orientations, np.zeros((1, 6))
            self._station = Reference.build(np.zeros(1), *pose, q)
        if not self._station:
            return super()._stand(elapsed, age)
        self._filter.run(tick.TRACK, self._station.knots, 0.0, elapsed, age)
        return State.IDLE, "keeping its place"


class RigController:
    """`scenes` has one for each boom, in the rig's order. Hops and requests go to `booms[index]`.

    No boom moves until all have been measured. `statuses` is a new tuple after each change.
    """

    def __init__(self, scenes: Sequence[Scene], settings: Settings) -> None:
        self.booms = [BoomController(one, settings.of_boom(one.boom.label)) for one in scenes]
        self.statuses = self._own = tuple(boom.status for boom in self.booms)
        near = [Neighbours(boom.scene) for boom in self.booms]
        self._claims = [_Claimant(boom, self.booms, near) for boom in self.booms if near[0].booms]
        self._unseen = set(range(len(self._claims)))

    @property
    def at_rest(self) -> bool:
        return all(boom.at_rest for boom in self.booms)

    def keep_stations(self, keep: bool) -> None:
        for boom in self.booms:
            boom.keeps_station = keep

    def measure(self, index: int, time: float, positions: Array) -> None:
        """Take a whole state of one boom, sampled at `time`."""
        if self._unseen:
            if np.isfinite(positions).all():
                self._claims[index].stand(time, positions)
                self._unseen.discard(index)
            if not self._unseen:
                for boom, claim in zip(self.booms, self._claims, strict=True):
                    boom.measure(*claim.first_state)
        else:
            self.booms[index].measure(time, positions)

    def step(self, now: float) -> list[Array]:
        """The joint velocities to send to each boom, as live views."""
        if not self._claims:
            boom = self.booms[0]
            command = boom.step(now)
            if boom.status is not self.statuses[0]:
                self.statuses = (boom.status,)
            return [command]
        commands, has_news = [], False
        for boom, claim, last in zip(self.booms, self._claims, self._own, strict=True):
            commands.append(boom.step(now))
            if not self._unseen:
                claim.stake()
            has_news |= boom.status is not last or last.state.is_failure
        if has_news:
            self._own = tuple(boom.status for boom in self.booms)
            if (statuses := tuple(map(self._located, self.booms, self.statuses))) != self.statuses:
                self.statuses = statuses
        return commands

    @staticmethod
    def _located(boom: BoomController, last: Status) -> Status:
        """A boom that has failed says where it came to rest, since the others go on round it."""
        status = boom.status
        if not status.state.is_failure:
            return status
        if last.positions and (last.state, last.hops_started) == (
            status.state,
            status.hops_started,
        ):
            return replace(status, positions=last.positions)
        rests = boom.sees and boom.at_rest
        return replace(status, positions=tuple(boom.positions.tolist())) if rests else status


class _Claimant:
    """Writes one boom's claim to the records that the others' scenes read."""

    def __init__(
        self, boom: BoomController, booms: list[BoomController], near: list[Neighbours]
    ) -> None:
        self._boom, own, self._claim = boom, boom.scene.boom, Claim.new()
        self.first_state = 0.0, np.zeros(DOF)
        self._limbs, capsules = limbs_at(own, own.home), moving_capsules(own)
        self._claim.capsules[: len(capsules)] = capsules
        self._records = box(boom.scene.record), box(boom.work), box(self._claim), self._limbs
        self._firm, self._stands = [], True
        for other, neighbours in zip(booms, near, strict=True):
            if other is not boom:
                neighbours.show(own.index, self._limbs)
                self._firm.append(other.work.guards.firm[neighbours.rows[own.index]])
        stake_claim(*self._records, True)  # loads the kernel before the first tick

    def stand(self, time: float, positions: Array) -> None:
        """The boom is at rest at `positions`, as it is before its first tick."""
        self.first_state = time, np.array(positions)
        self._claim.middle[:] = positions
        stake_claim(*self._records, False)

    def stake(self) -> None:
        """A fat claim must not pass for a boom that started too close, and lower a floor."""
        stands = stake_claim(*self._records, self._boom.sees)
        if stands != self._stands:
            self._stands = stands
            for rows in self._firm:
                rows[:] = not stands
