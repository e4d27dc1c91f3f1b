"""Plan a tour in named stages: check the request, find and time the paths, review the result."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from sb60_core.joints import JOINTS, Array
from sb60_core.parameters import Settings
from sb60_description.itinerary import Hop, Itinerary, Setup, Target
from sb60_description.scene import Scene
from sb60_planner import paper
from sb60_planner.jobs import Tour
from sb60_planner.reach import check_targets

NOTABLE_MISS = 0.005  # m, from which a waypoint beyond the boom's reach earns a note


def plan_tour(
    tour: Tour, scene: Scene, settings: Settings, start: Array | None = None
) -> Itinerary:
    """One hop for each target, from `start` or home. Raises UnreachableError before any search."""
    began = time.perf_counter()
    q = np.array(scene.boom.home if start is None else start, dtype=float)
    check_targets(tour.targets, scene)
    hops = _find_hops(tour.targets, scene, settings, q)
    notes = (*tour.notes, *_review(hops, scene), *_loose_schedules(tour.targets, settings))
    seconds = time.perf_counter() - began
    return Itinerary(tour.name, (Setup(tuple(hops)),), planning_s=seconds, notes=notes)


def _find_hops(
    targets: Sequence[Target], scene: Scene, settings: Settings, start: Array
) -> list[Hop]:
    if settings.planner != "optimal":
        return paper.plan_hops(targets, scene, settings, start)
    from sb60_planner import optimal  # its kernels take time to load

    return optimal.plan_hops(targets, scene, settings, start)


def _review(hops: Sequence[Hop], scene: Scene) -> Iterator[str]:
    """What the user should know before the boom follows these hops."""
    for hop in hops:
        name, reference = hop.target.name, hop.reference
        if not hop.accepted:
            yield (
                f"The raised fallback on the way to {name} failed its audit, "
                "so only the barrier keeps the margins there."
            )
        stops = ~reference.twists.any(axis=1)
        reached = scene.boom.trace(reference.postures[stops]).tips
        miss = np.linalg.norm(reached - reference.positions[stops], axis=1).max(initial=0)
        if miss > NOTABLE_MISS:
            yield f"A waypoint on the way to {name} lies {1000 * miss:.0f} mm beyond reach."


def _loose_schedules(targets: Sequence[Target], settings: Settings) -> Iterator[str]:
    if settings.planner == "optimal":
        return  # its posture fixes every joint
    asked = {JOINTS[joint] for target in targets for joint in target.schedule}
    for joint in sorted(asked - set(settings.tracking.scheduled_joints)):
        yield (
            f"The tour schedules {joint}, but tracking.scheduled_joints lacks it, "
            "so the controller takes that as a preference."
        )
