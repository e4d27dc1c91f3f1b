"""What the replay and the face view draw, in the tunnel's frame (`world` for a tour)."""

from typing import Any

import numpy as np

from sb60_analysis.markers.job import tunnel_lines
from sb60_analysis.markers.palette import capsule_margins
from sb60_analysis.markers.rock_drawing import LEAST_SHIFT, thinned
from sb60_analysis.metrics.digest import Digest
from sb60_analysis.metrics.summary import Run
from sb60_analysis.report.carrier_mesh import carrier_mesh
from sb60_analysis.report.solid_mesh import solid_mesh
from sb60_analysis.report.timeline import Timeline
from sb60_core.algebra import rotate
from sb60_core.joints import DOF, Array
from sb60_description.itinerary import Hop
from sb60_description.margins import GROUPS
from sb60_description.margins.pair import PAIRS
from sb60_description.tunnel import Hole

Data = dict[str, Any]


def replay_data(timeline: Timeline, sharing: int = 1) -> Data:
    """`sharing` is the number of replays on the page, which thins each of them."""
    run, boom = timeline.run, timeline.run.digests[0].scene.boom
    stride = (sharing * len(timeline.parts) + 1) // 2
    triangles = carrier_mesh(boom)
    closest = run.summary[f"{_most_pressing(run.summary)}_margin_at"]
    return {
        "duration": timeline.duration,
        "radii": [capsule.radius for each in boom.booms for capsule in each.capsules],
        "names": [name for scene in timeline.scenes for name in scene.names],
        "setups": [
            _setup(start, booms, stride, triangles)
            for (start, _), booms in zip(timeline.parts, run.setups, strict=True)
        ],
        "legs": timeline.legs(),
        "closest": timeline.time(closest["setup"], closest["time_s"]),
        "tunnel": _tunnel(run),
        **_tour(run),
    }


def face_data(run: Run) -> Data | None:
    """The outline, and every hole with its row of the summary."""
    if not run.itinerary or not (tunnel := run.itinerary.tunnel):
        return None
    holes = {hole.id: hole for hole in tunnel.holes}
    keys = ("name", "status", "order", "setup", "cause", "travel_s", "position_error_mm", "boom")
    return {
        "outline": tunnel.outline.tolist(),
        "booms": [d.scene.boom.label for booms in run.setups[:1] for d in booms if len(booms) > 1],
        "holes": [
            {key: row[key] for key in keys}
            | {"collar": hole.collar.tolist(), "end": hole.end.tolist()}
            | _shift(hole)
            for row in run.summary["targets"]
            if (hole := holes.get(row["name"]))
        ],
    }


def _shift(hole: Hole) -> Data:
    if hole.planned is None or hole.shift < LEAST_SHIFT:
        return {}
    return {"planned": hole.planned.tolist(), "shift_mm": 1e3 * hole.shift}


def _most_pressing(summary: Data) -> str:
    """The group that was crossed furthest; if none was, the pairs, which come first."""
    return min(
        (group.key for group in GROUPS), key=lambda k: min(summary[f"{k}_margin_mm"] or 0, 0)
    )


def _setup(start: float, booms: list[Digest], stride: int, carrier: Array) -> Data:
    """The booms' capsules and margins stand in a row, as if they were one boom's."""
    kept, to_tunnel = booms[0].frames.rows, booms[0].scene.carrier.to_tunnel
    frames = np.vstack([kept[::stride], kept[-1:], *(digest.closest_frame for digest in booms)])
    frames = frames[np.unique(frames[:, 0], return_index=True)[1]]
    together = frames[:, 1:].reshape(len(frames), -1, DOF)
    traces = [digest.scene.boom.trace(together[:, index]) for index, digest in enumerate(booms)]
    margins = [digest.neighbours.margins(together) for digest in booms]
    shades = [capsule_margins(d.scene, own) for d, own in zip(booms, margins, strict=True)]
    return {
        "number": booms[0].setup_index + 1,
        "start": start,
        "times": frames[:, 0],
        "ends": to_tunnel(np.hstack([trace.ends for trace in traces])),
        "capsuleMargins": np.minimum(np.hstack(shades), 1.0),
        "nearest": _nearest(booms, np.hstack(margins)),
        "paths": [
            {
                "tips": to_tunnel(trace.tips),
                "plannedTimes": digest.planned.rows[::stride, 0],
                "planned": to_tunnel(digest.planned.rows[::stride, 1:]),
            }
            for digest, trace in zip(booms, traces, strict=True)
        ],
        "carrier": to_tunnel(carrier),
    }


def _nearest(booms: list[Digest], margins: Array) -> list[Data]:
    """In each frame: the least margin of a pair, and the least to anything else."""
    groups = [margin.group for digest in booms for margin in digest.scene.table]
    pairs = np.flatnonzero([group is PAIRS for group in groups])
    others = np.flatnonzero([not (group is PAIRS or group.at_holes) for group in groups])
    return [
        {"rows": rows[margins[:, rows].argmin(axis=1)], "margins": margins[:, rows].min(axis=1)}
        for rows in (pairs, others)
        if len(rows)
    ]


def _tunnel(run: Run) -> Data | None:
    if not run.itinerary or not (tunnel := run.itinerary.tunnel):
        return None
    rearmost = min(digest.scene.carrier.x for digest in run.digests)
    face = np.insert(tunnel.outline, 0, tunnel.face, axis=1)
    if not tunnel.rock:
        return {"lines": tunnel_lines(tunnel, rearmost), "face": face}
    rock = thinned(tunnel.rock)
    drawn = rock._asdict() | {"facing": rock.facing()}
    return {"lines": rock.rings(tunnel.face), "face": face, "rock": drawn}


def _tour(run: Run) -> Data:
    is_tour = run.itinerary and not run.itinerary.tunnel
    hops = run.itinerary.setups[0].hops if run.itinerary and is_tour else ()
    return {
        "obstacles": solid_mesh(run.digests[0].scene.obstacles),
        "targets": [_target(hop) for hop in hops],
        "waypoints": np.vstack([np.empty((0, 3)), *(hop.waypoints for hop in hops)]),
        "detours": np.vstack([np.empty((0, 3)), *(hop.detours for hop in hops)]),
    }


def _target(hop: Hop) -> Data:
    position, turn = hop.target.position, tuple(hop.target.orientation.tolist())
    beyond = position + rotate(turn, (0.6, 0.0, 0.0))
    return {"name": hop.target.name, "collar": position.tolist(), "end": beyond.tolist()}
