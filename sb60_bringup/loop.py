"""Run a planned job in one process: the classes of the nodes, called in turn."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from sb60_analysis.metrics.digest import Digest
from sb60_analysis.metrics.summary import bag_name
from sb60_analysis.recorder.recording import Recording
from sb60_bringup.pacing import caught_signals, record
from sb60_bringup.rig_loop import RigLoop
from sb60_core.parameters import Settings
from sb60_core.telemetry import Samples
from sb60_description.boom import Boom
from sb60_description.itinerary import Hop, Itinerary
from sb60_description.rig import Rig, scenes_of
from sb60_description.scene import Scene
from sb60_planner.executive import Playlist, ends_run
from sb60_planner.jobs import tour_settings
from sb60_planner.round_executive import executive_for

Progress = Callable[[float], None]  # takes the planned seconds done so far


class ClosedLoop(RigLoop):
    """The controller and the plant on a list of hops, until the boom rests at the end of them.

    In a rig, `controller`, `plant`, `start` and the samples are those of the scene's boom.
    """

    def __init__(
        self,
        scene: Scene,
        settings: Settings,
        hops: tuple[Hop, ...],
        start: np.ndarray | None = None,
    ) -> None:
        scenes = scenes_of(scene)
        self._own = own = scenes.index(scene)
        starts = [start if each is scene else None for each in scenes]
        super().__init__(scenes, _as_planned(settings, hops), Playlist(hops), starts)
        self.controller, self.plant = self.controllers.booms[own], self.plants.plants[own]

    def run(self, most_ticks: int, recording: Recording | None = None) -> Samples:
        """Run on for up to `most_ticks`. `recording` gets the references and statuses."""
        return self.run_booms(most_ticks, recording)[self._own]


def _as_planned(settings: Settings, hops: tuple[Hop, ...]) -> Settings:
    if hops and hops[0].profile:
        return tour_settings(settings, hops[0].profile, [hop.target for hop in hops])
    return settings


def run_in_process(
    itinerary: Itinerary,
    boom: Boom,
    settings: Settings,
    out: Path,
    speed: float | None,
    progress: Progress,
) -> tuple[list[Digest], str]:
    """A digest for each boom of each set-up that ran, and why the run failed, if it did.

    Ctrl-C and SIGTERM brake the boom and close the bag.
    """
    digests: list[Digest] = []
    done = 0.0
    with caught_signals() as signals:
        for index, setup in enumerate(itinerary.setups):
            scene = itinerary.scene(boom, settings, index)
            executive = executive_for(itinerary, Rig(boom), settings, index, out)
            loop = RigLoop(
                scenes_of(scene), _as_planned(settings, setup.hops), executive, dozes=not speed
            )
            recording = Recording(
                out / bag_name(itinerary, index), scene, settings, itinerary, index
            )
            tell = partial(_tell_progress, progress, done, loop)
            error = record(loop, recording, speed, signals, tell)
            digests += recording.digests
            if error:
                return digests, error
            done += loop.progress
            if ends_run(executive, loop.controllers.statuses):
                break
    return digests, ""


def _tell_progress(progress: Progress, before: float, loop: RigLoop) -> None:
    progress(before + loop.progress)
