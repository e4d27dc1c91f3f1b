"""Count the risky segments that the detour planner clears, by its offset and by its lift.

python -m benchmarks.detour_choices
"""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from benchmarks.tables import print_table
from sb60_core.joints import BOLTING_TILT, DOF
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.inverse import InverseKinematics
from sb60_description.itinerary import Target
from sb60_description.scene import Scene
from sb60_planner.paper.detours import DetourPlanner
from sb60_planner.paper.screening import Screen
from sb60_planner.paper.transit import Transit, Waypoint, lifted_chain

SEGMENTS = 100
LENGTHS = (0.15, 0.3, 0.45, 0.6, 0.9, 1.2)  # m

Segment = tuple[Transit, list[Waypoint]]


def risky_segments(boom: Boom, screen: Screen) -> Iterator[Segment]:
    """Of hops between random clear poses: those that are risky, but not at their fixed ends."""
    settings, random = load_settings(), np.random.default_rng(0)
    scene, inverse = Scene(boom, settings), InverseKinematics(boom)
    while True:
        qs = boom.lower + (boom.upper - boom.lower) * random.uniform(0.2, 0.8, (2, DOF))
        qs[:, BOLTING_TILT] = random.choice([0, np.pi / 2], 2)
        if scene.margins(qs).min() < settings.detour.headroom:
            continue
        transit = Transit(inverse, qs[0], qs[1], Target("", *boom.pose(qs[1])), [BOLTING_TILT])
        planner = DetourPlanner(transit, screen, settings)
        for a, b in pairwise(lifted_chain(transit)):
            ends = np.array([found.q for found in transit.solve([a, b])])
            if screen.measure(ends)[0].min() > planner.wanted >= planner.risk(a, b).distance:
                yield transit, [a, b]


def count(segments: list[Segment], screen: Screen, added: int, **detour: float) -> int:
    """How many segments are accepted with `added` new waypoints."""
    settings = load_settings({f"detour.{name}": value for name, value in detour.items()})
    results = (DetourPlanner(transit, screen, settings).clear(ends) for transit, ends in segments)
    return sum(accepted and len(route) == 2 + added for route, accepted in results)


if __name__ == "__main__":
    boom = Boom.load()
    screen = Screen.shipped(boom)
    segments = list(islice(risky_segments(boom, screen), SEGMENTS))
    by_offset = [count(segments, screen, 1, offset=length) for length in LENGTHS]
    by_lift = [count(segments, screen, 3, offset=0, cross_lift=z, transit_lift=0) for z in LENGTHS]
    print_table(
        [f"Of {SEGMENTS} risky segments", *(f"{length} m" for length in LENGTHS)],
        [
            ["Cleared by a candidate at this offset", *map(str, by_offset)],
            ["Cleared by the fallback at this lift", *map(str, by_lift)],
        ],
    )
