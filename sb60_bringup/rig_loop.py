"""An executive, the controllers and the plants of one set-up, called in turn."""

from collections.abc import Sequence

import numpy as np

from sb60_analysis.recorder.recording import Recording
from sb60_analysis.recorder.standstill import CALM_AFTER, SAMPLE_PERIOD, WAKE_BEFORE
from sb60_cbf_controller.rig_controller import RigController
from sb60_core.actuator import PLANT_STEP
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.telemetry import TELEMETRY, TELEMETRY_SIZE, Samples, Status
from sb60_description.scene import Scene
from sb60_planner.executive import Executive, Playlist, ask, is_news, is_plain
from sb60_sim.rig_plant import RigPlant


class RigLoop:
    """Runs until the executive is done and every boom rests. `scenes` has one for each boom.

    If it `dozes`, then while all booms stand and none leaks it ticks only as often as a bag keeps
    a sample.
    """

    def __init__(
        self,
        scenes: Sequence[Scene],
        settings: Settings,
        executive: Executive,
        starts: Sequence[Array | None] | None = None,
        dozes: bool = True,
    ) -> None:
        self.executive, self.controllers = executive, RigController(scenes, settings)
        self.plants = RigPlant([scene.boom for scene in scenes], settings, starts)
        self.ended, self._dozes = False, dozes
        self._is_plain = is_plain(executive, len(scenes))
        self.controllers.keep_stations(not self._is_plain)
        self._period_steps = round(settings.period / PLANT_STEP)
        self._answered: Sequence[Status] = ()
        self._is_over, self._calm_at = False, np.inf

    @property
    def progress(self) -> float:
        """Planned seconds that are behind."""
        clocks = [
            float(boom.telemetry["clock"])
            for boom, status in zip(self.controllers.booms, self._answered, strict=False)
            if isinstance(self.executive, Playlist) and status.hops_started > status.hops_finished
        ]
        return self.executive.progress + max([0.0, *clocks])

    def abort(self, reason: str) -> None:
        for boom in self.controllers.booms:
            boom.abort(reason)

    def run_booms(self, most_ticks: int, recording: Recording | None = None) -> list[Samples]:
        """Run on for up to `most_ticks`. `recording` gets the steps, references and statuses."""
        controllers, plants, exact = self.controllers, self.plants, self.plants.exact
        logs = [_Log(most_ticks, len(boom.margins), exact) for boom in controllers.booms]
        parts = list(zip(controllers.booms, plants.plants, logs, strict=True))
        truth = [plant.positions for plant in plants.plants]
        statuses, has_changed, count = controllers.statuses, True, 0
        while count < most_ticks and not self.ended:
            now = plants.time
            if has_changed and is_news(statuses, self._answered):
                self._answer(now, recording)
            for index, reading in enumerate(truth if exact else plants.read() or ()):
                controllers.measure(index, now, reading)
                if not exact:
                    logs[index].readings[count] = reading
            for (boom, plant, log), command in zip(parts, controllers.step(now), strict=True):
                plant.command(command)
                log.states[count], log.margins[count] = plant.state, boom.margins
                log.telemetry[count] = boom.telemetry_row
                plant.advance(self._period_steps)
            count += 1
            self.ended = self._is_over and controllers.at_rest
            if has_changed := controllers.statuses is not statuses:
                statuses = controllers.statuses
                if recording:
                    recording.add_status(now, *statuses)
            elif now >= self._calm_at and exact:
                self._doze()
        return [log.samples(count) for log in logs]

    def _answer(self, now: float, recording: Recording | None) -> None:
        self._answered = self.controllers.statuses
        steps, self._is_over = ask(self.executive, now, self._answered)
        for step in steps:
            if recording and not self._is_plain:
                recording.add_step(now, step)
            if step.hop:
                self.controllers.booms[step.boom].follow(step.hop.reference)
                if recording:
                    recording.add_reference(now, step.hop.reference, step.boom)
        if self._is_over:
            self.controllers.keep_stations(False)
        self._calm_at = now + CALM_AFTER if self._dozes and not self._is_plain else np.inf

    def _doze(self) -> None:
        if (
            min(boom.time_to_doze() for boom in self.controllers.booms)
            > WAKE_BEFORE + SAMPLE_PERIOD
        ):
            steps = round(SAMPLE_PERIOD / PLANT_STEP / self._period_steps - 1) * self._period_steps
            for boom, plant in zip(self.controllers.booms, self.plants.plants, strict=True):
                boom.doze(steps * PLANT_STEP)
                plant.command(np.zeros(DOF))
                plant.advance(steps)


class _Log:
    """One boom's ticks of a block."""

    def __init__(self, ticks: int, margins: int, exact: bool) -> None:
        self.states, self.margins = np.empty((ticks, 2 * DOF)), np.empty((ticks, margins))
        self.telemetry = np.empty((ticks, TELEMETRY_SIZE))
        self.readings, self._exact = np.full((0 if exact else ticks, DOF), np.nan), exact

    def samples(self, count: int) -> Samples:
        rows = self.telemetry[:count].view(TELEMETRY)[:, 0]
        readings = None if self._exact else self.readings[:count]
        return logged(rows, self.states[:count], readings, self.margins[:count])


def logged(
    ticks: np.ndarray, states: Array, readings: Array | None, margins: Array | None = None
) -> Samples:
    """`states` are the plant's. A reading that was lost is NaN, and is left out."""
    times, sensed = ticks["time"], None
    if readings is not None:
        received = ~np.isnan(readings[:, 0])
        sensed = Samples(times[received], readings[received])
    positions, velocities = states[:, :DOF], states[:, DOF:]
    return Samples(times, positions, velocities, ticks["command"], margins, ticks, sensed)
