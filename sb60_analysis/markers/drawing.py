"""Turn joint states into MarkerArrays. The markers node and the bag use the same class."""

import math
from collections import deque

import numpy as np

from sb60_analysis.markers.caption import margin_markers, state_markers
from sb60_analysis.markers.job import CURRENT, JobMarkers
from sb60_analysis.markers.obstacles import obstacle_markers
from sb60_analysis.markers.palette import capsule_margins, margin_colours
from sb60_analysis.markers.shapes import (
    Action,
    Marker,
    Shape,
    points_marker,
    serialise_markers,
)
from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_core.reference import ORIENTATION, POSITION, Reference
from sb60_core.telemetry import Status
from sb60_description.itinerary import Itinerary
from sb60_description.scene import Scene

TRAVELLED = (1.0, 1.0, 1.0, 0.9)
_CAPSULE_OPACITY = 0.55  # the URDF's visuals show through
_TRAIL_STEP = 0.02  # m
_TRAIL_PIECE, _TRAIL_PIECES = 100, 50  # points in a marker, and markers kept
_PLAN_POINTS = 120


class Drawing:
    """Each array holds the boom, and what else has changed.

    Every `refresh` seconds it holds everything, for a viewer that starts late.
    """

    def __init__(
        self,
        scene: Scene,
        settings: Settings,
        itinerary: Itinerary | None = None,
        setup_index: int = 0,
        refresh: float = 2.0,
    ) -> None:
        self._scene = scene = scene.under(settings)
        self._obstacles = obstacle_markers(scene.obstacles)
        self._job = JobMarkers(itinerary, setup_index) if itinerary else None
        self._active_below = settings.safety.activation_distance - scene.safe_distance
        self._refresh, self._refreshed = refresh, -math.inf
        self._plan = np.empty((0, 3))
        self._plan_changed = False
        self._trail: deque[tuple[int, list]] = deque([(0, [])], maxlen=_TRAIL_PIECES)

    def show_reference(self, reference: Reference) -> None:
        """Draw the path of the hop that the controller follows now."""
        times = np.linspace(0, reference.arrival, _PLAN_POINTS)
        self._plan = np.array([reference.at(time)[POSITION:ORIENTATION] for time in times])
        self._plan_changed = True

    def serialised(self, time: float, q: Array, status: Status | None = None) -> bytes:
        """The next MarkerArray. An rclpy publisher takes these bytes in place of a message."""
        return serialise_markers(self.markers(time, q, status), self._scene.boom.names.root)

    def markers(self, time: float, q: Array, status: Status | None = None) -> list[Marker]:
        """For a whole, finite state `q`."""
        first = self._refreshed == -math.inf
        whole = not 0 <= time - self._refreshed < self._refresh
        if whole:
            self._refreshed = time
        trace, margins = self._scene.boom.trace(q), self._scene.margins(q)
        # An earlier run or set-up may have left markers behind.
        markers = [Marker("", 0, action=Action.DELETE_ALL)] if first else []
        markers += self._capsules(trace.ends[0], margins)
        markers += margin_markers(self._scene, q, margins, self._active_below)
        markers += state_markers(status, self._job.goal(status) if self._job else "")
        markers += self._travelled(trace.tips[0].tolist(), whole)
        markers += self._obstacles if whole else []
        if whole or self._plan_changed:
            self._plan_changed = False
            markers.append(points_marker("planned", 0, Shape.LINE_STRIP, 0.02, CURRENT, self._plan))
        return markers + (self._job.markers(status, whole) if self._job else [])

    def _capsules(self, ends: Array, margins: Array) -> list[Marker]:
        colours = margin_colours(capsule_margins(self._scene, margins[None])[0]).tolist()
        markers = []
        for index, (start, end) in enumerate(ends.tolist()):
            width = 2 * self._scene.boom.capsules[index].radius
            colour, ball = (*colours[index], _CAPSULE_OPACITY), (width, width, width)
            middle = [(a + b) / 2 for a, b in zip(start, end, strict=True)]
            length, turn = _axis(start, end)
            tube = (width, width, length)
            markers += [
                Marker("capsules", 3 * index, Shape.CYLINDER, tube, colour, middle, turn),
                Marker("capsules", 3 * index + 1, Shape.SPHERE, ball, colour, start),
                Marker("capsules", 3 * index + 2, Shape.SPHERE, ball, colour, end),
            ]
        return markers

    def _travelled(self, tip: list[float], whole: bool) -> list[Marker]:
        """The tip's trail, in pieces, so that only the newest is sent again."""
        index, points = self._trail[-1]
        moved = not points or math.dist(points[-1], tip) >= _TRAIL_STEP
        if moved and len(points) >= _TRAIL_PIECE:
            self._trail.append(((index + 1) % _TRAIL_PIECES, [points[-1], tip]))
        elif moved:
            points.append(tip)
        pieces = self._trail if whole else [self._trail[-1]] if moved else []
        return [
            points_marker("travelled", index, Shape.LINE_STRIP, 0.012, TRAVELLED, np.array(points))
            for index, points in pieces
        ]


def _axis(start: list[float], end: list[float]) -> tuple[float, tuple[float, ...]]:
    """The length of a cylinder, and the quaternion that turns Z on to it."""
    x, y, z = (b - a for a, b in zip(start, end, strict=True))
    length = math.hypot(x, y, z)
    if length < 1e-6:
        return 1e-6, (0.0, 0.0, 0.0, 1.0)  # RViz warns of a scale of zero
    if z < 0:  # either way will do, and straight down has no shortest turn
        x, y, z = -x, -y, -z
    size = math.hypot(x, y, z + length)
    return length, (-y / size, x / size, 0.0, (z + length) / size)
