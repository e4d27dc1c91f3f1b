"""Plan one move between two configurations: find a path, time it, shorten it, validate it."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from sb60_core.actuator import ActuatorModel
from sb60_core.compiled import kernel
from sb60_core.joints import BOLTING_TILT, DOF, Array
from sb60_core.parameters import Settings
from sb60_core.records import Box, box, columns
from sb60_core.shapes import shaped
from sb60_description.inverse import InverseKinematics
from sb60_description.scene import Scene
from sb60_planner.optimal.connect import candidates, guided
from sb60_planner.optimal.legs import Leg, on_axis
from sb60_planner.optimal.proof import set_needs
from sb60_planner.optimal.records import MAX_WAYPOINTS, Path, Search, seed_kernels
from sb60_planner.optimal.shorten import shorten
from sb60_planner.optimal.timing import time_and_prove

RANGE_RESERVE = 0.005  # share of each joint's range that the planner's own choices leave free
_GROWTH = 0.01  # m/s
_PUMP_SHARE = 0.95  # the rest is the controller's, to steer with
_SLOW_LEG_ROLL = 0.002  # rad; joints that must cancel each other are slow on an identified boom
_PROOFS = 150  # that shortening may use
_FAR = 0.15  # m beyond the clearance, from which a proof needs no exact margin
_TIGHT = 0.25  # share of the clearance that is asked for when no path keeps all of it


def joint_limits(scene: Scene, settings: Settings) -> tuple[Array, Array]:
    """The rates and accelerations that plans use, so that the plant stays within the boom's."""
    (speed, acceleration), search = scene.boom.rates(settings.rate_profile), settings.search
    model = ActuatorModel.expected(settings)
    return model.limits(speed * search.speed_share, acceleration * search.acceleration_share)


class MotionPlanner:
    """Moves in one scene. The same query and seed give the same path."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self.scene, self.settings = (scene := scene.under(settings)), settings
        self.search = search = Search.new()
        inverse = InverseKinematics(scene.boom)
        search.lengths, search.polisher = inverse.lengths, inverse.drill_polisher()
        search.drill_tilt = scene.boom.home[BOLTING_TILT]
        search.speed, search.acceleration = joint_limits(scene, settings)
        pump = _PUMP_SHARE * settings.search.speed_share * ActuatorModel.expected(settings).pump
        search.pump_times = 1 / (pump * scene.boom.rates("task2")[0])
        search.tip_speed = settings.search.tip_speed
        search.reach = scene.record.chain.lever.max(axis=0)
        reserve = RANGE_RESERVE * (scene.boom.upper - scene.boom.lower)
        self._lower, self._upper = scene.boom.lower + reserve, scene.boom.upper - reserve
        if scene.tunnel:
            self._lower[BOLTING_TILT] = self._upper[BOLTING_TILT] = search.drill_tilt
            search.leg_roll = _SLOW_LEG_ROLL if settings.identified.given else 0.5
        search.lower, search.upper = self._lower, self._upper
        self.wanted = _want_margins(search, scene, settings)
        self._boxes, self._trial = (box(scene.record), box(search)), box(Path.new())

    def plan(
        self,
        start: Array,
        goal: Array,
        legs: tuple[Leg | None, Leg | None] = (None, None),
        trees: float = 1.0,
        guide: Sequence[Array] = (),
        attempt: int = 0,
    ) -> Path | None:
        """A timed path that is proved clear, or None. An end that has a leg is a hole.

        `trees` scales the budget of RRT-Connect, on which a failing search spends most. A `guide`
        has configurations by which a way is known to lead. Each `attempt` has other luck.
        """
        geometry, search = self._boxes
        seed_kernels(self.settings.seed + attempt)
        path, effort = Path.new(), self.settings.search.effort
        head, tail = [shaped(start, "the start", DOF)], [shaped(goal, "the goal", DOF)]
        _set_ends(search, head[0], tail[0], self._lower, self._upper)
        for end, (way, leg) in enumerate(zip((head, tail), legs, strict=True)):
            if leg:
                way.append(self._add_leg(path, end, leg))
        for share, growth in ((1.0, 0.0 if any(legs) else _GROWTH), (_TIGHT, 0.0)):
            self.search.growth = growth
            set_needs(geometry, search, np.array(head + tail), len(head), self.wanted, share)
            ways = candidates(geometry, search, head[-1], tail[-1], effort, trees)
            if len(guide):
                ways = chain(ways, guided(geometry, search, [head[-1], *guide, tail[-1]], effort))
            for between in ways:
                if self._time(path, [*head, *between, *tail[::-1]]):
                    shorten(geometry, search, box(path), self._trial, round(_PROOFS * effort))
                    return path
        return None

    def _add_leg(self, path: Path, end: int, leg: Leg) -> Array:
        """Returns the configuration at the leg's outer end, where the boom is free to move."""
        search = self.search
        search.has_leg[end] = 1
        search.hole_poses[end], search.least_depths[end] = leg.pose, leg.least_depth
        path.legs[end], outer = leg.outer_end, search.ends[end].copy()
        on_axis(search, tuple(leg.pose[:3]), tuple(leg.pose[3:]), tuple(leg.outer_end), outer)
        return outer

    def _time(self, path: Path, points: list[Array]) -> bool:
        """Blend every corner, and stop at those whose blend is not proved clear."""
        while len(points) < MAX_WAYPOINTS:
            path["count"], path["points"][: len(points)] = len(points), points
            fault = time_and_prove(*self._boxes, box(path))
            if fault < 0:
                return True
            corner, on_a_line = divmod(fault, 2)
            stops_there = sum(point is points[corner] for point in points) > 1
            if on_a_line or stops_there or corner in (0, len(points) - 1):
                break
            points.insert(corner, points[corner])
        return False


def _want_margins(search: Search, scene: Scene, settings: Settings) -> Array:
    """Tell the search how to treat each margin. Returns what paths are to keep of each."""
    search.clearance = usual = settings.search.clearance
    search.least_margin = 2 * settings.safety.standoff
    if settings.identified.given:  # the barrier stands further off, as it does from the face
        search.least_margin += 2 * settings.tunnel.collar_gap
    search.glance.enough = max(usual, search.least_margin)
    columns(search.placements)["enough"] = _FAR + usual
    rows = slice(len(scene.table))
    search.at_holes[rows] = [margin.group.at_holes for margin in scene.table]
    search.anchored[rows] = [margin.anchored for margin in scene.table]
    search.wanted[rows] = [usual if m.clearance is None else m.clearance for m in scene.table]
    return search.wanted[rows].copy()


@kernel
def _set_ends(query: Box[Search], start: Array, goal: Array, lower: Array, upper: Array) -> None:
    """Begin a query without legs. Its waypoints may go as far as either end does."""
    search = query[0]
    search.has_leg[0] = search.has_leg[1] = 0
    for joint in range(DOF):
        search.ends[0, joint], search.ends[1, joint] = start[joint], goal[joint]
        search.lower[joint] = min(lower[joint], start[joint], goal[joint])
        search.upper[joint] = max(upper[joint], start[joint], goal[joint])
