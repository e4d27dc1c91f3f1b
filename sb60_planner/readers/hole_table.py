"""The holes of a table: each a collar and an end, or a collar, two angles and a length."""

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_core.text_file import TextFile
from sb60_description.records import MAX_HOLES
from sb60_planner.readers.holes import WrittenHole
from sb60_planner.readers.table import Row, read_table, titles_found

_ON_A_MAP = {"x": ("easting", "east"), "y": ("northing", "north"), "z": ("elevation", "rl")}
_COLLAR = {
    a: (f"collar_{a}", f"start_{a}", f"{a}_start", f"start_point_{a}", *_ON_A_MAP[a]) for a in "xyz"
}
_END = {f"end_{a}": (f"toe_{a}", f"{a}_end", f"end_point_{a}") for a in "xyz"}
_TURN = {"azimuth": ("bearing", "azi", "az"), "yaw": ()}
_TILT = {"dip": (), "inclination": ("incl", "elevation_angle"), "pitch": ("plunge",)}
_LENGTH = {"length": ("hole_length", "depth", "hole_depth")}
_LABELS = {
    "id": ("hole_id", "hole", "hole_no", "hole_number", "hole_name", "name", "no"),
    "type": ("hole_type", "type_of_hole", "kind"),
}


def hole_titles(file: TextFile) -> set[str]:
    """The columns of a hole's place that the table has."""
    return titles_found(file, _COLLAR | _END | _TURN | _TILT | _LENGTH)


def read_hole_table(file: TextFile, left_handed: bool) -> tuple[list[WrittenHole], list[str]]:
    """Ends win over angles, which are usually rounded."""
    titles = hole_titles(file)
    if titles >= set(_END) or titles.isdisjoint(_TURN | _TILT):
        rows, notes = read_table(file, _COLLAR | _END, _LABELS, MAX_HOLES)
        ends = [row.lengths[3:] for row in rows]
    else:
        turn, tilt = (min(kind, key=lambda name: name not in titles) for kind in (_TURN, _TILT))
        columns = _COLLAR | {turn: _TURN[turn], tilt: _TILT[tilt]} | _LENGTH
        rows, notes = read_table(file, columns, _LABELS, MAX_HOLES, angles=(turn, tilt))
        aimed, note = _aim(file, rows, turn, tilt, left_handed)
        ends, notes = list(map(tuple, aimed.tolist())), [*notes, note]
    holes = [
        WrittenHole(
            row.line, row.texts.get("id", str(n)), row.texts.get("type", ""), row.lengths[:3], end
        )
        for n, (row, end) in enumerate(zip(rows, ends, strict=True), 1)
    ]
    numbered = f"{file.path.name} has no id column, so the holes are numbered from 1."
    return holes, notes if "id" in rows[0].texts else [*notes, numbered]


def _aim(
    file: TextFile, rows: list[Row], turn: str, tilt: str, left_handed: bool
) -> tuple[Array, str]:
    """The ends, and a note on how the angles were counted."""
    values = np.array([row.lengths for row in rows])
    collars, (turns, tilts, lengths) = values[:, :3], values[:, 3:].T
    for wrong, cause in (
        (abs(turns) > 2 * np.pi + 1e-3, f"{turn} is over a full turn"),
        (abs(tilts) > np.pi / 2 + 1e-3, f"{tilt} must be within 90° of the horizontal"),
        (lengths < 0, "length is negative"),
    ):
        if wrong.any():
            raise InputError(f"{file.place(rows[wrong.argmax()].line)}: {cause}")
    from_y = turn == "azimuth" and not left_handed
    counted = f"{turn} counts from {'+Y towards +X' if from_y else '+X towards +Y'}"
    level = np.column_stack([np.cos(turns), np.sin(turns)])[:, :: -1 if from_y else 1]
    _refuse_along_face(file, collars, level.mean(axis=0), counted)
    upward, why = tilt == "inclination", ""
    if tilt == "dip" and _rises_with_height(collars[:, 2], tilts):
        upward, why = True, ", since only so do the roof and floor holes look out"
    ways = np.column_stack([level * np.cos(tilts)[:, None], np.sin(tilts if upward else -tilts)])
    note = f"The {counted}, and a positive {tilt} points {'up' if upward else 'down'}{why}."
    return collars + lengths[:, None] * ways, note


def _rises_with_height(heights: Array, tilts: Array) -> bool:
    """Offices differ on the sign of a dip, but a round's contour always opens outwards."""
    highest, lowest = tilts[heights > heights.max() - 0.2], tilts[heights < heights.min() + 0.2]
    return len(heights) >= 8 and highest.mean() - lowest.mean() > np.radians(1)


def _refuse_along_face(file: TextFile, collars: Array, way: Array, counted: str) -> None:
    along, across = np.ptp(collars[:, :2] @ way), np.ptp(collars[:, :2] @ [-way[1], way[0]])
    if along > max(2 * across, 1.0):
        raise InputError(
            f"{file.path}: the holes would run along the face, since the {counted}; an angle from "
            "north is titled 'azimuth', and one from +X 'yaw'"
        )
