"""Read jobs by shipped name or by path. docs/formats.md describes the files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_core.text_file import MEGABYTE, TextFile, read_text
from sb60_core.yaml_file import parse_yaml
from sb60_description.records import MAX_HOLES
from sb60_description.tunnel import Hole, convex_outline
from sb60_planner.jobs import DrillPlan, Tour
from sb60_planner.readers.holes import MAX_FACE_SIZE, WrittenHole, check_holes, to_tunnel_frame
from sb60_planner.readers.iredes import read_iredes
from sb60_planner.readers.shipped import locate
from sb60_planner.readers.table import read_table
from sb60_planner.readers.tour import parse_tour

MAX_BYTES = 20 * MEGABYTE
MAX_OUTLINE_POINTS = 10_000

_POINT_COLUMNS = {
    **{a: (f"collar_{a}", f"start_{a}", f"{a}_start", f"start_point_{a}") for a in "xyz"},
    **{f"end_{a}": (f"toe_{a}", f"{a}_end", f"end_point_{a}") for a in "xyz"},
}
_LABEL_COLUMNS = {
    "id": ("hole_id", "hole", "hole_no", "hole_number", "hole_name", "name", "no"),
    "type": ("hole_type", "type_of_hole", "kind"),
}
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
) -> DrillPlan:
    """`drive` and `origin` place the tunnel in the file's frame; by default the holes do.

    `drive` is '+x', '-x', '+y', '-y' or degrees from +X towards +Y. `origin` is where the floor
    meets the face's centreline.
    """
    file = read_text(locate(name_or_path, "plan"), MAX_BYTES)
    if _is_tour(file):
        raise InputError(f"{file.path}: a drill plan is CSV or XML; run a tour with 'sb60 tour'")
    return _parse_plan(file, drive, origin)


def read_job(
    name_or_path: str | Path,
    drive: str | float | None = None,
    origin: Sequence[float] | None = None,
) -> Tour | DrillPlan:
    """A tour or a drill plan, whichever the file holds."""
    file = read_text(locate(name_or_path, "tour", "plan"), MAX_BYTES)
    return parse_tour(parse_yaml(file)) if _is_tour(file) else _parse_plan(file, drive, origin)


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
    convex_outline(points, str(file.path))  # so that a refusal names the file
    return points


def read_holes(file: TextFile) -> tuple[list[WrittenHole], list[str]]:
    """A plan's checked holes in its own frame, be they a face or not, and the notes on them."""
    holes, notes = read_iredes(file) if _is_xml(file) else _read_csv(file)
    check_holes(file, holes)
    return holes, [*file.notes, *notes]


def _is_xml(file: TextFile) -> bool:
    return file.text.lstrip().startswith("<")


def _is_tour(file: TextFile) -> bool:
    suffix = file.path.suffix.lower()
    if suffix in (".csv", ".xml") or _is_xml(file):
        return False
    return suffix in (".yaml", ".yml") or bool(_TOUR_START.search(file.text[:100_000]))


def _read_csv(file: TextFile) -> tuple[list[WrittenHole], list[str]]:
    rows, notes = read_table(file, _POINT_COLUMNS, _LABEL_COLUMNS, MAX_HOLES)
    holes = [
        WrittenHole(
            row.line,
            row.texts.get("id", str(number)),
            row.texts.get("type", ""),
            row.lengths[:3],
            row.lengths[3:],
        )
        for number, row in enumerate(rows, 1)
    ]
    numbered = f"{file.path.name} has no id column, so the holes are numbered from 1."
    return holes, notes if "id" in rows[0].texts else [*notes, numbered]


def _parse_plan(
    file: TextFile, drive: str | float | None, origin: Sequence[float] | None
) -> DrillPlan:
    written, notes = read_holes(file)
    points, frame_notes = to_tunnel_frame(file, written, drive, origin)
    holes = (
        Hole(hole.id, collar, end, hole.kind)
        for hole, (collar, end) in zip(written, points, strict=True)
    )
    return DrillPlan(file.path.stem, tuple(holes), (*notes, *frame_notes))
