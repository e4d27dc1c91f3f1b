"""Plan the moves of a route, hole by hole."""

import numpy as np

from sb60_description.itinerary import Hop, Setup, Target
from sb60_description.scene import Scene
from sb60_description.tunnel import Carrier
from sb60_planner.drilling import expected_times
from sb60_planner.optimal.legs import Leg
from sb60_planner.optimal.motion import MotionPlanner
from sb60_planner.optimal.records import Path
from sb60_planner.optimal.references import hop_along
from sb60_planner.rounds.site import Site
from sb60_planner.rounds.visits import HOME, SPARE_DEPTH, Visit, estimate, hole_pose

_ATTEMPTS = 4
_DETOUR = 1.6  # times the estimate, from which a hop is planned again


class HopPlanner:
    """Remembers its hops, so that a route that changed in one place costs little to plan again."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.scene = Scene(site.boom, site.settings, site.tunnel)
        self._motions = MotionPlanner(self.scene, site.settings)
        self._holds = expected_times(site.holes, site.settings)
        self._known: dict[bytes, Hop | None] = {}

    def setup(self, carrier: Carrier, visits: np.ndarray) -> tuple[Setup, list[Visit]]:
        """The hops through `visits`, which begin at home, and the visits that no path led to."""
        self.scene.park(carrier)
        hops, failed, here = [], [], visits[0]
        for visit in visits[1:]:
            key = b"".join(part.tobytes() for part in (here.q, visit.q, visit.carrier))
            if key not in self._known:
                self._known[key] = self._hop(here, visit)
            if hop := self._known[key]:
                hops.append(hop)
                here = visit
            else:
                failed.append(visit)
        return Setup(tuple(hops), carrier), failed

    def _hop(self, start: Visit, goal: Visit) -> Hop | None:
        path = self._path(start, goal)
        if path is None:
            return None
        hole, boom = self.site.holes[goal.hole], self.site.boom
        target = Target(hole.id, self.scene.carrier.to_world(hole.collar), boom.pose(goal.q)[1])
        return hop_along(path, target, boom, self._holds[goal.hole])

    def _path(self, start: Visit, goal: Visit) -> Path | None:
        """Between rough rock a search may fail or find a long way, and then it is repeated."""
        site, found = self.site, []
        legs = leg_at(site, start), leg_at(site, goal)
        if not site.tunnel.rock:
            return self._motions.plan(start.q, goal.q, legs)
        for attempt in range(_ATTEMPTS):
            path = self._motions.plan(start.q, goal.q, legs, attempt=attempt)
            if path is not None:
                found.append(path)
                if path.duration < _DETOUR * estimate(site.search, start, goal):
                    break
            elif attempt:  # a search that fails takes longest
                break
        return min(found, key=lambda path: path.duration, default=None)


def leg_at(site: Site, visit: Visit) -> Leg | None:
    if visit.hole == HOME:
        return None
    hole = site.records[visit.hole]
    pose = np.concatenate(hole_pose(site.scene.record, hole, visit))
    outer_end = hole.depth + SPARE_DEPTH, visit.roll, visit.outer_feed
    return Leg(pose, np.array(outer_end), hole.depth)
