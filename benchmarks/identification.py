"""Exercise and identify many drawn booms, and hold each fit against the truth."""

import argparse
import time
from collections import defaultdict

import numpy as np

from benchmarks.tables import print_table
from sb60_bringup.exercising import ExerciseLoop, before_warming, identify_samples
from sb60_core.joints import TO_SI
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.scene import Scene
from sb60_sim.truth import true_parameters

# Coupled links have no one frequency and damping for each joint.
_FIELD_ONLY = ("frequency", "damping")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--booms", type=int, default=50, help="on field; a fifth on mujoco")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args(argv)
    for plant, count in (("field", arguments.booms), ("mujoco", max(arguments.booms // 5, 1))):
        _measure(plant, range(arguments.first_seed, arguments.first_seed + count))


def _measure(plant: str, seeds: range) -> None:
    boom, errors, bounds = Boom.load(), defaultdict(list), defaultdict(list)
    margins, durations, seconds, strays, overrun, refused = [], [], [], [], 0.0, 0
    for seed in seeds:
        settings = before_warming(load_settings({"plant": plant, "seed": seed}))
        scene = Scene(boom, settings)
        loop = ExerciseLoop(scene, settings)
        samples = loop.run(200_000)
        margins.append(scene.margins(samples.positions).min())
        durations.append(samples.times[-1])
        overrun, began = max(overrun, loop.plant.overrun.max()), time.process_time()
        found = identify_samples([samples], boom)
        seconds.append(time.process_time() - began)
        refused += len(found.refused)
        fitted, truth = found.parameters, true_parameters(settings)
        strays.append(fitted["identified.stray"])
        # The fitted noise includes that of rounding.
        rounding = np.divide(truth["identified.resolution"], 12**0.5)
        truth["identified.noise"] = np.hypot(truth["identified.noise"], rounding)
        for name, value in truth.items():
            short = name.partition(".")[2].removesuffix("_negative").removesuffix("_positive")
            if f"{name}_error" in truth and (plant == "field" or short not in _FIELD_ONLY):
                errors[short] += np.ravel(abs(np.subtract(fitted[name], value))).tolist()
                bounds[short] += np.ravel(fitted[f"{name}_error"]).tolist()
    rows = [
        [
            name,
            f"{np.less_equal(errors[name], bounds[name]).sum()} of {len(errors[name])}",
            f"{max(errors[name]):.2g}",
            f"{np.median(bounds[name]):.2g}",
            f"{max(bounds[name]):.2g}",
            f"{max(np.divide(errors[name], np.add(bounds[name], 1e-30))):.2f}",
        ]
        for name in errors
    ]
    head = ["Value", "Covered", "Largest error", "Median bound", "Largest bound", "Error / bound"]
    print(f"\n{len(seeds)} booms on {plant}:\n")
    print_table(head, rows)
    print(
        f"Exercise: {min(durations):.0f} to {max(durations):.0f} s, least margin "
        f"{1e3 * min(margins):.1f} mm, {1e3 * overrun:.1f} mm or mrad into a stop. Fit: at most "
        f"{max(seconds):.1f} s of CPU, {refused} joints refused, largest stray "
        f"{1e3 * (TO_SI * strays).max():.1f} mm or mrad."
    )


if __name__ == "__main__":
    main()
