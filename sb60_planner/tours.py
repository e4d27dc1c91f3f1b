"""Plan a tour in named stages: check the request, find and time the paths, review the result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sb60_core.joints import DOF, JOINTS, Array
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_core.shapes import shaped
from sb60_description.inverse import InverseKinematics
from sb60_description.itinerary import Hop, Itinerary, Setup, Target
from sb60_description.scene import Scene
from sb60_planner import paper
from sb60_planner.jobs import Tour, tour_settings
from sb60_planner.reach import check_targets
from sb60_planner.stopwatch import stopwatch

NOTABLE_MISS = 0.005  # m, from which a path beyond the boom's reach earns a note


def plan_tour(
    tour: Tour, scene: Scene, settings: Settings, start: Array | None = None
) -> Itinerary:
    """One hop for each target, from `start` or home. Raises UnreachableError before any search.

    The tour adds its profile to `settings` and its obstacles to `scene`. The result's `scene`
    has those obstacles, for the controller.
    """
    settings = tour_settings(settings, tour.profile, tour.targets)
    scene = scene.under(settings).among(tour.obstacles)
    q = shaped(scene.boom.home if start is None else start, "the start", DOF).copy()
    with stopwatch() as seconds:
        solutions = check_targets(tour.targets, scene)
        hops = _find_hops(tour.targets, scene, settings, q)
    # The optimal planner proves its own paths clear, and its postures fix every joint.
    warnings = () if settings.planner == "optimal" else _review(hops, scene, settings)
    cramped = _cramped(tour.targets, solutions, scene, settings)
    notes = (*tour.notes, *_bad_start(q, scene), *cramped, *warnings)
    whose = scene.boom.index
    setup = Setup(tuple(replace(hop, profile=settings.profile, boom=whose) for hop in hops))
    return Itinerary(tour.name, (setup,), None, {}, seconds(), notes, scene.obstacles)


def _find_hops(
    targets: Sequence[Target], scene: Scene, settings: Settings, start: Array
) -> list[Hop]:
    if settings.planner != "optimal":
        return paper.plan_hops(targets, scene, settings, start)
    from sb60_planner import optimal  # its kernels take time to load

    return optimal.plan_hops(targets, scene, settings, start)


def _bad_start(q: Array, scene: Scene) -> Iterator[str]:
    if (depth := -1000 * (margins := scene.margins(q)).min()) >= 0.1:
        pair = scene.name_at(int(margins.argmin()), q)
        yield f"The boom starts {depth:.1f} mm inside the margin of {pair}."


def _cramped(
    targets: Sequence[Target], solutions: list[Array], scene: Scene, settings: Settings
) -> Iterator[str]:
    """Targets that keep their margins, but by less than the braking barrier rests at."""
    standoff = settings.safety.standoff if settings.barrier == "braking" else 0.0
    for target, found in zip(targets, solutions, strict=True):
        if (margins := scene.margins(found[0])).min() < standoff:
            yield (
                f"At {target.name}, {scene.names[margins.argmin()]} has a margin of only "
                f"{1000 * margins.min():.1f} mm. The barrier keeps {1000 * standoff:g} mm "
                "(safety.standoff), so the boom may stop short."
            )


def _review(hops: Sequence[Hop], scene: Scene, settings: Settings) -> Iterator[str]:
    """What the user should know before the boom follows hops that the paper's planner made."""
    inverse = InverseKinematics(scene.boom)
    scheduled = [JOINTS.index(name) for name in settings.tracking.scheduled_joints]
    for hop in hops:
        miss, margins = _along(hop.reference, scene, inverse, scheduled)
        if not hop.accepted:
            yield (
                f"No detour is clear on the way to target {hop.target.name}, and the raised "
                "fallback failed its audit, so only the barrier keeps the margins there."
            )
        elif margins.min() < 0:
            in_paper = scene.table[margins.argmin()].group.in_paper
            barrier = "A barrier" if in_paper else "The braking barrier"
            yield (
                f"The path to {hop.target.name} runs about {-1000 * margins.min():.0f} mm into the "
                f"margin of {scene.names[margins.argmin()]}. {barrier} has to push the boom round "
                "it, or stop it there; the optimal planner keeps clear."
            )
        if miss > NOTABLE_MISS:
            yield (
                f"The path to {hop.target.name} leaves the boom's reach by about "
                f"{1000 * miss:.0f} mm; the optimal planner stays within it."
            )
    for joint in sorted({joint for hop in hops for joint in hop.target.schedule} - {*scheduled}):
        yield (
            f"The tour schedules {JOINTS[joint]}, but tracking.scheduled_joints lacks it, "
            "so the controller takes that as a preference."
        )


def _along(
    reference: Reference, scene: Scene, inverse: InverseKinematics, scheduled: list[int]
) -> tuple[float, Array]:
    """By how much the boom misses the path at worst, and the least of each margin on it."""
    knots = zip(reference.positions, reference.orientations, reference.postures, strict=True)
    found = [
        inverse.damped(position, orientation, q, {j: q[j] for j in scheduled})
        for position, orientation, q in knots
    ]
    margins = scene.margins(np.array([solution.q for solution in found]))
    return max(solution.position_error for solution in found), margins.min(axis=0)
