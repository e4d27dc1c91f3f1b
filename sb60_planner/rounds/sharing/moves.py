"""Plan one boom's move from stance to stance, clear of all room that the others have been given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sb60_core.joints import Array
from sb60_description.boom import Boom
from sb60_description.itinerary import Hop, Target
from sb60_description.rig import Neighbours
from sb60_description.scene import Scene
from sb60_planner.optimal.motion import MotionPlanner
from sb60_planner.optimal.references import hop_along
from sb60_planner.rounds.hops import leg_at
from sb60_planner.rounds.sharing.stances import ROOM, Stances
from sb60_planner.rounds.visits import HOME

Room = int | Array  # that a boom has: a stance, or every configuration that it may be at

_TREES = 0.1  # of the usual budget, for a thorough search: other goals may be easier
_SAMPLES = 12  # of a path
_BESIDE_A_MOVE = 0.15  # m more, since the barrier takes a boom that moves for a fatter one


class Mover:
    """Remembers what it found between booms that stand. Its hops have no hold."""

    def __init__(self, stances: Stances, booms: Sequence[Boom]) -> None:
        self.stances, self._planners, self._neighbours = stances, [], []
        for boom, site in zip(booms, stances.sites, strict=True):
            scene = Scene(boom, site.settings, site.tunnel, stances.carrier)
            self._planners.append(MotionPlanner(scene, site.settings))
            self._neighbours.append(Neighbours(scene))
        self._known: dict[tuple, Hop | None] = {}
        self._searched: tuple = ()
        self._ways = np.empty(0, int)

    def hop(self, rooms: Sequence[Room], goal: int, thorough: bool = False) -> Hop | None:
        """For the boom of `goal`, whose own room is a stance. Only a `thorough` search is slow."""
        if not all(isinstance(room, int) for room in rooms):
            return self._plan(rooms, goal, thorough)
        key, search = (*rooms, goal), (*rooms, goal, thorough)
        if not self._known.get(key) and search not in self._known:
            self._known[key] = self._known[search] = self._plan(rooms, goal, thorough)
        return self._known[key]

    def ways(self, rooms: Sequence[Room], boom: int) -> np.ndarray:
        """On the roadmap, round the booms that stand: the stance before each, or -1."""
        standing = tuple(room for room in rooms if isinstance(room, int))
        if self._searched != (boom, standing):
            self._searched, self._ways = (
                (boom, standing),
                self.stances.ways(int(rooms[boom]), standing),
            )
        return self._ways

    def _guide(self, rooms: Sequence[Room], goal: int) -> list[Array]:
        before, way = self.ways(rooms, int(self.stances.boom[goal])), [goal]
        while before[way[-1]] >= 0:
            way.append(before[way[-1]])
        return list(self.stances.visits["outer"][way[-2:0:-1]])

    def _plan(self, rooms: Sequence[Room], goal: int, thorough: bool) -> Hop | None:
        stances, index = self.stances, int(self.stances.boom[goal])
        planner, site, near = self._planners[index], stances.sites[index], self._neighbours[index]
        for other, boom in near.booms.items():
            room = rooms[other]
            qs, swell = (stances.q[room], 0.0) if isinstance(room, int) else _swept(boom, room)
            near.place(other, qs, swell + ROOM / 2)
        start, end = stances.visits[np.array([rooms[index], goal])].view(np.recarray)
        scene = planner.scene
        if scene.margins(np.array([start.outer, end.outer]), ROOM)[:, scene.clearances].min() < 0:
            return None
        legs = leg_at(site, start), leg_at(site, end)
        guide = self._guide(rooms, goal)
        if (path := planner.plan(start.q, end.q, legs, _TREES * thorough, guide)) is None:
            return None
        position, orientation = site.boom.pose(end.q)
        target = Target("park", position, orientation)
        if end.hole != HOME:
            hole = site.holes[end.hole]
            target = Target(hole.id, stances.carrier.to_world(hole.collar), orientation)
        return replace(hop_along(path, target, site.boom, 0.0), boom=index)


def _swept(boom: Boom, qs: Array) -> tuple[Array, float]:
    """A few of the configurations, and metres by which their capsules then cover all."""
    if len(qs) == 1:
        return qs, 0.0
    kept = np.unique(np.linspace(0, len(qs) - 1, _SAMPLES).round().astype(int))
    ends = boom.trace(qs).ends.reshape(len(qs), -1, 3)
    gaps = np.linalg.norm(ends[:, None] - ends[kept], axis=-1).max(axis=2).min(axis=1)
    return qs[kept], gaps.max() + _BESIDE_A_MOVE
