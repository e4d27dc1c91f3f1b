"""Plan one move between two configurations: find a path, time it, shorten it, validate it."""

import numpy as np

from sb60_core.actuator import ActuatorModel
from sb60_core.compiled import Record, new_record
from sb60_core.joints import BOLTING_TILT, Array
from sb60_core.parameters import Settings
from sb60_description.inverse import InverseKinematics
from sb60_description.scene import Scene
from sb60_planner.optimal.connect import by_trees, by_via_point
from sb60_planner.optimal.legs import Leg, on_axis
from sb60_planner.optimal.proof import line_clear, path_fault
from sb60_planner.optimal.records import MAX_WAYPOINTS, PATH, SEARCH, seed_kernels
from sb60_planner.optimal.shorten import shorten
from sb60_planner.optimal.timing import retime

RANGE_RESERVE = 0.005  # share of each joint's range that the planner's own choices leave free
_GROWTH = 0.01  # m/s
_VIA_TRIES, _TREE_TRIES, _PROOFS = 200, 2000, 150
_GOOD_ENOUGH = 1.03  # times the straight move, which nothing can beat
_TIGHT = 0.25  # share of the clearance that is asked for when no path keeps all of it


def joint_limits(scene: Scene, settings: Settings) -> tuple[Array, Array]:
    """The rates and accelerations that plans use, so that the plant stays within the boom's."""
    speed, acceleration = scene.boom.rates(settings.rate_profile)
    gain, search = ActuatorModel.of(settings).amplification, settings.search
    return speed * search.speed_share / gain, acceleration * search.acceleration_share / gain


class MotionPlanner:
    """Moves in one scene. The same query and seed give the same path."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self.scene, self.settings = scene, settings
        self.search = search = new_record(SEARCH)
        search["lengths"] = InverseKinematics(scene.boom).lengths
        search["speed"], search["acceleration"] = joint_limits(scene, settings)
        search["tip_speed"] = settings.search.tip_speed
        search["reach"] = scene.record["lever"].max(axis=0)
        reserve = RANGE_RESERVE * (scene.boom.upper - scene.boom.lower)
        self._lower, self._upper = scene.boom.lower + reserve, scene.boom.upper - reserve
        self.wanted = np.full(len(scene.names), settings.search.clearance)
        if scene.tunnel:
            self._lower[BOLTING_TILT] = self._upper[BOLTING_TILT] = 0.0
            self.wanted[scene.face] = settings.tunnel.axis_distance / 2, 0.0
            search["leg_roll"] = 0.5
        search["lower"], search["upper"] = self._lower, self._upper
        search["wanted"][: len(self.wanted)] = self.wanted
        search["least_margin"] = 2 * settings.safety.standoff
        self._trial = new_record(PATH)

    def plan(
        self, start: Array, goal: Array, legs: tuple[Leg | None, Leg | None] = (None, None)
    ) -> Record | None:
        """A timed PATH that is proved clear, or None. An end that has a leg is a hole."""
        seed_kernels(self.settings.seed)
        path = new_record(PATH)
        head, tail = self._set_ends(path, np.array([start, goal], float), legs)
        for share, growth in ((1.0, 0.0 if any(legs) else _GROWTH), (_TIGHT, 0.0)):
            self._set_margins([head, tail], share, growth)
            between = self._connect(head[-1], tail[-1])
            if between is not None and self._time(path, [*head, *between, *tail[::-1]]):
                if len(between) or any(legs):
                    self._shorten(path, 0.0 if any(legs) else self._straight_duration())
                return path
        return None

    def _set_ends(self, path: Record, ends: Array, legs: tuple) -> list[list[Array]]:
        """For each end, the waypoints from it to where the boom is free to move."""
        search = self.search
        search["ends"] = ends
        search["lower"] = np.minimum(self._lower, ends.min(axis=0))
        search["upper"] = np.maximum(self._upper, ends.max(axis=0))
        ways = [[q] for q in ends]
        for end, leg in enumerate(legs):
            search["has_leg"][end] = leg is not None
            if leg:
                search["hole_poses"][end], search["least_depths"][end] = leg.pose, leg.least_depth
                path["legs"][end], outer = leg.outer_end, ends[end].copy()
                tip, tool, choice = tuple(leg.pose[:3]), tuple(leg.pose[3:]), tuple(leg.outer_end)
                on_axis(search, tip, tool, choice, outer)
                ways[end].append(outer)
        return ways

    def _set_margins(self, ends: list[list[Array]], share: float, growth: float) -> None:
        """Ask for the wanted margins, but near an end for no more than it and its leg have."""
        search, count, walls = self.search, len(self.wanted), self.scene.walls
        margins = np.array([self.scene.margins(np.array(way)).min(axis=0) for way in ends])
        at_ends = margins - 0.2 * abs(margins) - 1e-9
        search["at_ends"][:, :count], search["growth"] = at_ends, growth
        search["wanted"][:count] = self.wanted
        search["wanted"][: walls.stop] *= share
        # Parts that are fixed to the carrier can never gain on the wall.
        search["wanted"][walls] = np.minimum(search["wanted"][walls], at_ends[:, walls].min(axis=0))

    def _connect(self, a: Array, b: Array) -> Array | None:
        """The waypoints between `a` and `b`, by the cheapest means that finds any."""
        geometry, search = self.scene.record, self.search
        if line_clear(geometry, search, a, b):
            return np.empty((0, len(a)))
        between = by_via_point(geometry, search, a, b, self._budget(_VIA_TRIES))
        if between is None:
            random = np.random.default_rng(self.settings.seed)
            between = by_trees(geometry, search, a, b, self._budget(_TREE_TRIES), random)
        return between

    def _time(self, path: Record, points: list[Array]) -> bool:
        """Blend every corner, and stop at those whose blend is not proved clear."""
        stops = np.zeros(len(points), int)
        while (count := len(points) + stops.sum()) < MAX_WAYPOINTS:
            corners = np.repeat(np.arange(len(points)), 1 + stops)
            path["count"], path["points"][:count] = count, np.array(points)[corners]
            retime(self.scene.record, self.search, path)
            fault = path_fault(self.scene.record, self.search, path, 0)
            if fault < 0:
                return True
            if stops[corners[fault]]:
                break
            stops[corners[fault]] = 1
        return False

    def _straight_duration(self) -> float:
        self._trial["count"], self._trial["points"][:2] = 2, self.search["ends"]
        retime(self.scene.record, self.search, self._trial)
        return float(self._trial["duration"])

    def _shorten(self, path: Record, bound: float) -> None:
        budget = self._budget(_PROOFS), _GOOD_ENOUGH * bound
        shorten(self.scene.record, self.search, path, self._trial, *budget)

    def _budget(self, usual: int) -> int:
        return round(usual * self.settings.search.effort)
