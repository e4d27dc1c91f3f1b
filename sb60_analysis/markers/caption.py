"""The words above the scene: the controller's state, the least margin, the nearest distances."""

import textwrap

import numpy as np

from sb60_analysis.markers.job import CURRENT, FAILED, WAITING
from sb60_analysis.markers.palette import margin_colours
from sb60_analysis.markers.shapes import Action, Marker, Shape, points_marker, text_marker
from sb60_analysis.markers.view import RIGHT, UP
from sb60_core.joints import Array
from sb60_core.telemetry import State, Status
from sb60_description.scene import Scene

LABELLED = 3  # distances
_TOP = np.array([3.5, 0.3, 7.9])  # in the root frame
_ATTENTION = (1.0, 0.8, 0.25, 1.0)
_COLUMN = 3.6  # m between distances
_LETTERS = 80  # in a line of the reason


def state_markers(status: Status | None, goal: str) -> list[Marker]:
    """`goal` names the hop under way."""
    if status is None:
        return _lines("no status from the controller", "", _ATTENTION)
    name = status.state.name.lower()
    if State.TRACKING <= status.state <= State.HOLDING:
        refusal = status.reason.partition("; ")[2]
        return _lines(f"{name}: {goal}" if goal else name, refusal, WAITING)
    warns = status.state in (State.WAITING, State.PAUSED)
    colour = FAILED if status.state.is_failure else _ATTENTION if warns else WAITING
    return _lines(name, status.reason, colour)


def _lines(head: str, reason: str, colour: tuple[float, ...]) -> list[Marker]:
    reason = textwrap.shorten(reason.replace("°", " deg"), _LETTERS, placeholder=" ...")
    return [
        text_marker("state", 0, 0.4, colour, _TOP.tolist(), head),
        text_marker("state", 1, 0.26, colour, (_TOP - 0.36 * UP).tolist(), reason)
        if reason  # RViz warns of an empty text
        else Marker("state", 1, action=Action.DELETE),
    ]


def margin_markers(scene: Scene, q: Array, margins: Array, within: float) -> list[Marker]:
    """The least margin, a line for each one below `within`, and labels for the least of those."""
    rows = scene.clearances[np.argsort(margins[scene.clearances], kind="stable")]
    least, rows = rows[0], rows[margins[rows] < within]
    colour = (*margin_colours(margins[least]).tolist(), 1.0)
    text = f"least margin {round(1e3 * margins[least])} mm: {scene.names[least]}"
    lines = scene.closest_points(q, rows.tolist())
    colours = np.insert(margin_colours(margins[rows]), 3, 1.0, axis=1)
    return [
        text_marker("margin", 0, 0.36, colour, (_TOP - 0.75 * UP).tolist(), text),
        points_marker("closest", 0, Shape.LINE_LIST, 0.02, CURRENT, lines, colours.repeat(2, 0)),
        *_distances(scene, margins, rows[:LABELLED], lines[:LABELLED], colours[:LABELLED]),
    ]


def _distances(
    scene: Scene, margins: Array, rows: np.ndarray, lines: Array, colours: Array
) -> list[Marker]:
    """Side by side in the order of their places, each with a thread down to its own."""
    middles = lines.mean(axis=1)
    columns = np.argsort(np.argsort(middles @ RIGHT)) - (len(rows) - 1) / 2
    places = _TOP - 1.35 * UP + _COLUMN * np.outer(columns, RIGHT)
    markers = [Marker("distances", slot, action=Action.DELETE) for slot in range(LABELLED)]
    for slot, row in enumerate(rows):
        apart = round(1e3 * (margins[row] + scene.table[row].distance))
        text, colour = f"{scene.names[row]}\n{apart} mm apart", colours[slot].tolist()
        markers[slot] = text_marker("distances", slot, 0.26, colour, places[slot].tolist(), text)
    threads = np.stack([places - 0.32 * UP, middles], axis=1)
    faint = colours.repeat(2, 0) * (1, 1, 1, 0.6)
    return [
        *markers,
        points_marker("distances", LABELLED, Shape.LINE_LIST, 0.012, CURRENT, threads, faint),
    ]
