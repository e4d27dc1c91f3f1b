"""Small scanned headings, each made once, and a judge that looks at nothing but their points."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from benchmarks.headings import Heading
from sb60_description.boom import Boom
from sb60_planner.jobs import Scan
from sb60_planner.scans.survey import scanned_tunnel

ROUGH = Heading(
    3, bend_deg=8, slope_deg=5, duct=True, muck=True, gaps=2, count=7000, length=14, spacing=1.5
)


def scan_of(points, triangles=None):
    return Scan(Path("scan.xyz"), np.ascontiguousarray(points), triangles)


@cache
def rough_tunnel():
    return scanned_tunnel(ROUGH.plan, scan_of(ROUGH.points), Boom.load())


def margin_to_points(scene, qs, points):
    """The least of any capsule, with the rod's front 0.45 m left out."""
    ends, tree = scene.carrier.to_tunnel(scene.boom.trace(qs).ends), KDTree(points)
    rods = ends[:, -1, 1] - ends[:, -1, 0]
    ends[:, -1, 1] -= 0.45 * rods / np.linalg.norm(rods, axis=1, keepdims=True)
    axes = np.linspace(ends[:, :, 0], ends[:, :, 1], 100)
    found = tree.query(axes, distance_upper_bound=0.6)[0]
    return (found - [capsule.radius for capsule in scene.boom.capsules]).min() - 0.05
