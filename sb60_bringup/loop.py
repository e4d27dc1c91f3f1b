"""Run a planned job in one process: the classes of the nodes, called in turn."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from sb60_analysis.digest import Digest
from sb60_analysis.recording import Recording
from sb60_analysis.summary import bag_name
from sb60_cbf_controller.controller import Controller
from sb60_core.actuator import PLANT_STEP
from sb60_core.errors import Sb60Error
from sb60_core.joints import DOF
from sb60_core.parameters import Settings
from sb60_core.telemetry import TELEMETRY, TELEMETRY_SIZE, Samples, Status
from sb60_description.boom import Boom
from sb60_description.itinerary import Hop, Itinerary
from sb60_description.scene import Scene
from sb60_planner.jobs import tour_settings
from sb60_sim.plant import Plant

Progress = Callable[[float], None]  # takes the planned seconds done so far

_BLOCK = 2000  # ticks that are recorded at once, when nothing paces the run
_PACED_BLOCK = 0.2  # s of wall time for a block when something does


class ClosedLoop:
    """The controller and the plant on a list of hops, until the boom rests at the end of them."""

    def __init__(
        self,
        scene: Scene,
        settings: Settings,
        hops: tuple[Hop, ...],
        start: np.ndarray | None = None,
    ) -> None:
        if hops and hops[0].profile:  # as they were planned
            settings = tour_settings(settings, hops[0].profile, [hop.target for hop in hops])
        self.controller = Controller(scene, settings)
        self.plant = Plant(scene.boom, settings, start)
        self.ended = False
        self._hops = hops
        self._sent = 0
        self._period_steps = round(settings.period / PLANT_STEP)
        self._elapsed = np.cumsum([0.0, *(hop.reference.duration for hop in hops)])

    @property
    def progress(self) -> float:
        """Seconds of the references that are behind."""
        status = self.controller.status
        under_way = status.hops_started > status.hops_finished
        clock = max(self.controller.telemetry["clock"], 0.0) if under_way else 0.0
        return float(self._elapsed[status.hops_finished] + clock)

    def run(self, most_ticks: int, recording: Recording | None = None) -> Samples:
        """Run on for up to `most_ticks`. `recording` gets the references and statuses."""
        controller, plant = self.controller, self.plant
        states, telemetry = np.empty((most_ticks, 2 * DOF)), np.empty((most_ticks, TELEMETRY_SIZE))
        margins = np.empty((most_ticks, len(controller.margins)))
        readings = None if plant.exact else np.full((most_ticks, DOF), np.nan)
        status, count = controller.status, 0
        over = self._is_over(status)
        while count < most_ticks and not self.ended:
            now = plant.time
            if not over and status.hops_finished == self._sent:
                reference = self._hops[self._sent].reference
                controller.follow(reference)
                self._sent += 1
                if recording:
                    recording.add_reference(now, reference)
            if readings is None:
                controller.measure(now, plant.positions)
            elif (measured := plant.read()) is not None:
                controller.measure(now, measured)
                readings[count] = measured
            plant.command(controller.step(now))
            states[count], margins[count] = plant.state, controller.margins
            telemetry[count] = controller.telemetry_row
            count += 1
            self.ended = over and controller.at_rest
            if controller.status is not status:
                status = controller.status
                over = self._is_over(status)
                if recording:
                    recording.add_status(now, status)
            plant.advance(self._period_steps)
        rows = telemetry[:count].view(TELEMETRY)[:, 0]
        positions, velocities = states[:count, :DOF], states[:count, DOF:]
        sensed = None if readings is None else received(rows["time"], readings[:count])
        return Samples(
            rows["time"], positions, velocities, rows["command"], margins[:count], rows, sensed
        )

    def _is_over(self, status: Status) -> bool:
        return status.state.is_failure or status.hops_finished == len(self._hops)


def received(times: np.ndarray, readings: np.ndarray) -> Samples:
    """The readings that were not lost, which are NaN."""
    kept = ~np.isnan(readings[:, 0])
    return Samples(times[kept], readings[kept])


def run_in_process(
    itinerary: Itinerary,
    boom: Boom,
    settings: Settings,
    out: Path,
    speed: float | None,
    progress: Progress,
) -> tuple[list[Digest], str]:
    """A digest for each set-up that ran, and why recording failed, if it did.

    Ctrl-C and SIGTERM brake the boom and close the bag.
    """
    digests: list[Digest] = []
    done = 0.0
    block = _BLOCK if speed is None else int(_PACED_BLOCK * speed / settings.period)
    with caught_signals() as signals:
        for index, setup in enumerate(itinerary.setups):
            scene = itinerary.scene(boom, settings, index)
            loop = ClosedLoop(scene, settings, setup.hops)
            recording = Recording(
                out / bag_name(itinerary, index), scene, settings, itinerary, index
            )
            began = time.monotonic()
            try:
                while not loop.ended:
                    if signals:
                        loop.controller.abort(f"interrupted by {signals[0].name}")
                    recording.add_samples(loop.run(min(max(block, 1), _BLOCK), recording))
                    progress(done + loop.progress)
                    if speed and not signals:
                        time.sleep(max(began + loop.plant.time / speed - time.monotonic(), 0))
                digests.append(recording.close())
            except Sb60Error as error:
                return [*digests, salvage(recording)], str(error)
            done += loop.progress
            if loop.controller.status.state.is_failure:
                break
    return digests, ""


def salvage(recording: Recording) -> Digest:
    with suppress(Sb60Error):
        recording.close()
    return recording.digest


@contextmanager
def caught_signals() -> Iterator[list[signal.Signals]]:
    """Collect SIGINT and SIGTERM in place of dying of them."""
    caught: list[signal.Signals] = []
    in_main = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, lambda number, _: caught.append(signal.Signals(number)))
        for number in ((signal.SIGINT, signal.SIGTERM) if in_main else ())
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
