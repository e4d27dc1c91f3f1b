"""Check targets before anything moves, and say what is in the way of those out of reach."""

from collections.abc import Sequence

import numpy as np

from sb60_core.algebra import rotation_between
from sb60_core.errors import UnreachableError
from sb60_core.joints import BOLTING_TILT, DOF, Array, format_joint_value
from sb60_description.inverse import InverseKinematics, Solution, clear_solutions
from sb60_description.itinerary import Target
from sb60_description.scene import Scene

MAX_EXPLAINED = 20  # targets; an explanation costs a search, so the rest are only named
# Steps of each redundant joint, by how many there are, for a target that is only just clear.
_FINE_STEPS = {1: 201, 2: 41}
_HOPELESS = 0.05  # m plus rad; finer steps do not mend a miss as large as this
_STARTS = 3  # of the search for the nearest pose
_METRES_PER_RADIAN = 2.0  # weighs the angle against the distance; about the length of the feed
_PENALTY = 100.0  # on a broken margin, against the miss
_TOUCH = 1e-3  # m or rad, within which a limit counts as met


def check_targets(targets: Sequence[Target], scene: Scene) -> list[Array]:
    """Clear configurations for each target, or one error that names every target without any."""
    solutions = [find_solutions(target, scene) for target in targets]
    missed = [target for target, found in zip(targets, solutions, strict=True) if not len(found)]
    if not missed:
        return solutions
    lines = [f"{target.name}: {explain(target, scene)}" for target in missed[:MAX_EXPLAINED]]
    if rest := missed[MAX_EXPLAINED:]:
        lines.append(f"and also: {', '.join(target.name for target in rest)}")
    title = f"{len(missed)} of {len(targets)} targets cannot be reached:"
    raise UnreachableError("\n  ".join([title, *lines]))


def find_solutions(target: Target, scene: Scene) -> Array:
    """Configurations within the ranges and margins, the clearest first; none if unreachable."""
    if _schedule_faults(target, scene):
        return np.empty((0, DOF))
    found = clear_solutions(target, scene)
    if len(found):
        return found
    attempts = InverseKinematics(scene.boom).attempts(target)
    if min(attempt.position_error + attempt.angle_error for attempt in attempts) > _HOPELESS:
        return found
    return clear_solutions(target, scene, _FINE_STEPS[1 if BOLTING_TILT in target.schedule else 2])


def explain(target: Target, scene: Scene) -> str:
    """What stands in the way of an unreachable target, and how near the boom can get."""
    if faults := _schedule_faults(target, scene):
        return "; ".join(faults)
    attempts = InverseKinematics(scene.boom).attempts(target)
    search = _NearestSearch(target, scene)
    nearest = search.run(np.array([attempt.q for attempt in attempts]))
    buried = scene.tip_fault(target.position)
    causes = [buried] if buried else _overlap(attempts, scene) or search.obstacles(nearest.q)
    return (
        f"{', '.join(causes)}; the nearest clear pose found is "
        f"{1000 * nearest.position_error:.1f} mm and {np.degrees(nearest.angle_error):.2f}° away"
    )


def _schedule_faults(target: Target, scene: Scene) -> list[str]:
    lower, upper, names = scene.boom.lower, scene.boom.upper, scene.boom.names.joints
    return [
        f"{names[joint]} is scheduled at {format_joint_value(joint, value)}, but gets no further "
        f"than its limit of {format_joint_value(joint, np.clip(value, lower[joint], upper[joint]))}"
        for joint, value in target.schedule.items()
        if not lower[joint] - 1e-9 <= value <= upper[joint] + 1e-9
    ]


def _overlap(attempts: list[Solution], scene: Scene) -> list[str]:
    """The pair that spoils the clearest exact solution, if there is an exact one."""
    exact = np.array([attempt.q for attempt in attempts if attempt.exact])
    if not len(exact):
        return []
    clearest = exact[scene.margins(exact).min(axis=1).argmax()]
    margins = scene.margins(clearest)
    name, depth = scene.name_at(int(margins.argmin()), clearest), -1000 * margins.min()
    return [f"the pair {name} would be {depth:.1f} mm inside its margin"]


class _NearestSearch:
    """Bounded least squares on the miss, with a penalty that keeps the margins."""

    def __init__(self, target: Target, scene: Scene) -> None:
        self.target, self.scene, self.boom = target, scene, scene.boom
        held = {*target.schedule, *np.flatnonzero(self.boom.locked)}
        self.free = [joint for joint in range(DOF) if joint not in held]

    def run(self, seeds: Array) -> Solution:
        best = sorted(seeds, key=self.cost)[: _STARTS - 1]
        home = self.boom.home.copy()
        home[list(self.target.schedule)] = list(self.target.schedule.values())
        q = min(map(self.descend, [*best, home]), key=self.cost)
        offset, turn = self.miss(q)
        return Solution(q, float(np.linalg.norm(offset)), float(np.linalg.norm(turn)))

    def descend(self, seed: Array) -> Array:
        from scipy.optimize import least_squares  # slow to import, and only a refusal needs it

        def whole(values: Array) -> Array:
            q = seed.copy()
            q[self.free] = values
            return q

        bounds = self.boom.lower[self.free], self.boom.upper[self.free]
        start = np.clip(seed[self.free], *bounds)
        fit = least_squares(lambda x: self.residuals(whole(x)), start, bounds=bounds, max_nfev=150)
        return whole(fit.x)

    def miss(self, q: Array) -> tuple[Array, Array]:
        trace = self.boom.trace(q)
        turn = rotation_between(tuple(trace.orientations[0]), tuple(self.target.orientation))
        return self.target.position - trace.tips[0], np.array(turn)

    def residuals(self, q: Array) -> Array:
        offset, turn = self.miss(q)
        broken = np.minimum(self.scene.margins(q), 0)
        return np.concatenate([offset, _METRES_PER_RADIAN * turn, _PENALTY * broken])

    def cost(self, q: Array) -> float:
        return float(np.linalg.norm(self.residuals(q)))

    def obstacles(self, q: Array) -> list[str]:
        """The limits and pairs against which the boom rests at `q`."""
        names = self.boom.names.joints
        ends = {"lower": self.boom.lower, "upper": self.boom.upper}
        limits = [
            f"{names[joint]} is at its {side} limit ({format_joint_value(joint, end[joint])})"
            for joint in self.free
            for side, end in ends.items()
            if abs(q[joint] - end[joint]) < _TOUCH
        ]
        touching = np.flatnonzero(self.scene.margins(q) < _TOUCH).tolist()
        pairs = [f"the pair {self.scene.name_at(row, q)} is at its margin" for row in touching]
        limits += [f"{names[joint]} is locked" for joint in np.flatnonzero(self.boom.locked)]
        held = " and ".join(
            f"{names[joint]} at {format_joint_value(joint, value)}"
            for joint, value in self.target.schedule.items()
        )
        return limits + pairs or [f"no configuration gives this pose{held and ' with ' + held}"]
