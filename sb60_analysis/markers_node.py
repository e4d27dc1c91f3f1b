"""sb60_markers_node: draws the boom for RViz, in a process of its own and at a low priority."""

if __name__ == "__main__":  # the imports below take a second
    from sb60_core.interrupts import stop_quietly

    stop_quietly()

import sys
import time
from collections import deque
from dataclasses import replace

from rclpy.serialization import deserialize_message

from sb60_analysis.markers.drawing import Drawing
from sb60_core.joints import DOF, Array
from sb60_core.ros import messages, topics
from sb60_core.ros.hop_reader import HopReader
from sb60_core.ros.joint_states import StateAssembler
from sb60_core.ros.messages import Message, ros_type
from sb60_core.ros.node import ANY_PUBLISHER, Sb60Node, run
from sb60_core.ros.scheduling import give_way
from sb60_core.telemetry import State, Status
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
        self._drawing = Drawing(self._scene, self.settings, outline, index)
        names = self._scene.boom.names
        self._assembler, self._hops = StateAssembler(names=names), HopReader(names=names)
        self._unread: deque[bytes] = deque(maxlen=2 * DOF)  # enough for a joint a message
        self._positions: Array | None = None
        self._status: Status | None = None
        self._heard = 0.0
        self._states: object = None
        self._markers = self.publisher(topics.MARKERS)
        self.subscribe(topics.DIAGNOSTICS, self._on_diagnostics, ANY_PUBLISHER)
        if not itinerary:
            self.subscribe(topics.PLAN, self._on_plan)
        self.read_hops(self._hops, ANY_PUBLISHER)
        self.every(_PERIOD, self._draw)
        give_way(_NICENESS)

    def _on_plan(self, message: Message) -> None:
        itinerary, index = read_announced(message)
        self._scene = itinerary.scene(self._scene.boom, self.settings, index)
        self._drawing = Drawing(self._scene, self.settings, itinerary, index)

    def _on_diagnostics(self, message: Message) -> None:
        if status := messages.read_status(message):
            self._status, self._heard = status, time.monotonic()

    def _draw(self) -> None:
        for hop in self._hops.take():
            if hop.reference:
                self._drawing.show_reference(hop.reference)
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
                self._positions = state.positions
        if self._status and time.monotonic() - self._heard > _SILENCE:
            self._status = replace(self._status, state=State.WAITING, reason=_SILENT)
        if self._positions is not None:
            picture = self._drawing.serialised(time.monotonic(), self._positions, self._status)
            self._markers.publish(picture)


def main() -> int:
    return run(MarkersNode)


if __name__ == "__main__":
    sys.exit(main())
