"""Our planner beside OMPL's RRTConnect, on queries whose straight move collides.

python -m benchmarks.planning [--queries 200]

OMPL proves its edges with our kernel and to our margins, through a Python callback. Its paths get
our timing, with every corner blended and none of those blends checked, and that is not timed. It
runs with each of the settings below; the rows show the quickest, and the best for travel time.
"""

import argparse
import time
from collections.abc import Iterator
from itertools import islice, product

import numpy as np
from ompl import base, geometric, util

from benchmarks.random_pairs import clear_pairs
from benchmarks.tables import print_table
from sb60_core.joints import DOF, Array
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.scene import Scene
from sb60_planner.optimal.motion import MotionPlanner
from sb60_planner.optimal.proof import line_clear
from sb60_planner.optimal.records import MAX_WAYPOINTS, Path
from sb60_planner.optimal.timing import retime

UNITS = ("seconds", "ranges")  # in which OMPL measures each joint
STEPS = (0.1, 0.2, 0.4, 1.0)  # RRTConnect's range, as a share of the space's extent
SIMPLIFIERS = ("none", "reduceVertices", "simplifyMax")
TIME_LIMIT = 5.0  # s for a query


def colliding_pairs(scene: Scene) -> Iterator[Array]:
    for pair in clear_pairs(scene):
        if scene.margins(np.linspace(*pair, 200)).min() < 0:
            yield pair


class _Proof(base.MotionValidator):
    def __init__(
        self, information: base.SpaceInformation, planner: MotionPlanner, scale: Array
    ) -> None:
        super().__init__(information)
        self.geometry, self.search = planner.scene.record.base, planner.search.base
        self.scale = scale

    def checkMotion(self, a: base.State, b: base.State) -> bool:
        return line_clear(self.geometry, self.search, self.scale * a[0:DOF], self.scale * b[0:DOF])


class Peer:
    """RRTConnect, held to the margins of the query that `planner` planned last."""

    def __init__(self, planner: MotionPlanner, unit: str, step: float) -> None:
        self.geometry, self.search, boom = planner.scene.record, planner.search, planner.scene.boom
        self.scale = self.search["speed"].copy() if unit == "seconds" else boom.upper - boom.lower
        bounds, self.space = base.RealVectorBounds(DOF), base.RealVectorStateSpace(DOF)
        for joint in range(DOF):
            bounds.setLow(joint, boom.lower[joint] / self.scale[joint])
            bounds.setHigh(joint, boom.upper[joint] / self.scale[joint])
        self.space.setBounds(bounds)
        self.information = base.SpaceInformation(self.space)
        # An edge's proof covers its ends, so a check of single states would only cost time.
        self.information.setStateValidityChecker(
            base.AllValidStateValidityChecker(self.information)
        )
        self._proof = _Proof(self.information, planner, self.scale)
        self.information.setMotionValidator(self._proof)
        self.information.setup()
        self._planner = geometric.RRTConnect(self.information)
        self._planner.setRange(step * self.space.getMaximumExtent())
        self._simplifier = geometric.PathSimplifier(self.information)

    def solve(self, pair: Array) -> list[tuple[float, float]]:
        """Planning and travel seconds, after each of the SIMPLIFIERS in turn."""
        problem, states = base.ProblemDefinition(self.information), []
        for q in pair:
            states.append(self.space.allocState())
            self.space.copyFromReals(states[-1], (q / self.scale).tolist())
        problem.setStartAndGoalStates(*states)
        self._planner.clear()
        self._planner.setProblemDefinition(problem)
        began = time.process_time()
        self._planner.solve(TIME_LIMIT)
        spent = time.process_time() - began
        if not problem.hasExactSolution():
            return [(spent, np.nan)] * len(SIMPLIFIERS)
        path = problem.getSolutionPath()
        results = [(spent, self._travel(path))]
        for name in SIMPLIFIERS[1:]:
            began = time.process_time()
            getattr(self._simplifier, name)(path)
            spent += time.process_time() - began
            results.append((spent, self._travel(path)))
        return results

    def _travel(self, path: geometric.PathGeometric) -> float:
        """At our timing; for a path of more points than that takes, at full speed throughout."""
        points, timed = self.scale * [s[0:DOF] for s in path.getStates()], Path.new()
        if len(points) > MAX_WAYPOINTS:
            return float(abs(np.diff(points, axis=0) / self.search["speed"]).max(axis=1).sum())
        timed["count"], timed["points"][: len(points)] = len(points), points
        retime(self.geometry, self.search, timed)
        return float(timed["duration"])


def run(count: int) -> dict[tuple, Array]:
    """Rows of planning and travel seconds, by setting. Ours has the empty one."""
    settings = load_settings()
    scene = Scene(Boom.load(), settings)
    planner, results = MotionPlanner(scene, settings), {}
    peers = {setting: Peer(planner, *setting) for setting in product(UNITS, STEPS)}
    for pair in islice(colliding_pairs(scene), count):
        planner.plan(*pair)  # so that no kernel is loaded while the clock runs
        began = time.process_time()
        path = planner.plan(*pair)
        ours = time.process_time() - began, np.nan if path is None else path["duration"]
        results.setdefault((), []).append(ours)
        for setting, peer in peers.items():
            for simplifier, result in zip(SIMPLIFIERS, peer.solve(pair), strict=True):
                results.setdefault((simplifier, *setting), []).append(result)
    return {setting: np.array(rows) for setting, rows in results.items()}


def row(name: str, results: Array) -> list[str]:
    """Of the solved queries only, so that a time-out does not count against the mean."""
    seconds, travel = results[np.isfinite(results[:, 1])].T
    figures = 1e3 * np.median(seconds), 1e3 * seconds.mean(), travel.mean()
    return [name, f"{len(travel)} of {len(results)}", *(f"{x:.2f}" for x in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--queries", type=int, default=200)
    util.setLogLevel(util.LOG_NONE)
    util.RNG.setSeed(1)
    results = run(parser.parse_args().queries)
    rows = [row("Ours, shortened and timed", results.pop(()))]
    for simplifier in SIMPLIFIERS:
        tried = {setting: found for setting, found in results.items() if setting[0] == simplifier}
        quickest = min(tried, key=lambda setting: np.median(tried[setting][:, 0]))
        shortest = min(tried, key=lambda setting: np.nanmean(tried[setting][:, 1]))
        for setting in dict.fromkeys([quickest, shortest]):
            name = "RRTConnect, simplifier {}, joints in {}, range {:g}".format(*setting)
            rows.append(row(name, tried[setting]))
    print_table(["Planner", "Solved", "Median ms", "Mean ms", "Mean travel s"], rows)


if __name__ == "__main__":
    main()
