"""Choose the detour planner's distances by sampling, and print config/planner_distances.yaml.

python -m benchmarks.planner_distances [--urdf FILE] > config/planner_distances.yaml
"""

import argparse

import numpy as np

from sb60_core.joints import DOF
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_planner.paper.screening import Screen

ROD, PIECES, REGIONS, KEPT = "long_rig_rod", 16, 7, 23
DEPTH = 0.1  # m below the screening threshold; a path that gets deeper has crossed this band
BATCH = 10_000


def candidates(boom: Boom) -> Screen:
    """Every piece against every region, less regions that the rod runs through by construction."""
    names = [capsule.name for capsule in boom.capsules]
    paired = {names[index] for pair in boom.pairs if names.index(ROD) in pair for index in pair}
    regions = {name: range(1, PIECES + 1) for name in names[:REGIONS] if name in paired}
    return Screen(boom, ROD, PIECES, regions)


def sample_depths(screen: Screen, samples: int, seed: int) -> np.ndarray:
    """How far each distance is under the threshold, for the samples that are only just risky."""
    settings, boom, random = load_settings(), screen.boom, np.random.default_rng(seed)
    threshold = settings.safety.safe_distance + settings.detour.headroom
    kept = []
    for _ in range(max(samples // BATCH, 1)):
        distances, _ = screen.measure(random.uniform(boom.lower, boom.upper, (BATCH, DOF)))
        depths = threshold - distances
        kept.append(depths[(depths.max(axis=1) > 0) & (depths.max(axis=1) < DEPTH)])
    return np.concatenate(kept)


def choose(depths: np.ndarray) -> list[int]:
    """Greedily, the distance that most improves the chosen ones' estimate of the least."""
    chosen: list[int] = []
    seen = np.full(len(depths), -1.0)
    for _ in range(KEPT):
        gains = np.maximum(depths - seen[:, None], 0).sum(axis=0)
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
        seen = np.maximum(seen, depths[:, chosen[-1]])
    return sorted(chosen)


def describe(boom: Boom, samples: int) -> str:
    screen = candidates(boom)
    chosen = choose(sample_depths(screen, samples, seed=0))
    fresh = sample_depths(screen, samples, seed=1) > 0
    regions: dict[str, list[int]] = {}
    for region, piece in (screen.names[index] for index in chosen):
        regions.setdefault(region, []).append(piece)
    lines = [
        "# The detour planner's distances, written by `python -m benchmarks.planner_distances`.",
        f"# They notice {fresh[:, chosen].any(axis=1).mean():.2%} of the {len(fresh):,} just risky "
        f"configurations in a fresh sample of {samples:,}.",
        f"rod: {ROD}",
        f"pieces: {PIECES}  # numbered from the rod's rear",
        "regions:",
        *(f"  {region}: {pieces}" for region, pieces in regions.items()),
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--urdf", help="another boom than the shipped one")
    parser.add_argument("--samples", type=int, default=500_000)
    arguments = parser.parse_args()
    print(describe(Boom.load(arguments.urdf), arguments.samples))
