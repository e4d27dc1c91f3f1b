"""A row for each target or hole: whether it was reached, when, and how well."""

import csv
import io
import math
from collections import Counter
from typing import Any

import numpy as np

from sb60_analysis.metrics.digest import Digest, Leg
from sb60_analysis.metrics.pose_errors import pose_errors
from sb60_core.algebra import rotate
from sb60_core.joints import JOINTS, PRISMATIC, TO_SI, Array
from sb60_description import steps
from sb60_description.itinerary import Hop, Itinerary, Target
from sb60_description.tunnel import Hole

Row = dict[str, Any]

REACHED, NOT_REACHED, NOT_RUN, SKIPPED = "reached", "not reached", "not run", "skipped"
NOT_RECORDED, UNFINISHED = "not recorded", "unfinished"
DRILLED_BEFORE = "drilled before"  # by the run that this one resumes
UNDONE = (NOT_REACHED, NOT_RUN, UNFINISHED, steps.FAILED, steps.LEFT)
JOINT_COLUMNS = [
    f"{name}_{'m' if slides else 'deg'}" for name, slides in zip(JOINTS, PRISMATIC, strict=True)
]
_SLACK_DISTANCE, _SLACK_ANGLE = 0.005, 0.5  # m and ° beyond tolerance, for drift during the hold
_SLACK_TIME = 0.3  # s by which a recorded hold may fall short, and count as whole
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
    """In the order of the plan or of the steps, then the skipped. With no plan, a row a hop."""
    if itinerary is None:
        return [
            _row(f"hop {hop + 1}", hop + 1, 1) | _measured(digest, leg, _last_reference(leg))
            for digest in digests
            for hop, leg in digest.legs.items()
        ]
    holes = {hole.id: hole for hole in itinerary.tunnel.holes} if itinerary.tunnel else {}
    is_decided = holes and any(digest.steps for digest in digests)
    rows = (_decided_rows if is_decided else _planned_rows)(itinerary, digests, holes)
    rows += [_row(name) | {"status": DRILLED_BEFORE} for name in itinerary.drilled]
    planned = {row["name"] for row in rows} | set(itinerary.skipped)
    rows += [_row(name) for name in holes if name not in planned]
    skipped = itinerary.skipped.items()
    rows += [_row(name) | {"status": SKIPPED, "cause": cause} for name, cause in skipped]
    return [row | _collar(holes[row["name"]]) if row["name"] in holes else row for row in rows]


def _collar(hole: Hole) -> Row:
    return {"collar": hole.collar.tolist(), "shift_mm": figure(hole.shift, 1e3)}


def _planned_rows(itinerary: Itinerary, digests: list[Digest], holes: dict[str, Hole]) -> list[Row]:
    by_boom = {(digest.setup_index, digest.scene.boom.index): digest for digest in digests}
    rows: list[Row] = []
    for setup_index, setup in enumerate(itinerary.setups):
        taken = Counter[int]()
        for hop in setup.hops:
            digest, index = by_boom.get((setup_index, hop.boom)), taken[hop.boom]
            taken[hop.boom] += 1
            row = _row(hop.target.name, len(rows) + 1, setup_index + 1) | _planned(hop)
            if digest and index in digest.legs:
                row |= _measured(digest, digest.legs[index], hop.target, holes.get(row["name"]))
            elif digest and (not digest.counts["ticks"] or index < min(digest.legs, default=0)):
                row["status"] = NOT_RECORDED  # the bag has no telemetry, or began later
            rows.append(row)
    return rows


def _decided_rows(itinerary: Itinerary, digests: list[Digest], holes: dict[str, Hole]) -> list[Row]:
    """By the steps that an executive took. A hole's last visit counts."""
    taken = [(time, digest, step) for digest in digests for time, step in digest.steps]
    rows: dict[str, Row] = {}
    hops = Counter[Digest]()
    for _, digest, step in sorted(taken, key=lambda one: (one[1].setup_index, one[0])):
        leg = digest.legs.get(hops[digest])
        hops[digest] += bool(step.hop)
        if step.hop and step.kind == steps.VISIT and (name := step.hop.target.name) in holes:
            rows.pop(name, None)
            rows[name] = _visited(digest, leg, step.hop, holes[name])
        elif step.kind in (steps.FAILED, steps.LEFT) and step.hole in holes:
            rows.setdefault(step.hole, _row(step.hole)).update(status=step.kind, cause=step.cause)
        elif step.kind == steps.DRILLED and rows.get(step.hole, {}).get("status") == UNFINISHED:
            rows[step.hole]["status"] = REACHED
    for order, row in enumerate((row for row in rows.values() if row["setup"]), 1):
        row["order"] = order
    for number, setup in enumerate(itinerary.setups, 1):
        for name in (hop.target.name for hop in setup.hops if hop.target.name in holes):
            rows.setdefault(name, _row(name, None, number))
    return [row for name, row in rows.items() if name not in itinerary.skipped]


def _visited(digest: Digest, leg: Leg | None, hop: Hop, hole: Hole) -> Row:
    row = _row(hole.id, None, digest.setup_index + 1) | _planned(hop)
    if not leg:
        return row
    row |= _measured(digest, leg, hop.target, hole)
    hold = hop.reference.duration - hop.reference.arrival
    if row["status"] == REACHED and leg.end - (leg.arrival or 0) < hold - _SLACK_TIME:
        row["status"] = UNFINISHED
    return row


def holes_csv(itinerary: Itinerary, rows: list[Row]) -> bytes:
    holes = {hole.id: hole for hole in itinerary.tunnel.holes} if itinerary.tunnel else {}
    measures = ["travel_s", "position_error_mm", "axis_error_deg", "min_margin_mm"]
    text = io.StringIO()
    writer = csv.writer(text)
    head = ["id", "type", "status", "order", "setup", "x", "y", "z"]
    booms = ["boom"] * any(row["boom"] for row in rows)
    moved = any(hole.planned is not None for hole in holes.values())
    shifts = ["shift_mm", "planned_x", "planned_y", "planned_z"] * moved
    writer.writerow([*head, *JOINT_COLUMNS, *measures, "cause", *booms, *shifts])
    for row in rows:
        hole = holes.get(row["name"])
        labels = _as_text(row["name"]), _as_text(hole.kind if hole else ""), row["status"]
        numbers = [
            *(hole.collar if hole else [None] * 3),
            *(row["joints"].values() if row["joints"] else [None] * len(JOINTS)),
            *(row[measure] for measure in measures),
        ]
        moves = _cells(_shift(hole)) if moved and hole else []
        words = _as_text(row["cause"]), *(row[key] for key in booms)
        writer.writerow([*labels, row["order"], row["setup"], *_cells(numbers), *words, *moves])
    # Excel needs the mark to read UTF-8, and scripts are better off without it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")


def _shift(hole: Hole) -> list[float]:
    return [1e3 * hole.shift, *(hole.collar if hole.planned is None else hole.planned)]


def _cells(numbers: list[Any]) -> list[str]:
    return ["" if number is None else f"{round(number, 4) + 0.0:.4f}" for number in numbers]


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in ("\t", "\r") else cell


def _row(name: str, order: int | None = None, setup: int | None = None) -> Row:
    head = {"name": name, "status": NOT_RUN, "order": order, "setup": setup}
    tail = {"joints": None, "detour_waypoints": 0, "accepted": True, "cause": "", "boom": None}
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
    gap = digest.settings.tunnel.collar_gap if hole else 0.0
    near = distance <= limits.position_tolerance + _SLACK_DISTANCE + gap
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
        "boom": digest.scene.boom.label or None,
        "joints": dict(zip(JOINT_COLUMNS, map(figure, leg.positions / TO_SI), strict=True)),
    }


def _angle_between(first: Array, second: Array) -> float:
    return math.atan2(np.linalg.norm(np.cross(first, second)), first @ second)
