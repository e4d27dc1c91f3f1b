"""The markers of a job: its targets or holes by state, and the route or the tunnel."""

from typing import NamedTuple

import numpy as np

from sb60_analysis.markers.rock import rock_markers, shift_markers
from sb60_analysis.markers.shapes import Marker, Numbers, Shape, points_marker, text_marker
from sb60_analysis.markers.view import spread_names
from sb60_core.algebra import rotate
from sb60_core.joints import Array
from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Itinerary, Setup, Target
from sb60_description.tunnel import Carrier, Hole, Tunnel

WAITING = (0.85, 0.87, 0.90, 1.0)
CURRENT = (0.25, 0.65, 1.00, 1.0)
REACHED = (0.25, 0.80, 0.45, 1.0)
FAILED = (0.90, 0.15, 0.20, 1.0)
LATER = (0.55, 0.57, 0.61, 1.0)  # a hole of a later set-up
ROUTE = (0.60, 0.65, 0.72, 0.45)
DETOUR = (0.85, 0.35, 0.85, 1.0)
ROCK = (0.62, 0.56, 0.48, 0.6)
_RING_SPACING = 2.0  # m
_CARRIER_LENGTH = 6.0  # m of tunnel to draw behind `world`


class _Goal(NamedTuple):
    arrow: Marker
    label: Marker

    def coloured(self, colour: Numbers) -> "_Goal":
        return _Goal(*(marker._replace(colour=colour) for marker in self))


class JobMarkers:
    """Goals are sent one by one as they change, or a round's bag would grow with its square."""

    def __init__(self, itinerary: Itinerary, setup_index: int) -> None:
        setup, tunnel = itinerary.setups[setup_index], itinerary.tunnel
        self._started, self._noun = 0, "hole " if tunnel else ""
        if tunnel is None:
            self._goals, threads = _targets([hop.target for hop in setup.hops])
            self._scenery = [*_route(setup), threads]
            return
        carrier = setup.carrier or Carrier(0.0, 0.0)
        goals, threads = _holes(tunnel.holes, carrier)
        self._scenery = [*_walls(tunnel, carrier), *shift_markers(tunnel.holes, carrier), threads]
        holes = {goal.label.text: goal for goal in goals}
        self._goals = [holes[hop.target.name] for hop in setup.hops]
        own = {hop.target.name for hop in setup.hops}
        drilled = {hop.target.name for past in itinerary.setups[:setup_index] for hop in past.hops}
        for name in (name for name in holes if name not in own):
            colour = REACHED if name in drilled else FAILED if name in itinerary.skipped else LATER
            self._scenery += holes[name].coloured(colour)

    def goal(self, status: Status | None) -> str:
        """Where the hop under way leads; empty if it is not one of the job."""
        if not (status and 0 < status.hops_started <= len(self._goals)):
            return ""
        name = self._goals[status.hops_started - 1].label.text
        return f"{self._noun}{name} ({status.hops_started} of {len(self._goals)})"

    def markers(self, status: Status | None, whole: bool) -> list[Marker]:
        """Everything, or only the goals that can have changed since the last call."""
        started = status.hops_started if status else 0
        first, last = sorted([self._started, started])
        self._started, indices = started, range(len(self._goals))
        markers = list(self._scenery) if whole else []
        for index in indices if whole else indices[max(first - 1, 0) : last]:
            goal, colour = self._goals[index], _hop_colour(index, status)
            if goal.arrow.colour != colour:
                goal = self._goals[index] = goal.coloured(colour)
            elif not whole:
                continue
            markers += goal
        return markers


def tunnel_lines(tunnel: Tunnel, carrier_x: float) -> Array:
    """Rings of the outline back to behind the carrier, and the floor's edges; (n, 2, 3)."""
    places = np.arange(tunnel.face, carrier_x - _CARRIER_LENGTH - 1e-6, -_RING_SPACING)
    rings = np.array([np.insert(tunnel.outline, 0, x, axis=1) for x in [tunnel.face, *places[1:]]])
    around = np.stack([rings, np.roll(rings, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    y, z = tunnel.outline.T
    corners = [np.argmin(z + y), np.argmin(z - y)]
    return np.concatenate([around, np.stack([rings[0, corners], rings[-1, corners]], axis=1)])


def _walls(tunnel: Tunnel, carrier: Carrier) -> list[Marker]:
    if tunnel.rock:
        return rock_markers(tunnel.rock, tunnel.face, carrier, ROCK)
    lines = carrier.to_world(tunnel_lines(tunnel, carrier.x))
    return [points_marker("tunnel", 0, Shape.LINE_LIST, 0.025, ROCK, lines)]


def _hop_colour(index: int, status: Status | None) -> Numbers:
    if status is None or index >= status.hops_started:
        return WAITING
    if index < status.hops_finished or status.state == State.HOLDING:
        return REACHED
    return FAILED if status.state.is_failure else CURRENT


def _route(setup: Setup) -> list[Marker]:
    def gather(parts: list[Array]) -> Array:
        return np.vstack([np.empty((0, 3)), *parts])

    route = gather([hop.reference.positions for hop in setup.hops])
    waypoints = gather([hop.waypoints for hop in setup.hops])
    detours = gather([hop.detours for hop in setup.hops])
    return [
        points_marker("route", 0, Shape.LINE_STRIP, 0.008, ROUTE, route),
        points_marker("waypoints", 0, Shape.SPHERE_LIST, 0.05, WAITING, waypoints),
        points_marker("detours", 0, Shape.CUBE_LIST, 0.1, DETOUR, detours),
    ]


def _targets(targets: list[Target]) -> tuple[list[_Goal], Marker]:
    ways = [np.array(rotate(tuple(t.orientation.tolist()), (1.0, 0.0, 0.0))) for t in targets]
    arrows = [
        _arrow("targets", index, target.position, 0.5 * ways[index], 0.04)
        for index, target in enumerate(targets)
    ]
    return _named(arrows, [target.name for target in targets], end=1)  # the rod hides the other


def _holes(holes: tuple[Hole, ...], carrier: Carrier) -> tuple[list[_Goal], Marker]:
    arrows = [
        _arrow("holes", i, carrier.to_world(hole.collar), 0.6 * hole.axis @ carrier.rotation, 0.03)
        for i, hole in enumerate(holes)
    ]
    return _named(arrows, [hole.id for hole in holes], end=0)


def _named(arrows: list[Marker], names: list[str], end: int) -> tuple[list[_Goal], Marker]:
    """Each arrow with its name at an `end`, and threads to the names that had to make room."""
    feet = np.reshape([arrow.points for arrow in arrows], (-1, 2, 3))[:, end]
    places, height = spread_names(feet, names)
    goals = [
        _Goal(arrow, text_marker("names", arrow.id, height, WAITING, place.tolist(), name))
        for arrow, place, name in zip(arrows, places, names, strict=True)
    ]
    lengths = np.linalg.norm(feet - places, axis=1, keepdims=True)
    ends = places + (feet - places) / lengths * 0.5 * height
    threads = np.stack([feet, ends], axis=1)[lengths[:, 0] > height]
    return goals, points_marker("threads", 0, Shape.LINE_LIST, 0.008, ROUTE, threads)


def _arrow(namespace: str, index: int, start: Array, way: Array, width: float) -> Marker:
    scale = width, 1.6 * width, 2.5 * width  # the shaft's width, and the head's width and length
    points = np.array([start, start + way])
    return Marker(namespace, index, Shape.ARROW, scale, WAITING, points=points)
