"""A row for each target or hole: whether it was reached, when, and how well."""

import csv
import io
import math
from typing import Any

import numpy as np

from sb60_analysis.digest import Digest, Leg
from sb60_analysis.pose_errors import pose_errors
from sb60_core.algebra import rotate
from sb60_core.joints import JOINTS, PRISMATIC, TO_SI, Array
from sb60_description.itinerary import Hop, Itinerary, Target
from sb60_description.tunnel import Hole

Row = dict[str, Any]

REACHED, NOT_REACHED, NOT_RUN, SKIPPED = "reached", "not reached", "not run", "skipped"
NOT_RECORDED = "not recorded"
JOINT_COLUMNS = [
    f"{name}_{'m' if slides else 'deg'}" for name, slides in zip(JOINTS, PRISMATIC, strict=True)
]
_SLACK_DISTANCE, _SLACK_ANGLE = 0.005, 0.5  # m and ° beyond tolerance, for drift during the hold
_MEASURES = (
    "start_s",
    "travel_s",
    "position_error_mm",
    "axis_error_deg",
    "orientation_error_deg",
    "min_margin_mm",
)


def figure(value: float | None, scale: float = 1.0) -> float | None:
    """A number for JSON, which has no infinity: None stands for 'not measured'."""
    return (
        None if value is None or not math.isfinite(value) else round(float(value) * scale, 6) + 0.0
    )


def target_rows(itinerary: Itinerary | None, digests: list[Digest]) -> list[Row]:
    """In the order of the plan, then the skipped holes. Without a plan, a row for each hop."""
    if itinerary is None:
        return [
            _row(f"hop {hop + 1}", hop + 1, 1) | _measured(digest, leg, _last_reference(leg))
            for digest in digests
            for hop, leg in digest.legs.items()
        ]
    holes = {hole.id: hole for hole in itinerary.tunnel.holes} if itinerary.tunnel else {}
    by_setup = {digest.setup_index: digest for digest in digests}
    rows: list[Row] = []
    for setup_index, setup in enumerate(itinerary.setups):
        digest = by_setup.get(setup_index)
        for index, hop in enumerate(setup.hops):
            row = _row(hop.target.name, len(rows) + 1, setup_index + 1) | _planned(hop)
            if digest and index in digest.legs:
                row |= _measured(digest, digest.legs[index], hop.target, holes.get(row["name"]))
            elif digest and (not digest.counts["ticks"] or index < min(digest.legs, default=0)):
                row["status"] = NOT_RECORDED  # the bag has no telemetry, or began later
            rows.append(row)
    planned = {row["name"] for row in rows} | set(itinerary.skipped)
    rows += [_row(name) for name in holes if name not in planned]
    skipped = itinerary.skipped.items()
    return rows + [_row(name) | {"status": SKIPPED, "cause": cause} for name, cause in skipped]


def holes_csv(itinerary: Itinerary, rows: list[Row]) -> bytes:
    holes = {hole.id: hole for hole in itinerary.tunnel.holes} if itinerary.tunnel else {}
    measures = ["travel_s", "position_error_mm", "axis_error_deg", "min_margin_mm"]
    text = io.StringIO()
    writer = csv.writer(text)
    head = ["id", "type", "status", "order", "setup", "x", "y", "z"]
    writer.writerow([*head, *JOINT_COLUMNS, *measures, "cause"])
    for row in rows:
        hole = holes.get(row["name"])
        labels = _as_text(row["name"]), _as_text(hole.kind if hole else ""), row["status"]
        numbers = [
            *(hole.collar if hole else [None] * 3),
            *(row["joints"].values() if row["joints"] else [None] * len(JOINTS)),
            *(row[measure] for measure in measures),
        ]
        cells = ["" if number is None else f"{round(number, 4) + 0.0:.4f}" for number in numbers]
        writer.writerow([*labels, row["order"], row["setup"], *cells, _as_text(row["cause"])])
    # Excel needs the mark to read UTF-8, and scripts are better off without it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in ("\t", "\r") else cell


def _row(name: str, order: int | None = None, setup: int | None = None) -> Row:
    head = {"name": name, "status": NOT_RUN, "order": order, "setup": setup}
    tail = {"joints": None, "detour_waypoints": 0, "accepted": True, "cause": ""}
    return head | dict.fromkeys(_MEASURES) | tail


def _planned(hop: Hop) -> Row:
    return {"detour_waypoints": len(hop.detours), "accepted": bool(hop.accepted)}


def _last_reference(leg: Leg) -> Target:
    return Target("", leg.reference[:3], leg.reference[3:])


def _measured(digest: Digest, leg: Leg, target: Target, hole: Hole | None = None) -> Row:
    """Errors are those of the measured joints at the end of the hold."""
    trace = digest.scene.boom.trace(leg.positions)
    wanted = target.position[None], target.orientation[None]
    distance, angle, axis_angle = pose_errors(trace.tips, trace.orientations, *wanted)[0]
    if hole:
        carrier = digest.scene.carrier
        distance = np.linalg.norm(carrier.to_tunnel(trace.tips[0]) - hole.collar)
        drill = carrier.rotation @ rotate(tuple(trace.orientations[0]), (1.0, 0.0, 0.0))
        axis_angle, angle = _angle_between(drill, hole.axis), None  # the roll is free
    # The controller's word is not enough: it knows the reference, but not the target.
    limits = digest.settings.supervision
    near = distance <= limits.position_tolerance + _SLACK_DISTANCE
    near &= (
        math.degrees(axis_angle if angle is None else angle)
        <= limits.angle_tolerance + _SLACK_ANGLE
    )
    return {
        "status": REACHED if near and leg.arrival is not None else NOT_REACHED,
        "start_s": figure(leg.start),
        "travel_s": None if leg.arrival is None else figure(leg.arrival - leg.start),
        "position_error_mm": figure(distance, 1e3),
        "axis_error_deg": figure(axis_angle, 180 / math.pi),
        "orientation_error_deg": figure(angle, 180 / math.pi),
        "min_margin_mm": figure(leg.least_margin, 1e3),
        "joints": dict(zip(JOINT_COLUMNS, map(figure, leg.positions / TO_SI), strict=True)),
    }


def _angle_between(first: Array, second: Array) -> float:
    return math.atan2(np.linalg.norm(np.cross(first, second)), first @ second)
