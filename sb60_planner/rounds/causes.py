"""Say why a hole cannot be reached."""

from collections.abc import Sequence

import numpy as np

from sb60_core.joints import format_joint_value
from sb60_description.tunnel import Carrier
from sb60_planner.rounds.setups import describe
from sb60_planner.rounds.site import COARSE, Site
from sb60_planner.rounds.visits import solve
from sb60_planner.scans.collars import FARTHEST

_MOST_PLACES = 16


def why_unreachable(site: Site, hole: int, carriers: Sequence[Carrier]) -> str:
    """What stands in the way of the nearest miss, among a spread of places and configurations."""
    if site.holes[hole].axis[0] <= 0:
        return "it points away from the face"
    if site.off_the_rock[hole]:
        return f"its axis meets no scanned rock within {FARTHEST:g} m of its collar"
    depth, needed = _room_at_collar(site, hole)
    if depth < needed and not site.tunnel.rock:
        where = f"{1e3 * abs(depth):.0f} mm {'inside' if depth >= 0 else 'outside'} the outline"
        return f"its collar is {where}, and the rod's capsule needs {1e3 * needed:.0f} mm inside"
    picks = np.unique(np.linspace(0, len(carriers) - 1, _MOST_PLACES).astype(int))
    _, cause, carrier = min(
        ((*_nearest_miss(site, hole, carriers[i]), carriers[i]) for i in picks),
        key=lambda miss: miss[0],
    )
    return f"{cause}; the nearest miss is from {describe(carrier)}" if len(carriers) > 1 else cause


def _room_at_collar(site: Site, hole: int) -> tuple[float, float]:
    """How far inside the outline the collar is, and how far the tip has to be."""
    radii = [
        capsule.radius for capsule in site.boom.capsules if site.boom.names.tool in capsule.frames
    ]
    needed = max(radii) + site.settings.tunnel.wall_distance if radii else -np.inf
    return (site.tunnel.sides @ [*site.holes[hole].collar[1:], 1]).min(), needed


def _nearest_miss(site: Site, hole: int, carrier: Carrier) -> tuple[tuple[int, float], str]:
    """A rank that is lower for nearer misses, and the cause."""
    visit, lower, upper = (
        site.visits(carrier, [hole])[0],
        site.search.lower,
        site.search.upper,
    )
    rows = []
    for visit["roll"], visit["feed"] in site.choices(COARSE):
        solve(site.scene.record, site.search, site.records[hole], visit)
        rows.append(visit["q"].copy())
    qs = np.array(rows)[np.isfinite(rows).all(axis=1)]
    if not len(qs):
        return (3, 0.0), "it lies too near the boom's pivot"
    beyond = np.maximum(lower - qs, qs - upper) / (site.boom.upper - site.boom.lower + 1e-9)
    if not (within := beyond.max(axis=1) <= 0).any():
        best = int(beyond.max(axis=1).argmin())
        joint = int(beyond[best].argmax())
        needed, low, high = (
            format_joint_value(joint, values[joint])
            for values in (qs[best], site.boom.lower, site.boom.upper)
        )
        name = site.boom.names.joints[joint]
        cause = f"{name} (range {low} to {high}) would have to stand at {needed}"
        return (2, beyond[best, joint]), cause
    margins = site.scene.margins(qs[within])[:, site.scene.clearances]
    best = margins.min(axis=1).argmax()
    if (lack := site.search.least_margin - margins[best].min()) <= 0:
        return (0, 0.0), "the boom gets there, but has no room to back out along the hole's axis"
    margin = int(site.scene.clearances[margins[best].argmin()])
    return (1, lack), site.too_close(margin, qs[within][best], lack)
