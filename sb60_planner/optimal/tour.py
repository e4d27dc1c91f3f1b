"""Plan a tour: choose the configurations of all targets together, then the moves between them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sb60_core.errors import UnreachableError
from sb60_core.joints import BOLTING_TILT, EXTENSION, Array
from sb60_core.parameters import Settings
from sb60_description.inverse import InverseKinematics, clear_solutions
from sb60_description.itinerary import Hop, Target
from sb60_description.scene import Scene
from sb60_planner.optimal.motion import RANGE_RESERVE, MotionPlanner
from sb60_planner.optimal.records import Path
from sb60_planner.optimal.references import hop_along

_MOST_SOLUTIONS = 100  # of one target
_TIE_WEIGHT = 0.01  # of the faster joints' travel
_START_COST = 0.25  # s to speed up and stop, which a repeated target can do without
_REPLANS = 8  # a target, after which no more choices are tried for the sake of time alone
_MOST_FAILURES = 12  # of one hop


def plan_hops(
    targets: Sequence[Target], scene: Scene, settings: Settings, start: Array | None = None
) -> list[Hop]:
    """The hops from `start` (home by default) through `targets`, each proved clear."""
    planner = MotionPlanner(scene := scene.under(settings), settings)
    first = np.array([scene.boom.home if start is None else start], float)
    layers = [first, *(_choices(target, scene, settings) for target in targets)]
    for index, target in enumerate(targets, 1):
        if not _stands_at(target, scene, first[0]):
            break
        layers[index] = first
    paths = _quickest_paths(planner, layers, [target.name for target in targets])
    return [
        hop_along(path, target, scene.boom, settings.hold)
        for path, target in zip(paths, targets, strict=True)
    ]


def _stands_at(target: Target, scene: Scene, q: Array) -> bool:
    inverse = InverseKinematics(scene.boom)
    found = inverse.damped(target.position, target.orientation, q, target.schedule)
    return found.exact and np.allclose(found.q, q, rtol=0, atol=1e-5)


def _choices(target: Target, scene: Scene, settings: Settings) -> Array:
    """Clear configurations of `target`; only roomy ones, if it has any."""
    both_free = not target.schedule.keys() & {BOLTING_TILT, EXTENSION}
    for steps in (17, 41) if both_free else (41,):
        if len(qs := clear_solutions(target, scene, steps)):
            break
    else:
        raise UnreachableError(f"{target.name}: no configuration reaches it with every margin kept")
    least = scene.margins(qs).min(axis=1)
    qs = qs[least >= min(settings.search.clearance, 0.8 * least.max())]
    lower, upper = scene.boom.lower, scene.boom.upper
    at_end = np.minimum(qs - lower, upper - qs) < RANGE_RESERVE * (upper - lower)
    qs = qs[at_end.sum(axis=1) == at_end.sum(axis=1).min()]
    return qs[:: -(-len(qs) // _MOST_SOLUTIONS)]


def _quickest_paths(planner: MotionPlanner, layers: list[Array], names: list[str]) -> list[Path]:
    """Plan the chain that looks quickest, put in what its moves really take, and choose again."""
    planned: list[dict[tuple[int, int], Path | None]] = [{} for _ in names]
    for attempt in range(_REPLANS + _MOST_FAILURES * len(names)):
        chain = _quickest_chain(planner.search.speed, layers, planned, attempt >= _REPLANS)
        moves = list(pairwise(chain))
        fresh = [(hop, move) for hop, move in enumerate(moves) if move not in planned[hop]]
        for hop, (i, j) in fresh:
            planned[hop][i, j] = planner.plan(layers[hop][i], layers[hop + 1][j])
        paths = [planned[hop][move] for hop, move in enumerate(moves)]
        if not fresh or max(map(_failures, planned)) >= _MOST_FAILURES:
            break
    if blocked := [name for name, path in zip(names, paths, strict=True) if path is None]:
        raise UnreachableError(
            f"{', '.join(blocked)}: the pose is clear, but no clear path to it was found; "
            "another --seed or a larger search.effort may find one"
        )
    return [path for path in paths if path is not None]


def _failures(moves: dict) -> int:
    return sum(path is None for path in moves.values())


def _quickest_chain(
    speed: Array, layers: list[Array], planned: list[dict], prefer_planned: bool
) -> list[int]:
    """Viterbi's shortest chain, by the index of its configuration in each layer."""
    totals, best_before = np.zeros(1), []
    for before, after, moves in zip(layers, layers[1:], planned, strict=False):
        seconds = abs(after[None] - before[:, None]) / speed
        costs = seconds.max(axis=2) + 1e3 * prefer_planned
        for move, path in moves.items():
            # Spans leave out starting and stopping, as the estimates do.
            costs[move] = 1e9 if path is None else path["spans"][: path["count"] - 1].sum()
        costs += totals[:, None] + _TIE_WEIGHT * seconds.sum(axis=2)
        costs += _START_COST * seconds.any(axis=2)
        totals = costs.min(axis=0)
        best_before.append(costs.argmin(axis=0))
    chain = [int(totals.argmin())]
    for best in reversed(best_before):
        chain.append(int(best[chain[-1]]))
    return chain[::-1]
