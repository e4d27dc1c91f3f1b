"""Record one set-up of a run: a bag with every topic, and a Digest for each boom."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sb60_analysis.bags.cdr import bag_message, nanoseconds, serialise
from sb60_analysis.bags.tick_rows import TickRows
from sb60_analysis.bags.writer import BagWriter
from sb60_analysis.markers.drawing import Drawing
from sb60_analysis.markers.rig import RigDrawing
from sb60_analysis.metrics.digest import Digest
from sb60_analysis.recorder.standstill import Standstill, chosen
from sb60_analysis.recorder.transforms import Transforms
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_core.ros import messages, topics
from sb60_core.ros.coordination import request_stamp
from sb60_core.ros.rig_topics import STEPS, of_boom
from sb60_core.ros.trajectories import reference_messages
from sb60_core.telemetry import TELEMETRY, Samples, Status
from sb60_description.itinerary import Itinerary
from sb60_description.rig import Rig, scenes_of
from sb60_description.scene import Scene
from sb60_description.steps import Step, read_step

TF_RATE = 25  # Hz
MARKER_RATE = 5  # Hz at most
MARKER_STEP = 0.02  # rad or m that a joint moves before the markers are drawn again
MARKER_PATIENCE = 2.0  # s after which they are drawn anyway
MARKER_REFRESH = 10.0  # s between arrays that hold everything, or a fiftieth of a longer job


class Recording:
    """Add a tick's references and statuses no later than its samples. Times are in seconds.

    Raises Sb60Error when the disk is full; `close` then still gives the digest.
    """

    def __init__(
        self,
        bag_folder: Path,
        scene: Scene,
        settings: Settings,
        itinerary: Itinerary | None = None,
        setup_index: int = 0,
        namespace: str = "/",
    ) -> None:
        self._rig, scenes = Rig(scene.boom), scenes_of(scene)
        self.digests = [Digest(each, settings, itinerary, setup_index) for each in scenes]
        self.digest = self.digests[0]
        self._thinned = itinerary and itinerary.thinned()
        refresh = max(MARKER_REFRESH, itinerary.duration / 50 if itinerary else 0)
        self._drawing = RigDrawing(scene, settings, self._thinned, setup_index, refresh)
        self._transforms, self._rows = Transforms(scene.boom), TickRows(scenes)
        self._standstill = Standstill(len(scenes), settings.supervision.rest_tolerance)
        self._undrawn: deque[tuple[float, Callable[[], None]]] = deque()
        self._statuses: Sequence[Status] = ()
        self._drawn_time, self._drawn_positions = -math.inf, np.zeros_like(self._rig.home)
        self._last_time = -math.inf
        self._introduced = self._thins = False
        self._bag = BagWriter(bag_folder, namespace)

    def add_samples(self, samples: Samples, *of_others: Samples) -> None:
        """Consecutive ticks, the same for each boom. Margins that are not given are computed."""
        if len(samples.times):
            booms = samples, *of_others
            together = np.stack([own.positions for own in booms], axis=1)
            for digest, own in zip(self.digests, booms, strict=True):
                digest.add_samples(own, together)
            self._introduce(float(samples.times[0]))
            if not self._thins:
                self._write_samples(booms, together)
            elif (kept := self._standstill.kept(booms)).any():
                self._write_samples([chosen(own, kept) for own in booms], together[kept])
        self._bag.flush_if_due()

    def add_reference(self, time: float, reference: Reference, boom: int = 0) -> None:
        time = round(time, 6)  # a stamp that stands for zero is logged at zero
        self._introduce(time)
        names, label = self._rig[boom].names, self._rig[boom].label
        poses, posture = reference_messages(bag_message, request_stamp(time), reference, names)
        self._write(of_boom(topics.REFERENCE, label), time, serialise(poses))
        self._write(of_boom(topics.POSTURE_REFERENCE, label), time, serialise(posture))
        self._undrawn.append((time, partial(self._drawing.show_reference, reference, boom)))

    def add_step(self, time: float, step: Step) -> None:
        """From the first step on, the bag is thinned while every boom stands."""
        self._introduce(time)
        self._thins, text = True, step.to_json(time)
        self._write(STEPS, time, serialise(messages.text_message(bag_message, text)))
        self.digests[step.boom].add_step(*read_step(text, len(self._rig)))
        if step.hop:
            self._standstill.hop_ends[step.boom].append(step.hop.reference.duration)
        self._undrawn.append((time, partial(self._drawing.show_step, step)))

    def add_status(self, time: float, status: Status, *of_others: Status) -> None:
        """One for each boom."""
        statuses = status, *of_others
        if list(statuses) != [digest.status for digest in self.digests]:
            self._undrawn.append((time, partial(setattr, self, "_statuses", statuses)))
        for digest, own in zip(self.digests, statuses, strict=True):
            digest.add_status(time, own)
        self._introduce(time)
        message = messages.statuses_message(bag_message, time, statuses, self._rig.labels)
        self._write(topics.DIAGNOSTICS, time, serialise(message))

    def close(self) -> Digest:
        """Finish the bag. It is safe to call this twice."""
        if self._bag.is_open and self.digest.counts["samples"]:
            self._drawn_time = -math.inf  # the last picture shows how the run ended
            self._draw(self._last_time, self.digest.frames.rows[-1, 1:].reshape(-1, DOF), math.inf)
        self._bag.close()
        return self.digest

    def _write(self, topic: topics.Topic, time: float, data: bytes) -> None:
        self._bag.write(topic, round(time * 1e9), data)

    def _introduce(self, time: float) -> None:
        """The latched topics. They take the first stamp, or a player would wait for the rest."""
        if self._introduced:
            return
        self._introduced, digest = True, self.digest
        description = messages.text_message(bag_message, digest.scene.boom.urdf)
        self._write(topics.ROBOT_DESCRIPTION, time, serialise(description))
        self._write(topics.TF_STATIC, time, self._transforms.static(time))
        itinerary = self._thinned.to_json() if self._thinned else None
        plan = messages.plan_message(bag_message, itinerary, digest.setup_index, digest.settings)
        self._write(topics.PLAN, time, serialise(plan))

    def _write_samples(self, booms: Sequence[Samples], together: Array) -> None:
        booms = [
            replace(own, margins=digest.neighbours.margins(together))
            if own.margins is None
            else own
            for own, digest in zip(booms, self.digests, strict=True)
        ]
        self._rows.write(self._bag, booms)
        whole = np.isfinite(together).all(axis=(1, 2))
        times, positions = booms[0].times[whole], together[whole]
        shown = self._one_in_each(times, TF_RATE)
        stamps, joints = nanoseconds(times[shown]), positions.reshape(-1, together[0].size)[shown]
        self._bag.write_rows(topics.TF, stamps, self._transforms.moving(stamps, joints))
        for index in self._one_in_each(times, MARKER_RATE):
            self._draw(float(times[index]), positions[index])
        self._last_time = float(booms[0].times[-1])

    def _one_in_each(self, times: Array, rate: float) -> np.ndarray:
        """The indices of the first sample in each period."""
        periods = np.floor(np.append(self._last_time, times) * rate + 1e-6)
        return np.flatnonzero(np.diff(periods))

    def _draw(self, time: float, positions: Array, news_until: float | None = None) -> None:
        due = time - self._drawn_time >= (MARKER_REFRESH if self._thins else MARKER_PATIENCE)
        while self._undrawn and self._undrawn[0][0] <= (news_until or time):
            due, (_, show) = True, self._undrawn.popleft()
            show()
        if due or abs(positions - self._drawn_positions).max() >= MARKER_STEP:
            self._drawn_time, self._drawn_positions = time, positions.copy()
            markers = self._drawing.serialised(time, positions, self._statuses)
            self._write(topics.MARKERS, time, markers)


def load_kernels(scene: Scene, settings: Settings) -> None:
    """Those that a recording needs. Queues would overflow if they compiled while the boom moves."""
    home, ticks = np.tile(scene.boom.home, (2, 1)), np.zeros(2, TELEMETRY)
    Drawing(scene, settings).markers(0.0, home[0])
    Digest(scene, settings).add_samples(Samples(np.arange(2.0), home, telemetry=ticks))
