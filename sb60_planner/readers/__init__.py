"""Read jobs by shipped name or by path. docs/formats.md describes the files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_core.text_file import MEGABYTE, TextFile, read_text
from sb60_core.yaml_file import parse_yaml
from sb60_description.outlines import surveyed_outline
from sb60_description.tunnel import Hole
from sb60_planner.jobs import DrillPlan, Tour
from sb60_planner.readers.hole_table import hole_titles, read_hole_table
from sb60_planner.readers.holes import (
    MAX_FACE_SIZE,
    RIGHT_BY_DEFAULT,
    WrittenHole,
    check_holes,
    find_frame,
    parse_handedness,
)
from sb60_planner.readers.iredes import read_iredes, stated_handedness
from sb60_planner.readers.scans import read_scan as read_scan
from sb60_planner.readers.shipped import locate
from sb60_planner.readers.table import read_table
from sb60_planner.readers.tour import parse_tour
from sb60_planner.readers.workbook import is_workbook, read_sheet

MAX_BYTES = 20 * MEGABYTE
MAX_OUTLINE_POINTS = 10_000

_TOUR_START = re.compile(r"""^[ \t{]*["']?(targets|profile)["']?\s*:""", re.I | re.M)


def read_tour(name_or_path: str | Path) -> Tour:
    file = read_text(locate(name_or_path, "tour"), MAX_BYTES)
    if file.path.suffix.lower() in (".csv", ".xml"):
        raise InputError(f"{file.path}: a tour is a YAML file; run a drill plan with 'sb60 round'")
    return parse_tour(parse_yaml(file))


def read_plan(
    name_or_path: str | Path,
    drive: str | float | None = None,
    origin: Sequence[float] | None = None,
    handedness: str | None = None,
) -> DrillPlan:
    """`drive` and `origin` place the tunnel in the file's frame; by default the holes do.

    `drive` is '+x', '-x', '+y', '-y' or degrees from +X towards +Y. `origin` is where the floor
    meets the face's centreline. `handedness` is 'left' or 'right', whatever the file says.
    """
    file = _read_file(locate(name_or_path, "plan"))
    if _is_tour(file):
        raise InputError(f"{file.path}: a drill plan is CSV or XML; run a tour with 'sb60 tour'")
    return _parse_plan(file, drive, origin, handedness)


def read_job(
    name_or_path: str | Path,
    drive: str | float | None = None,
    origin: Sequence[float] | None = None,
    handedness: str | None = None,
) -> Tour | DrillPlan:
    """A tour or a drill plan, whichever the file holds."""
    file = _read_file(locate(name_or_path, "tour", "plan"))
    if _is_tour(file):
        return parse_tour(parse_yaml(file))
    return _parse_plan(file, drive, origin, handedness)


def read_outline(path: str | Path) -> Array:
    """Surveyed (y, z) points in the tunnel frame, for `Tunnel.surveyed`."""
    file = read_text(Path(path), MAX_BYTES)
    rows, _ = read_table(file, {"y": (), "z": ()}, {}, MAX_OUTLINE_POINTS)
    for row in rows:
        if abs(largest := max(row.lengths, key=abs)) > MAX_FACE_SIZE:
            raise InputError(
                f"{file.place(row.line)}: {largest:g} m looks like millimetres or a site "
                "coordinate; an outline is in metres from the floor's centreline"
            )
    points = np.array([row.lengths for row in rows])
    surveyed_outline(points, str(file.path))  # so that a refusal names the file
    return points


def read_holes(file: TextFile, left_handed: bool = False) -> tuple[list[WrittenHole], list[str]]:
    """A plan's checked holes in its own frame, be they a face or not, and the notes on them."""
    holes, notes = read_iredes(file) if _is_xml(file) else read_hole_table(file, left_handed)
    check_holes(file, holes)
    return holes, [*file.notes, *notes]


def _is_xml(file: TextFile) -> bool:
    return file.text.lstrip().startswith("<")


def _is_tour(file: TextFile) -> bool:
    suffix = file.path.suffix.lower()
    if suffix in (".csv", ".xml", ".xlsx") or _is_xml(file):
        return False
    return suffix in (".yaml", ".yml") or bool(_TOUR_START.search(file.text[:100_000]))


def _read_file(path: Path) -> TextFile:
    if is_workbook(path):
        return read_sheet(path, MAX_BYTES, lambda sheet: len(hole_titles(sheet)))
    return read_text(path, MAX_BYTES)


def _parse_plan(
    file: TextFile, drive: str | float | None, origin: Sequence[float] | None, side: str | None
) -> DrillPlan:
    if side is not None:
        hand = parse_handedness(side)
    else:
        hand = stated_handedness(file) if _is_xml(file) else RIGHT_BY_DEFAULT
    written, notes = read_holes(file, hand.left)
    frame, frame_notes = find_frame(file, written, drive, origin, hand)
    points = frame.to_tunnel(np.array([(hole.start, hole.end) for hole in written]))
    holes = (
        Hole(hole.id, collar, end, hole.kind)
        for hole, (collar, end) in zip(written, points, strict=True)
    )
    return DrillPlan(file.path.stem, tuple(holes), (*notes, *frame_notes), frame)
