"""Join a stored plan to a real boom, which does not stand at home by itself."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from sb60_core.algebra import rotate
from sb60_core.errors import Sb60Error
from sb60_core.joints import BOLTING_TILT, Array
from sb60_core.parameters import Settings
from sb60_core.reference import TIME, Reference
from sb60_description.inverse import InverseKinematics
from sb60_description.itinerary import Hop, Itinerary, Target
from sb60_description.scene import Scene
from sb60_planner.jobs import Tour
from sb60_planner.tours import plan_tour

_TOO_DEEP = 0.01  # m into a margin; a boom at a hole may be a little inside one
_STEP, _MOST_STEPS = 0.15, 12  # m along the drill, over which a joint-space line is straight enough


def hops_from(
    start: Array, itinerary: Itinerary, setup_index: int, scene: Scene, settings: Settings
) -> tuple[Hop, ...]:
    """A set-up's hops for a boom at `start`. A round goes by way of home, and is not changed."""
    hops = itinerary.setups[setup_index].hops
    if not itinerary.tunnel:
        tour = Tour(itinerary.name, settings.profile, tuple(hop.target for hop in hops))
        return plan_tour(tour, scene, settings, start).setups[0].hops
    if (margins := scene.margins(start)).min() < -_TOO_DEEP:
        raise Sb60Error(
            f"the boom stands {-1e3 * margins.min():.0f} mm inside the margin of "
            f"{scene.names[margins.argmin()]}, with the carrier where set-up {setup_index + 1} "
            "has it; check where the carrier stands, and move the boom clear"
        )
    first = _joined([way_home(start, scene, settings).reference, hops[0].reference])
    return replace(hops[0], reference=first), *hops[1:]


def way_home(start: Array, scene: Scene, settings: Settings) -> Hop:
    """Back off the face along the drill, if the tip is there, and go home."""
    from sb60_planner.optimal.motion import MotionPlanner  # its kernels take time to load
    from sb60_planner.optimal.references import reference_along

    boom, planner = scene.boom, MotionPlanner(scene, settings)
    parts = []
    for here, there in pairwise([start, *_backing_off(start, scene, settings), boom.home]):
        if (path := planner.plan(here, there)) is None:
            raise Sb60Error("no clear path leads home from where the boom stands")
        parts.append(reference_along(path, boom))
    return Hop(Target("home", *boom.pose(boom.home)), _joined(parts))


def _backing_off(start: Array, scene: Scene, settings: Settings) -> list[Array]:
    """Steps back along the drill, until the tip's rules leave it room or the joints cannot."""
    position, orientation = scene.boom.pose(start)
    back = -_STEP * np.array(rotate(tuple(orientation), (1.0, 0.0, 0.0)))
    inverse, steps = InverseKinematics(scene.boom), [start]
    held = {BOLTING_TILT: start[BOLTING_TILT]}
    while len(steps) <= _MOST_STEPS:
        rules = np.delete(scene.margins(steps[-1]), scene.clearances)
        if rules.min(initial=np.inf) >= settings.search.clearance:
            break
        found = inverse.damped(position + len(steps) * back, orientation, steps[-1], held)
        if not found.exact or scene.margins(found.q)[scene.clearances].min() < 0:
            break
        steps.append(found.q)
    return steps[1:]


def _joined(references: list[Reference]) -> Reference:
    """Each must start at rest where the one before ends."""
    knots = references[0].knots
    for reference in references[1:]:
        later = reference.knots.copy()
        later[:, TIME] += knots[-1, TIME]
        knots = np.vstack([knots[:-1], later])
    return Reference(knots)
