"""How far a twist moves what it was not asked to, when it is held into the limits.

python -m benchmarks.twists [--count 200]

Each run starts at a random clear configuration, with gains of its own, and holds a random
translation or rotation for 20 s. Speeds range from a creep to far more than the boom can do.
"""

import argparse

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.tables import print_table
from sb60_cbf_controller.safety_filter import SafetyFilter
from sb60_core.joints import Array
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.scene import Scene
from sb60_sim.plant import Plant

HELD, BRAKING = 4000, 200  # ticks
SPEEDS = (0.02, 0.1, 0.3, 5.0)  # m/s or rad/s


def drive(scene: Scene, plant: str, seed: int, twist: Array) -> Array:
    """The true joints, every 50 ms."""
    rng, settings = np.random.default_rng(seed), load_settings({"plant": plant, "seed": seed})
    while scene.margins((start := rng.uniform(scene.boom.lower, scene.boom.upper))[None]).min() < 0:
        pass
    safety, boom, positions = SafetyFilter(scene, settings), Plant(scene.boom, settings, start), []
    for tick in range(HELD + BRAKING):
        positions.append(boom.positions.copy())
        boom.command(safety.filter_twist(boom.positions, twist) if tick < HELD else safety.brake())
        boom.advance(5)
    return np.array(positions[::10])


def judge(boom: Boom, positions: Array, direction: Array, turns: bool) -> list[float]:
    """The tip's error in mm, the tool's in degrees, and the way in metres or radians."""
    tips, orientations = map(np.array, zip(*map(boom.pose, positions), strict=True))
    moves = tips - tips[0]
    rotations = Rotation.from_quat(orientations) * Rotation.from_quat(orientations[0]).inv()
    if turns:
        angles = np.arccos(np.clip(rotations.apply(direction) @ direction, -1, 1))
        way = (rotations[1:] * rotations[:-1].inv()).as_rotvec().sum(axis=0) @ direction
    else:
        angles, way = rotations.magnitude(), moves[-1] @ direction
        moves = np.cross(moves, direction)
    return [1e3 * np.linalg.norm(moves, axis=1).max(), np.degrees(angles.max()), way]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="of runs for each row")
    count, scene, rows = parser.parse_args().count, Scene(Boom.load(), load_settings()), []
    for plant in ("ideal", "hydraulic"):
        for turns in (False, True):
            rng, results = np.random.default_rng(int(turns)), []
            for seed in range(count):
                direction = Rotation.random(random_state=rng).apply([1, 0, 0])
                twist = np.roll(np.r_[rng.choice(SPEEDS) * direction, 0, 0, 0], 3 * turns)
                results.append(
                    judge(scene.boom, drive(scene, plant, seed, twist), direction, turns)
                )
            tip, tool, way = np.transpose(results)
            kind, unit = ("Rotation", "rad") if turns else ("Translation", "m")
            figures = f"{tip.max():.1f} mm", f"{tool.max():.2f}°", f"{np.median(way):.2f} {unit}"
            rows.append([plant, kind, *figures])
    print_table(["Plant", "Twist", "Tip, at most", "Tool, at most", "Median way"], rows)


if __name__ == "__main__":
    main()
