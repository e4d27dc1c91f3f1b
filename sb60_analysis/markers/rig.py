"""The markers of a rig: a Drawing for each boom, and the job by the steps that were taken."""

import math
from collections.abc import Sequence

from sb60_analysis.markers import job
from sb60_analysis.markers.drawing import Drawing
from sb60_analysis.markers.shapes import Action, Marker, Numbers, serialise_markers
from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_core.telemetry import State, Status
from sb60_description import steps
from sb60_description.itinerary import Itinerary
from sb60_description.rig import Neighbours, scenes_of
from sb60_description.scene import Scene

_OUTCOMES = {steps.DRILLED: job.REACHED, steps.FAILED: job.FAILED, steps.LEFT: job.FAILED}
_GOALS = ("holes", "targets", "names")  # namespaces in which a goal's markers share its id
_CAPTIONS = ("state", "margin")
_CAPTION_HEIGHT = 1.25  # m


class RigDrawing:
    """One boom that follows its plan is drawn as a Drawing draws it."""

    def __init__(
        self,
        scene: Scene,
        settings: Settings,
        itinerary: Itinerary | None = None,
        setup_index: int = 0,
        refresh: float = 2.0,
    ) -> None:
        self._scenes = [each.for_boom(each.boom) for each in scenes_of(scene.under(settings))]
        self._neighbours = [Neighbours(each) for each in self._scenes]
        self._drawings = [Drawing(each, settings, refresh=refresh) for each in self._scenes]
        self._planned: Drawing | None = None
        if len(self._scenes) == 1:
            self._planned = Drawing(scene, settings, itinerary, setup_index, refresh)
        self._job = job.JobMarkers(itinerary, setup_index).markers(None, True) if itinerary else []
        self._ids = {marker.text: marker.id for marker in self._job if marker.namespace == "names"}
        self._colours: dict[int, Numbers] = {}
        self._changed: set[int] = set()
        self._goals, self._hops = [""] * len(self._scenes), [0] * len(self._scenes)
        self._refresh, self._refreshed = refresh, -math.inf

    def show_reference(self, reference: Reference, boom: int = 0) -> None:
        (self._planned or self._drawings[boom]).show_reference(reference)

    def show_step(self, step: steps.Step) -> None:
        self._planned = None
        if step.hop:
            self._goals[step.boom] = step.hop.target.name if step.kind == steps.VISIT else ""
            self._hops[step.boom] += 1
            self._colour(self._goals[step.boom], job.CURRENT)
        elif step.kind in _OUTCOMES:
            self._colour(step.hole, _OUTCOMES[step.kind])

    def serialised(self, time: float, qs: Array, statuses: Sequence[Status] = ()) -> bytes:
        return serialise_markers(self.markers(time, qs, statuses), self._scenes[0].boom.names.root)

    def markers(self, time: float, qs: Array, statuses: Sequence[Status] = ()) -> list[Marker]:
        """For a whole, finite state (booms, 8), and a status for each boom or none."""
        if self._planned:
            return self._planned.markers(time, qs[0], statuses[0] if statuses else None)
        markers = [Marker("", 0, action=Action.DELETE_ALL)] * (self._refreshed == -math.inf)
        for index, (drawing, near) in enumerate(zip(self._drawings, self._neighbours, strict=True)):
            for other in near.booms:
                near.place(other, qs[other])
            status = statuses[index] if statuses else None
            if status and status.hops_finished >= self._hops[index]:
                self._finish(index)
            markers += self._labelled(index, drawing.markers(time, qs[index], status), status)
        return markers + self._job_markers(time)

    def _finish(self, boom: int) -> None:
        goal, self._goals[boom] = self._goals[boom], ""
        if self._colours.get(self._ids.get(goal, -1)) is job.CURRENT:
            self._colour(goal, job.REACHED)

    def _colour(self, name: str, colour: Numbers) -> None:
        if name in self._ids:
            self._colours[self._ids[name]] = colour
            self._changed.add(self._ids[name])

    def _job_markers(self, time: float) -> list[Marker]:
        if whole := not 0 <= time - self._refreshed < self._refresh:
            self._refreshed = time
        changed, self._changed = self._changed, set()
        return [
            marker._replace(colour=self._colours.get(marker.id, marker.colour)) if goal else marker
            for marker in self._job
            if ((goal := marker.namespace in _GOALS) and marker.id in changed) or whole
        ]

    def _labelled(self, index: int, markers: list[Marker], status: Status | None) -> list[Marker]:
        """In namespaces of the boom's own, and with its caption above those of the later booms."""
        label, own = self._scenes[index].boom.label, []
        rise = _CAPTION_HEIGHT * (len(self._scenes) - 1 - index)
        for marker in markers:
            if marker.action == Action.DELETE_ALL or (label and marker.namespace == "distances"):
                continue
            if marker.namespace in _CAPTIONS:
                x, y, z = marker.position
                marker = marker._replace(position=(x, y, z + rise - 0.4 * bool(label)))
            if (marker.namespace, marker.id) == ("state", 0):
                is_bound = status and State.TRACKING <= status.state <= State.HOLDING
                words = label, marker.text, self._goals[index] if is_bound else ""
                marker = marker._replace(text=": ".join(filter(None, words)))
            if marker.namespace != "obstacles":
                own.append(marker._replace(namespace=f"{label}/{marker.namespace}".lstrip("/")))
            elif not index:
                own.append(marker)
        return own
