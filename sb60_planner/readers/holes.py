"""Check a plan's holes, whatever file they came from, and bring them into the tunnel frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sb60_core.errors import InputError, unknown
from sb60_core.joints import Array
from sb60_core.text_file import TextFile, parse_number
from sb60_description.plan_frame import PlanFrame
from sb60_planner.readers.names import check_names

MIN_LENGTH, MAX_LENGTH = 0.01, 100.0  # m, of a hole
MAX_FACE_SIZE, MAX_FACE_DEPTH = 50.0, 3.0  # m, of the collars across and along the drive
MAX_COORDINATE = 1e8  # m; more than any map grid needs
MAX_SLOPE = 45.0  # degrees, of the holes' mean direction
_USUAL_HEIGHT = 1.0  # m of the lowest collar above the floor
AXES = {"+x": 0.0, "+y": 90.0, "-x": 180.0, "-y": -90.0}


@dataclass(frozen=True)
class WrittenHole:
    """A hole in the file's own frame."""

    line: int
    id: str
    kind: str
    start: tuple[float, ...]
    end: tuple[float, ...]


@dataclass(frozen=True)
class Handedness:
    """In a left-handed frame Y is to the right of X, as when northing comes first."""

    left: bool
    words: str  # for the note


RIGHT_BY_DEFAULT = Handedness(False, "assumed right-handed with Z up")


def parse_handedness(given: str) -> Handedness:
    if (side := given.strip().lower()) not in ("left", "right"):
        raise InputError(unknown("handedness", given, ["left", "right"]))
    return Handedness(side == "left", f"{side}-handed with Z up, as given")


def check_holes(file: TextFile, holes: Sequence[WrittenHole]) -> None:
    """Refuse what is wrong in any frame."""
    check_names(file.path, "hole id", [(hole.line, hole.id) for hole in holes])
    for hole in holes:
        start = f"{file.place(hole.line)}: hole '{hole.id}'"
        length = math.dist(hole.start, hole.end)
        if max(map(abs, hole.start + hole.end)) > MAX_COORDINATE:
            raise InputError(f"{start} has a coordinate beyond {MAX_COORDINATE:g} m")
        if length < MIN_LENGTH:
            cause = f"is only {length:.2g} m long" if length else "has zero length"
            raise InputError(f"{start} {cause}, so it gives no drill direction")
        if length > MAX_LENGTH:
            raise InputError(
                f"{start} is {length:.0f} m long; the values look like millimetres or "
                "centimetres, but must be metres (or say so in a CSV's header, as in 'x (mm)')"
            )


def to_tunnel_frame(
    file: TextFile,
    holes: Sequence[WrittenHole],
    drive: str | float | None,
    origin: Sequence[float] | None,
) -> tuple[Array, list[str]]:
    """Collars and ends, shape (holes, 2, 3), and notes on what was assumed."""
    frame, notes = find_frame(file, holes, drive, origin)
    return frame.to_tunnel(np.array([(hole.start, hole.end) for hole in holes])), notes


def find_frame(
    file: TextFile,
    holes: Sequence[WrittenHole],
    drive: str | float | None,
    origin: Sequence[float] | None,
    hand: Handedness = RIGHT_BY_DEFAULT,
) -> tuple[PlanFrame, list[str]]:
    """Where the tunnel lies in the file's frame, and notes on what was assumed."""
    points = np.array([(hole.start, hole.end) for hole in holes])
    directions = points[:, 1] - points[:, 0]
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    mean = directions.mean(axis=0)
    _check_slope(file, mean, len(holes))
    heading = _assume_heading(points[:, 0], mean) if drive is None else parse_drive(drive)
    turn = _turn(heading) * [1, -1 if hand.left else 1, 1]
    _check_face(file, holes, points[:, 0] @ turn, directions @ turn, heading)
    source = "as given" if drive is not None else "taken from the holes (override with --drive)"
    notes = [
        f"The drive runs along {_describe(heading)} of the file, {source}; "
        f"the file's frame is {hand.words}."
    ]
    shift = _assume_origin(points[:, 0] @ turn) if origin is None else np.array(origin) @ turn
    if not np.isfinite(shift).all():
        raise InputError(f"the origin must be three numbers, not {origin}")
    if shift.any():
        x, y, z = (turn @ shift).round(3) + 0.0
        source = "as given" if origin is not None else "as assumed (override with --origin)"
        notes.append(f"The floor meets the face's centreline at ({x}, {y}, {z}), {source}.")
    if origin is None and (height := points[:, 0, 2].min() - shift[2]) > _USUAL_HEIGHT:
        notes.append(
            f"The lowest collar is {height:.1f} m above the floor, which is taken to be at z = 0 "
            "(override with --origin)."
        )
    return PlanFrame(turn, shift), notes


def parse_drive(drive: str | float) -> float:
    """Degrees from +X towards +Y, from such a number or an axis such as '-y'."""
    text = str(drive).strip().lower()
    heading = AXES.get(text, AXES.get(f"+{text}", parse_number(text)))
    if heading is None:
        choices = [*AXES, "degrees from +x towards +y"]
        raise InputError(unknown("drive direction", drive, choices))
    return heading


def _turn(heading: float) -> Array:
    """The tunnel's axes as columns. Rounding keeps quarter turns exact."""
    cos, sin = math.cos(math.radians(heading)), math.sin(math.radians(heading))
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]).round(15)


def _describe(heading: float) -> str:
    names = [name.upper() for name, angle in AXES.items() if (heading - angle) % 360 == 0]
    return names[0] if names else f"{heading:.2f}° from +X towards +Y"


def _assume_heading(collars: Array, mean: Array) -> float:
    """The normal of a flat face, else the nearest axis, else the holes' mean direction."""
    pointing = math.degrees(math.atan2(mean[1], mean[0]))
    axis = 90.0 * round(pointing / 90)
    if len(collars) >= 5 and np.ptp(collars @ _turn(axis)[:, 0]) > 0.05:
        plan_view = collars[:, :2] - collars[:, :2].mean(axis=0)
        normal = np.linalg.eigh(plan_view.T @ plan_view)[1][:, 0]
        normal *= math.copysign(1, normal @ mean[:2])
        square = math.degrees(math.atan2(normal[1], normal[0]))
        nearer = normal @ mean[:2] > _turn(axis)[:2, 0] @ mean[:2]
        if nearer and np.ptp(plan_view @ normal) < 0.02:
            return square
    in_site_grid = np.abs(collars[:, :2]).max() > MAX_FACE_SIZE and abs(pointing - axis) > 2
    return pointing if in_site_grid or abs(pointing - axis) > 20 else axis


def _assume_origin(collars: Array) -> Array:
    """Keep the file's origin, except along an axis on which it cannot be the tunnel frame's."""
    low, high = collars.min(axis=0), collars.max(axis=0)
    middle = (low[1] + high[1]) / 2
    return np.array(
        [
            0.0 if abs(low[0]) < MAX_FACE_SIZE / 2 else low[0],
            0.0 if abs(middle) < MAX_FACE_SIZE / 2 else middle,
            0.0 if -1 < low[2] < 10 else low[2],
        ]
    )


def _check_slope(file: TextFile, mean: Array, count: int) -> None:
    slope = math.degrees(math.atan2(mean[2], math.hypot(mean[0], mean[1])))
    start = f"{file.path}: this is no tunnel face: its {count} holes point"
    if np.linalg.norm(mean) < 0.3:
        raise InputError(f"{start} in no common direction, as in a ring or a fan")
    if abs(slope) > MAX_SLOPE:
        side, use = ("below", "a bench") if slope < 0 else ("above", "a roof")
        raise InputError(f"{start} {abs(slope):.0f}° {side} the horizontal on average, as on {use}")


def _check_face(
    file: TextFile, holes: Sequence[WrittenHole], collars: Array, directions: Array, heading: float
) -> None:
    backwards = directions[:, 0] <= 0
    if backwards.any():
        hole = holes[int(np.argmax(backwards))]
        mostly = backwards.mean() > 0.5
        hint = "check the drive direction" if mostly else "are its start and end swapped?"
        raise InputError(
            f"{file.place(hole.line)}: hole '{hole.id}' does not point into the face, with the "
            f"drive along {_describe(heading)}; {hint}"
        )
    limits = {"along": MAX_FACE_DEPTH, "across": MAX_FACE_SIZE, "in height across": MAX_FACE_SIZE}
    for values, (way, limit) in zip(collars.T, limits.items(), strict=True):
        if (span := np.ptp(values)) > limit:
            hole = holes[int(np.argmax(abs(values - np.median(values))))]
            hint = "; its values look like millimetres" * bool(span > MAX_FACE_SIZE)
            raise InputError(
                f"{file.place(hole.line)}: this is no tunnel face: the collars span {span:.1f} m "
                f"{way} the drive (the limit is {limit:g} m), and hole '{hole.id}' lies farthest "
                f"out{hint}"
            )
