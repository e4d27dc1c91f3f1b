"""Record one set-up of a run: a bag with every topic, and its Digest."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from sb60_analysis.bags.cdr import Template, bag_message, nanoseconds, serialise
from sb60_analysis.bags.writer import BagWriter
from sb60_analysis.digest import Digest
from sb60_analysis.markers.drawing import Drawing
from sb60_analysis.transforms import Transforms
from sb60_core.joints import DOF, Array, Names
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_core.ros import messages, topics
from sb60_core.ros.coordination import request_stamp
from sb60_core.ros.trajectories import reference_messages
from sb60_core.telemetry import TELEMETRY, TELEMETRY_SIZE, Samples, Status
from sb60_description.itinerary import Itinerary
from sb60_description.scene import Scene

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
        self.digest = Digest(scene, settings, itinerary, setup_index)
        self._thinned = itinerary and itinerary.thinned()
        refresh = max(MARKER_REFRESH, itinerary.duration / 50 if itinerary else 0)
        self._drawing = Drawing(scene, settings, self._thinned, setup_index, refresh)
        self._transforms = Transforms(scene.boom)
        self._templates = _templates(scene.names, scene.boom.names)
        self._undrawn: deque[tuple[float, Status | Reference]] = deque()
        self._status: Status | None = None
        self._drawn_time, self._drawn_positions = -math.inf, np.zeros(DOF)
        self._last_time = -math.inf
        self._introduced = False
        self._bag = BagWriter(bag_folder, namespace)

    def add_samples(self, samples: Samples) -> None:
        """Consecutive ticks. Margins that are not given are computed."""
        if not len(samples.times):
            self._bag.flush_if_due()
            return
        self.digest.add_samples(samples)
        self._introduce(float(samples.times[0]))
        self._write_ticks(samples)
        whole = np.isfinite(samples.positions).all(axis=1)
        times, positions = samples.times[whole], samples.positions[whole]
        shown = self._one_in_each(times, TF_RATE)
        stamps = nanoseconds(times[shown])
        self._bag.write_rows(topics.TF, stamps, self._transforms.moving(stamps, positions[shown]))
        for index in self._one_in_each(times, MARKER_RATE):
            self._draw(float(times[index]), positions[index])
        self._last_time = float(samples.times[-1])
        self._bag.flush_if_due()

    def add_reference(self, time: float, reference: Reference) -> None:
        time = round(time, 6)  # a stamp that stands for zero is logged at zero
        self._introduce(time)
        names = self.digest.scene.boom.names
        poses, posture = reference_messages(bag_message, request_stamp(time), reference, names)
        self._write(topics.REFERENCE, time, serialise(poses))
        self._write(topics.POSTURE_REFERENCE, time, serialise(posture))
        self._undrawn.append((time, reference))

    def add_status(self, time: float, status: Status) -> None:
        if status != self.digest.status:
            self._undrawn.append((time, status))
        self.digest.add_status(time, status)
        self._introduce(time)
        message = messages.status_message(bag_message, time, status)
        self._write(topics.DIAGNOSTICS, time, serialise(message))

    def close(self) -> Digest:
        """Finish the bag. It is safe to call this twice."""
        if self._bag.is_open and self.digest.counts["samples"]:
            self._drawn_time = -math.inf  # the last picture shows how the run ended
            self._draw(self._last_time, self.digest.frames.rows[-1, 1:], math.inf)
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

    def _write_ticks(self, samples: Samples) -> None:
        stamps, margins = nanoseconds(samples.times), samples.margins
        if margins is None:
            margins = self.digest.scene.margins(samples.positions)
        if samples.readings:
            self._write_states(topics.JOINT_STATES, samples.readings)
        self._write_states(topics.TRUE_STATES if samples.readings else topics.JOINT_STATES, samples)
        columns = {
            topics.VELOCITY_COMMAND: samples.commands,
            topics.MARGINS: margins,
        }
        if samples.telemetry is not None:
            rows = np.ascontiguousarray(samples.telemetry).view(np.float64)
            columns[topics.TELEMETRY] = rows.reshape(-1, TELEMETRY_SIZE)
        for topic, values in columns.items():
            if values is not None:
                template = self._templates[topic, values.shape[1]]
                self._bag.write_rows(topic, stamps, template.rows(stamps, values))

    def _write_states(self, topic: topics.Topic, states: Samples) -> None:
        if len(states.times):
            rates = [] if states.velocities is None else [states.velocities]
            stamps, values = nanoseconds(states.times), np.hstack([states.positions, *rates])
            template = self._templates[topics.JOINT_STATES, values.shape[1]]
            self._bag.write_rows(topic, stamps, template.rows(stamps, values))

    def _one_in_each(self, times: Array, rate: float) -> np.ndarray:
        """The indices of the first sample in each period."""
        periods = np.floor(np.append(self._last_time, times) * rate + 1e-6)
        return np.flatnonzero(np.diff(periods))

    def _draw(self, time: float, positions: Array, news_until: float | None = None) -> None:
        due = time - self._drawn_time >= MARKER_PATIENCE
        while self._undrawn and self._undrawn[0][0] <= (news_until or time):
            due, (_, news) = True, self._undrawn.popleft()
            if isinstance(news, Status):
                self._status = news
            else:
                self._drawing.show_reference(news)
        if due or abs(positions - self._drawn_positions).max() >= MARKER_STEP:
            self._drawn_time, self._drawn_positions = time, positions.copy()
            markers = self._drawing.serialised(time, positions, self._status)
            self._write(topics.MARKERS, time, markers)


def load_kernels(scene: Scene, settings: Settings) -> None:
    """Those that a recording needs. Queues would overflow if they compiled while the boom moves."""
    home, ticks = np.tile(scene.boom.home, (2, 1)), np.zeros(2, TELEMETRY)
    Drawing(scene, settings).markers(0.0, home[0])
    Digest(scene, settings).add_samples(Samples(np.arange(2.0), home, telemetry=ticks))


def _templates(margin_names: list[str], names: Names) -> dict[tuple[topics.Topic, int], Template]:
    """By topic and number of values."""
    state = partial(messages.joint_state_message, bag_message, names=names)
    builders: dict[tuple[topics.Topic, int], Callable] = {
        (topics.JOINT_STATES, DOF): state,
        (topics.JOINT_STATES, 2 * DOF): lambda time, row: state(time, row[:DOF], row[DOF:]),
        (topics.VELOCITY_COMMAND, DOF): lambda _, row: messages.command_message(bag_message, row),
        (topics.MARGINS, len(margin_names)): lambda _, row: messages.margins_message(
            bag_message, margin_names, row
        ),
        (topics.TELEMETRY, TELEMETRY_SIZE): lambda _, row: messages.telemetry_message(
            bag_message, row.view(TELEMETRY)[0]
        ),
    }
    return {key: Template(build, key[1]) for key, build in builders.items()}
