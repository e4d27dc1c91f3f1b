"""The tunnel of a plan in a scan: the rock, and the holes with their collars on it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_description.boom import Boom
from sb60_description.surface import Surface
from sb60_description.tunnel import Tunnel
from sb60_planner.jobs import DrillPlan, Scan
from sb60_planner.scans.centreline import centreline
from sb60_planner.scans.collars import FARTHEST, collars_on
from sb60_planner.scans.probing import entries
from sb60_planner.scans.rock import scanned_rock

_BEHIND = 3.0  # m of scan that are used beyond the rig's length: for the slides, and to spare
_LEAST_MET = 0.5  # share of the holes that must meet the rock
_SECTION_RAYS, _WIDEST = 90, 40.0  # and m
_GAP = 0.3  # m from a collar to the nearest point, from which the rock there was not seen
_MOST_NAMED = 12


def scanned_tunnel(plan: DrillPlan, scan: Scan, boom: Boom) -> Tunnel:
    """A hole that does not meet the rock keeps its collar, and has no `planned` one."""
    planned = np.array([hole.collar for hole in plan.holes])
    ends = np.array([hole.end for hole in plan.holes])
    rear = max((solid.extent(-np.eye(3))[0] for solid in boom.carrier), default=0.0)
    length = boom.pose(boom.home)[0][0] + rear + _BEHIND
    rock = scanned_rock(scan.points, scan.triangles, planned, length)
    middle = place_text(plan.frame.to_file(planned.mean(axis=0)))
    if rock is None or not len(line := centreline(rock.vertices, planned)):
        raise InputError(
            f"{scan.path}: the scan shows no heading before the plan's face, which is at {middle}: "
            "no walls go round the drive there. Do the scan and the plan share a frame, and is "
            "--drive right?"
        )
    collars = collars_on(rock, planned, ends)
    if (met := np.isfinite(collars[:, 0])).mean() < _LEAST_MET and len(met) > 4:
        raise InputError(
            f"{scan.path}: the scan is far from the plan: only {met.sum()} of {len(met)} holes "
            f"meet the rock within {FARTHEST:g} m of their collars, whose middle is at {middle}. "
            f"{_face_seen(plan, rock, line)}"
        )
    holes = (
        replace(hole, collar=collar, planned=hole.collar) if meets else hole
        for hole, collar, meets in zip(plan.holes, collars, met, strict=True)
    )
    return Tunnel(_section(rock, line[0, :3]), tuple(holes), rock)


def place_text(point: Array) -> str:
    return "({:.2f}, {:.2f}, {:.2f})".format(*np.round(point, 2) + 0.0)


def unseen_collars(tunnel: Tunnel) -> Iterator[str]:
    """A note on the holes whose collars lie where a gap in the scan was closed."""
    assert tunnel.rock
    apart = KDTree(tunnel.rock.vertices).query(tunnel.collars)[0]
    pairs = zip(tunnel.holes, apart, strict=True)
    if names := [hole.id for hole, gap in pairs if gap > _GAP and hole.planned is not None]:
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        yield (
            f"The scan has a gap at the collars of {', '.join(names[:_MOST_NAMED])}{more}. They "
            "lie on the surface that closes it, so the rock itself may be further in."
        )


def _face_seen(plan: DrillPlan, rock: Surface, line: Array) -> str:
    face = entries(rock, line[0, :3], line[0, :3] + [_WIDEST, 0, 0])[0]
    if np.isnan(face[0]):
        return "Do the two share a frame?"
    return f"The scanned heading ends near {place_text(plan.frame.to_file(face))}."


def _section(rock: Surface, centre: Array) -> Array:
    angles = np.linspace(0, 2 * np.pi, _SECTION_RAYS, endpoint=False)
    ways = np.column_stack([0 * angles, np.cos(angles), np.sin(angles)])
    corners = entries(rock, centre, centre + _WIDEST * ways)[:, 1:]
    return corners[np.isfinite(corners[:, 0])].round(3)
