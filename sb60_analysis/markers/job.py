"""The markers that change only from hop to hop: targets, holes, the route and the tunnel."""

import numpy as np

from sb60_analysis.markers.shapes import Marker, Numbers, Shape, points_marker, text_marker
from sb60_core.algebra import rotate
from sb60_core.joints import Array
from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Itinerary, Setup
from sb60_description.tunnel import Carrier, Tunnel

WAITING = (0.85, 0.87, 0.90, 1.0)
CURRENT = (0.25, 0.65, 1.00, 1.0)
REACHED = (0.25, 0.80, 0.45, 1.0)
FAILED = (0.90, 0.15, 0.20, 1.0)
LATER = (0.45, 0.47, 0.50, 1.0)  # a hole of a later set-up
ROUTE = (0.60, 0.65, 0.72, 0.45)
DETOUR = (0.85, 0.35, 0.85, 1.0)
ROCK = (0.62, 0.56, 0.48, 0.6)
MOST_LABELS = 200  # more names than this hide the face, so none are drawn
_ABOVE = np.array([0, 0, 0.13])  # m from a collar to its name
_RING_SPACING = 2.0  # m
_CARRIER_LENGTH = 6.0  # m of tunnel to draw behind `world`


def job_markers(itinerary: Itinerary, setup_index: int, status: Status | None) -> list[Marker]:
    setup = itinerary.setups[setup_index]
    colours = [_hop_colour(index, status) for index in range(len(setup.hops))]
    markers = _route(setup)
    if itinerary.tunnel is None:
        return markers + _targets(setup, colours)
    by_hole: dict[str, Numbers] = dict.fromkeys(itinerary.skipped, FAILED)
    for earlier in itinerary.setups[:setup_index]:
        by_hole |= {hop.target.name: REACHED for hop in earlier.hops}
    by_hole |= {hop.target.name: colour for hop, colour in zip(setup.hops, colours, strict=True)}
    carrier = setup.carrier or Carrier(0.0, 0.0)
    lines = carrier.to_world(tunnel_lines(itinerary.tunnel, carrier.x))
    markers.append(points_marker("tunnel", 0, Shape.LINE_LIST, 0.025, ROCK, lines))
    return markers + _holes(itinerary.tunnel, carrier, by_hole)


def tunnel_lines(tunnel: Tunnel, carrier_x: float) -> Array:
    """Rings of the outline back to behind the carrier, and the floor's edges; (n, 2, 3)."""
    places = np.arange(tunnel.face, carrier_x - _CARRIER_LENGTH - 1e-6, -_RING_SPACING)
    rings = np.array([np.insert(tunnel.outline, 0, x, axis=1) for x in [tunnel.face, *places[1:]]])
    around = np.stack([rings, np.roll(rings, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    y, z = tunnel.outline.T
    corners = [np.argmin(z + y), np.argmin(z - y)]
    return np.concatenate([around, np.stack([rings[0, corners], rings[-1, corners]], axis=1)])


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


def _targets(setup: Setup, colours: list[Numbers]) -> list[Marker]:
    markers = []
    for index, (hop, colour) in enumerate(zip(setup.hops, colours, strict=True)):
        position, orientation = hop.target.position, hop.target.orientation.tolist()
        # An arrow runs along the X of its pose, as the drill does.
        markers.append(
            Marker(
                "targets",
                index,
                Shape.ARROW,
                (0.5, 0.05, 0.05),
                colour,
                position.tolist(),
                orientation,
            )
        )
        if len(colours) <= MOST_LABELS:
            beyond = (position + rotate(tuple(orientation), (0.7, 0.0, 0.0))).tolist()
            markers.append(text_marker("names", index, 0.22, colour, beyond, hop.target.name))
    return markers


def _holes(tunnel: Tunnel, carrier: Carrier, by_hole: dict) -> list[Marker]:
    colours = np.array([by_hole.get(hole.id, LATER) for hole in tunnel.holes])
    collars = carrier.to_world(tunnel.collars)
    stubs = np.stack([collars, carrier.to_world(tunnel.collars + 0.6 * tunnel.axes)], axis=1)
    markers = [
        points_marker("holes", 0, Shape.SPHERE_LIST, 0.1, WAITING, collars, colours),
        points_marker("holes", 1, Shape.LINE_LIST, 0.025, WAITING, stubs, colours.repeat(2, 0)),
    ]
    if len(collars) <= MOST_LABELS:
        labels = zip(tunnel.holes, colours.tolist(), (collars + _ABOVE).tolist(), strict=True)
        for index, (hole, colour, position) in enumerate(labels):
            markers.append(text_marker("names", index, 0.12, colour, position, hole.id))
    return markers
