"""Read a scan of the rock: a point cloud or a mesh."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_planner.jobs import DrillPlan, Scan
from sb60_planner.readers.scans.checks import check_precision, check_size, place_at
from sb60_planner.readers.scans.clouds import read_las, read_pcd
from sb60_planner.readers.scans.meshes import read_obj, read_ply, read_stl
from sb60_planner.readers.scans.source import MAX_POINTS, Source
from sb60_planner.readers.scans.text import read_rows
from sb60_planner.readers.shipped import locate_scan

__all__ = ["MAX_POINTS", "read_scan"]

Reader = Callable[[Source], Iterator[Array]]  # yields the points, a part at a time

_BY_START: dict[bytes, Reader] = {b"ply": read_ply, b"LASF": read_las, b"# .PCD": read_pcd}
_BY_SUFFIX: dict[str, Reader] = {
    ".ply": read_ply,
    ".pcd": read_pcd,
    ".las": read_las,
    ".laz": read_las,
    ".obj": read_obj,
    ".stl": read_stl,
}
_FARTHEST = 1e30  # some scanners write the largest float for a ray that hit nothing


def read_scan(name_or_path: str | Path, plan: DrillPlan | None = None) -> Scan:
    """A scan in its file's frame or, given the `plan` that shares that frame, in the tunnel's."""
    try:
        source = Source(locate_scan(name_or_path))
        points = _gather(source, _reader(source)(source))
    except OSError as error:
        raise InputError(f"{name_or_path}: cannot be read ({error.strerror})") from None
    check_size(source, points)
    check_precision(source, points)
    if plan:
        place_at(source, points, plan)
    return Scan(source.path, points, source.triangles, tuple(source.notes))


def _reader(source: Source) -> Reader:
    if not source.head.strip():
        source.refuse("the scan is empty")
    marked = (reader for start, reader in _BY_START.items() if source.head.startswith(start))
    return next(marked, _BY_SUFFIX.get(source.path.suffix.lower(), read_rows))


def _gather(source: Source, parts: Iterator[Array]) -> Array:
    """The finite points. The array grows in place, so that they are never held twice."""
    points, masks = np.empty((0, 3)), [np.zeros(0, bool)]
    for part in parts:
        source.single |= part.dtype == np.float32
        masks.append(finite := np.abs(part).max(axis=1) < _FARTHEST)
        count = len(points) + int(finite.sum())
        source.check_count(count)
        points.resize((count, 3), refcheck=False)
        points[count - finite.sum() :] = part if finite.all() else part[finite]
    kept = np.concatenate(masks)
    if not len(points):
        cause = f"none of its {len(kept):,} points is finite" if len(kept) else "it holds no points"
        source.refuse(f"the scan is empty: {cause}")
    if skipped := len(kept) - len(points):
        source.notes.append(
            f"Skipped {skipped:,} of the {len(kept):,} points of {source.path.name} as not finite; "
            f"the first is point {kept.argmin() + 1:,}."
        )
        if source.triangles is not None:
            whole = source.triangles[kept[source.triangles].all(axis=1)]
            source.triangles = (kept.cumsum() - 1)[whole] if len(whole) else None
    return points
