"""sb60_markers_node: draws the boom for RViz, in a process of its own and at a low priority."""

if __name__ == "__main__":  # the imports below take a second
    from sb60_core.interrupts import stop_quietly

    stop_quietly()

import sys
import time
from collections import deque
from dataclasses import replace

from rclpy.serialization import deserialize_message

from sb60_analysis.markers.rig import RigDrawing
from sb60_core.joints import DOF, Array
from sb60_core.ros import messages, topics
from sb60_core.ros.hop_reader import HopReader
from sb60_core.ros.messages import Message, ros_type
from sb60_core.ros.node import ANY_PUBLISHER, LOCKSTEP, Sb60Node
from sb60_core.ros.rig_states import RigAssembler
from sb60_core.ros.rig_topics import STEPS
from sb60_core.ros.running import run
from sb60_core.ros.scheduling import give_way
from sb60_core.telemetry import State, Status
from sb60_description.rig import Rig
from sb60_description.steps import read_step
from sb60_description.stored import load_stored, read_announced

_PERIOD = 0.1  # s of wall time between pictures
_NICENESS = 10
_SILENCE = 2.0  # s after which the last status is no longer shown as true
_SILENT = "the controller has fallen silent"


class MarkersNode(Sb60Node):
    """It listens to the states only once somebody listens to it, and nobody waits for it."""

    def __init__(self) -> None:
        super().__init__("sb60_markers")
        self._scene, itinerary = load_stored(self.options, self.settings)
        index = self.options.setup - 1 if itinerary else 0
        outline = itinerary and itinerary.thinned()
        self._drawing = RigDrawing(self._scene, self.settings, outline, index)
        self._rig = rig = Rig(self._scene.boom)
        self._assembler = RigAssembler([boom.names for boom in rig])
        self._hops = [HopReader(names=boom.names) for boom in rig]
        self._unread: deque[bytes] = deque(maxlen=2 * rig.home.size)  # enough for a joint a message
        self._positions: Array | None = None
        self._statuses: list[Status] = []
        self._heard = 0.0
        self._states: object = None
        self._markers = self.publisher(topics.MARKERS)
        self.subscribe(topics.DIAGNOSTICS, self._on_diagnostics, ANY_PUBLISHER)
        if not itinerary:
            self.subscribe(topics.PLAN, self._on_plan)
        for reader, label in zip(self._hops, rig.labels, strict=True):
            self.read_hops(reader, ANY_PUBLISHER, label)
        self.subscribe(STEPS, self._on_step, LOCKSTEP)
        self.every(_PERIOD, self._draw)
        give_way(_NICENESS)

    def _on_plan(self, message: Message) -> None:
        itinerary, index = read_announced(message)
        self._scene = itinerary.scene(self._scene.boom, self.settings, index)
        self._drawing = RigDrawing(self._scene, self.settings, itinerary, index)

    def _on_diagnostics(self, message: Message) -> None:
        if statuses := messages.read_statuses(message, self._rig.labels):
            self._statuses, self._heard = statuses, time.monotonic()

    def _on_step(self, message: Message) -> None:
        self._drawing.show_step(read_step(message.data, len(self._rig))[1])

    def _draw(self) -> None:
        for boom, reader in enumerate(self._hops):
            for hop in reader.take():
                if hop.reference:
                    self._drawing.show_reference(hop.reference, boom)
        if not self._markers.get_subscription_count():
            return
        self._states = self._states or self.subscribe(
            topics.JOINT_STATES, self._unread.append, ANY_PUBLISHER, raw=True
        )
        while self._unread:
            message = deserialize_message(
                self._unread.popleft(), ros_type(topics.JOINT_STATES.type)
            )
            if state := self._assembler.add(message):
                self._positions = state.positions.reshape(-1, DOF)
        if time.monotonic() - self._heard > _SILENCE:
            self._statuses = [
                replace(s, state=State.WAITING, reason=_SILENT) for s in self._statuses
            ]
        if self._positions is not None:
            picture = self._drawing.serialised(time.monotonic(), self._positions, self._statuses)
            self._markers.publish(picture)


def main() -> int:
    return run(MarkersNode)


if __name__ == "__main__":
    sys.exit(main())
