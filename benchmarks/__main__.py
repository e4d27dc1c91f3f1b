"""Run benchmarks one after another, each in a process of its own."""

import argparse
import subprocess
import sys

SPEED = ("controller_step", "hard_steps", "planning", "rounds", "footprint", "ros_latency")
LONG = (
    "cold_start",
    "scan_reading",
    "scans",
    "identification",
    "random_pairs",
    "safety",
    "field_jobs",
    "field_safety",
    "sharing",
    "twists",
    "ros_disturbances",
    "rig_safety",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    about = f"default: {' '.join(SPEED)}; on request: {' '.join(LONG)}"
    parser.add_argument("names", nargs="*", metavar="NAME", help=about)
    names = parser.parse_args().names or SPEED
    if unknown := set(names) - {*SPEED, *LONG}:
        parser.error(f"no benchmark is named {', '.join(sorted(unknown))}; {about}")
    failed = False
    for name in names:
        print(f"\n## {name}\n", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        failed |= subprocess.run(command, check=False).returncode != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
