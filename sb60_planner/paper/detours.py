"""Lead a risky segment round the boom's own body: by one waypoint, or else by a raised transit."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_planner.paper.screening import Screen
from sb60_planner.paper.transit import Transit, Waypoint

FALLBACK_SHARES = (0.2, 0.5, 0.8)
LARGEST_MISS = 0.005  # m; a detour that leaves the boom's reach by more has no finite clearance


@dataclass(frozen=True)
class Risk:
    """A segment at the sample with the least planner distance."""

    distance: float
    share: float
    normal: Array  # from the body to the rod
    reachable: bool  # at every sample

    @property
    def clearance(self) -> float:
        return self.distance if self.reachable else -math.inf


class DetourPlanner:
    def __init__(self, transit: Transit, screen: Screen, settings: Settings) -> None:
        self.transit, self.screen, self.rules = transit, screen, settings.detour
        self.wanted = settings.safety.safe_distance + self.rules.headroom

    def clear(self, chain: list[Waypoint]) -> tuple[list[Waypoint], bool]:
        """The chain with its detours, and whether every fallback among them passed its audit."""
        route, accepted = chain[:1], True
        for a, b in pairwise(chain):
            added = self._detours(a, b, self.rules.depth)
            if added:
                accepted &= self._clearance([a, *added, b]) >= self.rules.trigger_distance
            route += [*added, b]
        return route, accepted

    def risk(self, a: Waypoint, b: Waypoint) -> Risk:
        shares = np.linspace(0, 1, self.rules.samples)
        solutions = self.transit.solve([a.towards(b, share) for share in shares])
        distances, normals = self.screen.measure(np.array([found.q for found in solutions]))
        worst = np.unravel_index(distances.argmin(), distances.shape)
        reachable = max(found.position_error for found in solutions) <= LARGEST_MISS
        return Risk(float(distances[worst]), float(shares[worst[0]]), normals[worst], reachable)

    def _detours(self, a: Waypoint, b: Waypoint, depth: int) -> list[Waypoint]:
        """The waypoints to put between `a` and `b`."""
        if depth == 0 or (risk := self.risk(a, b)).distance > self.wanted:
            return []
        added = self._sidestep(a, b, risk) or self._raised(a, b)
        route = []
        for start, end in pairwise([a, *added, b]):
            route += [*self._detours(start, end, depth - 1), end]
        return route[:-1]

    def _sidestep(self, a: Waypoint, b: Waypoint, risk: Risk) -> list[Waypoint]:
        """The better of the two candidates along the clearance normal, if it is clear enough."""
        base = a.towards(b, min(max(risk.share, FALLBACK_SHARES[0]), FALLBACK_SHARES[-1]))
        shift = self.rules.offset * risk.normal
        candidates = [Waypoint(base.position + sign * shift, base.progress) for sign in (1, -1)]
        scores = [self._clearance([a, candidate, b]) for candidate in candidates]
        return [candidates[int(np.argmax(scores))]] if max(scores) > self.wanted else []

    def _raised(self, a: Waypoint, b: Waypoint) -> list[Waypoint]:
        lift = max(self.rules.cross_lift, self.rules.transit_lift)
        height = max(a.position[2], b.position[2]) + lift
        points = (a.towards(b, share) for share in FALLBACK_SHARES)
        return [Waypoint(np.append(point.position[:2], height), point.progress) for point in points]

    def _clearance(self, path: list[Waypoint]) -> float:
        return min(self.risk(a, b).clearance for a, b in pairwise(path))
