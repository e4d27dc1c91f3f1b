"""The planner of Shahna, Kivelä and Mattila: lifted waypoints, detours and septic timing.

docs/method.md sets it beside their paper.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sb60_core.joints import JOINTS, Array
from sb60_core.parameters import Settings
from sb60_description.inverse import InverseKinematics
from sb60_description.itinerary import Hop, Target
from sb60_description.scene import Scene
from sb60_planner.paper.detours import DetourPlanner
from sb60_planner.paper.screening import Screen
from sb60_planner.paper.timing import timed_reference
from sb60_planner.paper.transit import Transit, lifted_chain
from sb60_planner.reach import check_targets, find_solutions


def plan_hops(
    targets: Sequence[Target], scene: Scene, settings: Settings, start: Array
) -> list[Hop]:
    """Chain the hops: each starts where the one before ends, and ends in a hold."""
    scene, inverse = scene.under(settings), InverseKinematics(scene.boom)
    screen = Screen.shipped(scene.boom) if settings.planner == "detour" else None
    scheduled = [JOINTS.index(name) for name in settings.tracking.scheduled_joints]
    hops = []
    for target in targets:
        goal = _goal(target, scene, inverse, start, scheduled)
        transit = Transit(inverse, start, goal, target, [*scheduled, *target.schedule])
        hops.append(_plan_hop(transit, target, screen, settings))
        start = goal
    return hops


def _plan_hop(transit: Transit, target: Target, screen: Screen | None, settings: Settings) -> Hop:
    chain = route = lifted_chain(transit)
    accepted = True
    if screen and not transit.is_still:
        route, accepted = DetourPlanner(transit, screen, settings).clear(chain)
    return Hop(
        target,
        timed_reference(transit, route, settings).with_hold(settings.hold),
        waypoints=np.array([point.position for point in chain]),
        detours=np.reshape([point.position for point in route if point not in chain], (-1, 3)),
        accepted=accepted,
    )


def _goal(
    target: Target, scene: Scene, inverse: InverseKinematics, start: Array, scheduled: list[int]
) -> Array:
    """The clear configuration nearest `start`. A joint without a schedule stays put if it can."""
    boom = scene.boom
    within = np.clip(start, boom.lower, boom.upper)
    kept = {joint: within[joint] for joint in scheduled} | target.schedule
    near = inverse.damped(target.position, target.orientation, start, kept)
    if near.exact and scene.margins(near.q).min() >= 0:
        return near.q
    solutions = find_solutions(replace(target, schedule=kept), scene)
    if not len(solutions):
        (solutions,) = check_targets([target], scene)
    return solutions[np.linalg.norm(solutions - start, axis=1).argmin()]
