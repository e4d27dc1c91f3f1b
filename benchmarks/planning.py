"""Our planner beside OMPL's RRTConnect, on queries whose straight move collides.

python -m benchmarks.planning [--queries 200]

OMPL proves its edges with our kernel and to our margins, through a Python callback. Its paths get
our timing, with every corner blended and none of those blends checked, and that is not timed. It
runs with each of the settings below; the rows show the quickest, and the best for travel time.
Nobody rehearses a query, and each simplifier starts from the raw path.
"""

import argparse
import time
from collections.abc import Callable, Iterator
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
        self.scale, self.calls = scale, 0

    def checkMotion(self, a: base.State, b: base.State) -> bool:
        self.calls += 1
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

    def solve(self, pair: Array) -> list[tuple[float, float, int]]:
        """Planning seconds, travel seconds and callbacks, with each of the SIMPLIFIERS."""
        problem, states = base.ProblemDefinition(self.information), []
        for q in pair:
            states.append(self.space.allocState())
            self.space.copyFromReals(states[-1], (q / self.scale).tolist())
        problem.setStartAndGoalStates(*states)
        self._planner.clear()
        self._planner.setProblemDefinition(problem)
        spent, calls = self._timed(self._planner.solve, TIME_LIMIT)
        if not problem.hasExactSolution():
            return [(spent, np.nan, calls)] * len(SIMPLIFIERS)
        raw = problem.getSolutionPath()
        results = [(spent, self._travel(raw), calls)]
        for name in SIMPLIFIERS[1:]:
            path = self._path(raw.getStates())
            more, more_calls = self._timed(getattr(self._simplifier, name), path)
            results.append((spent + more, self._travel(path), calls + more_calls))
        return results

    def callback_seconds(self, q: Array, count: int = 5000) -> float:
        """What an edge costs OMPL beyond the same call to the kernel from Python."""
        state = self.space.allocState()
        self.space.copyFromReals(state, (q / self.scale).tolist())
        whole, calls = self._timed(self._path([state] * count).check)
        edge = self._proof.geometry, self._proof.search, q, q
        direct, _ = self._timed(lambda: [line_clear(*edge) for _ in range(calls)])
        return (whole - direct) / calls

    def _path(self, states: list[base.State]) -> geometric.PathGeometric:
        path = geometric.PathGeometric(self.information)
        for state in states:
            path.append(state)
        return path

    def _timed(self, work: Callable, *arguments: object) -> tuple[float, int]:
        calls, began = self._proof.calls, time.process_time()
        work(*arguments)
        return time.process_time() - began, self._proof.calls - calls

    def _travel(self, path: geometric.PathGeometric) -> float:
        """At our timing; for a path of more points than that takes, at full speed throughout."""
        points, timed = self.scale * [s[0:DOF] for s in path.getStates()], Path.new()
        if len(points) > MAX_WAYPOINTS:
            return float(abs(np.diff(points, axis=0) / self.search["speed"]).max(axis=1).sum())
        timed["count"], timed["points"][: len(points)] = len(points), points
        retime(self.geometry, self.search, timed)
        return float(timed["duration"])


def run(count: int) -> dict[tuple, Array]:
    """Rows of planning, travel and callback seconds, by setting. Ours has the empty one."""
    settings = load_settings()
    scene = Scene(Boom.load(), settings)
    planner, results = MotionPlanner(scene, settings), {}
    peers = {setting: Peer(planner, *setting) for setting in product(UNITS, STEPS)}
    pairs = colliding_pairs(scene)
    for first in islice(pairs, 100):  # other queries, so that no kernel loads while a clock runs
        planner.plan(*first)
    callback = min(peer.callback_seconds(first[0]) for peer in peers.values())
    for pair in islice(pairs, count):
        began = time.process_time()
        path = planner.plan(*pair)
        ours = time.process_time() - began, np.nan if path is None else path["duration"], 0.0
        results.setdefault((), []).append(ours)
        for setting, peer in peers.items():
            for name, (*seconds, calls) in zip(SIMPLIFIERS, peer.solve(pair), strict=True):
                results.setdefault((name, *setting), []).append((*seconds, calls * callback))
    return {setting: np.array(rows) for setting, rows in results.items()}


def row(name: str, results: Array) -> list[str]:
    """Of the solved queries only, so that a time-out does not count against the mean."""
    seconds, travel, callbacks = results[np.isfinite(results[:, 1])].T
    figures = 1e3 * np.median(seconds), 1e3 * seconds.mean(), travel.mean()
    solved, share = f"{len(travel)} of {len(results)}", callbacks.sum() / seconds.sum()
    return [name, solved, *(f"{x:.2f}" for x in figures), f"{share:.0%}"]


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
    head = ["Planner", "Solved", "Median ms", "Mean ms", "Mean travel s", "Callback's share"]
    print_table(head, rows)


if __name__ == "__main__":
    main()
