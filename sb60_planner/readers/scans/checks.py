"""Refuse a scan that cannot be the plan's rock, and bring any other into the tunnel frame."""

import numpy as np

from sb60_core.joints import Array
from sb60_planner.jobs import DrillPlan
from sb60_planner.readers.scans.source import Source, in_parts

MAX_GIRTH = 200.0  # m that a scan may span along all three axes
NEAR = 3.0  # m from the box round the collars, within which there must be rock
NOTED_STEP, MAX_STEP = 0.001, 0.05  # m between neighbouring single-precision numbers
_SWAP = [1, 0, 2]


def check_size(source: Source, points: Array) -> None:
    """A drift may be kilometres long, but it is low. Stray points do not count."""
    spans = np.ptp(np.percentile(_sample(points), [2, 98], axis=0), axis=0)
    if spans.min() > MAX_GIRTH:
        unit = "millimetres" if spans.min() > 10 * MAX_GIRTH else "centimetres or millimetres"
        source.refuse(
            f"the scan spans {' by '.join(f'{span:.0f}' for span in spans)} m, so it looks like "
            f"{unit}; export it in metres (if it is a whole mine in metres, cut the heading out)"
        )


def check_precision(source: Source, points: Array) -> None:
    """Single precision rounds site coordinates, and saving them as doubles does not undo it."""
    sample = _sample(points)
    sizes = np.median(np.abs(sample), axis=0)
    steps = np.spacing(sizes.astype(np.float32)).astype(float)
    if not source.single:
        off_grid = np.abs(sample - sample.astype(np.float32)).max(axis=0)
        measured = len(np.unique(sample[:, 2])) > 200  # a drawn tunnel has round numbers anyway
        steps *= measured & (off_grid < steps / 20)
    axis = int(steps.argmax())
    cause = (
        f"was saved in single precision, which rounds its {'xyz'[axis]} of about "
        f"{sizes[axis]:.0f} m to steps of {1e3 * steps[axis]:.0f} mm"
    )
    cure = "the original as LAS or in double precision, or move scan and plan near the origin"
    if steps[axis] > MAX_STEP:
        source.refuse(f"the scan {cause}; export {cure}")
    if steps[axis] > NOTED_STEP:
        source.notes.append(
            f"{source.path.name} {cause}, so the rock may be nearer than it shows. Export {cure}."
        )


def place_at(source: Source, points: Array, plan: DrillPlan) -> None:
    """Move `points`, in place, as the plan's holes were moved."""
    collars = plan.frame.to_file(np.array([hole.collar for hole in plan.holes]))
    swapped = False
    if (gap := _gap(source, points, collars)) > NEAR:
        swapped = _gap(source, points, collars[:, _SWAP]) <= NEAR
        if not (swapped and plan.frame.left_handed):
            source.refuse(
                f"the scan is far from the plan: it lies round {_shown(_sample(points))}, and "
                f"comes no nearer than {gap:.1f} m to the collars round {_shown(collars)}; "
                + ("its x and y look swapped" if swapped else _hint(source, points, collars))
            )
        source.notes.append(
            f"{source.path.name} meets the left-handed plan only with x and y swapped, as when it "
            "has easting first, and was read so."
        )
    for part in in_parts(points):
        part[:] = plan.frame.to_tunnel(part[:, _SWAP] if swapped else part)


def _hint(source: Source, points: Array, collars: Array) -> str:
    if _gap(source, points, collars / 0.3048) <= NEAR:
        return "it looks like feet, but must be metres"
    return "both must be in one frame, and in metres"


def _gap(source: Source, points: Array, collars: Array) -> float:
    """From the box round the collars to the nearest point or triangle's box, or under NEAR."""
    low, high, least = collars.min(axis=0), collars.max(axis=0), np.inf
    corners = (part[:, None] for part in in_parts(points))
    if source.triangles is not None:
        corners = (points[part] for part in in_parts(source.triangles))
    for part in corners:
        outside = np.maximum(low - part.max(axis=1), part.min(axis=1) - high).clip(0)
        if (least := min(least, np.linalg.norm(outside, axis=1).min())) <= NEAR:
            break
    return float(least)


def _sample(points: Array) -> Array:
    return points[:: len(points) // 20_000 + 1]


def _shown(points: Array) -> str:
    return str(tuple((np.median(points, axis=0).round(1) + 0.0).tolist()))
