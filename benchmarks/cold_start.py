"""Time the job of `make tour` from its command to the first motion, with and without a cache.

python -m benchmarks.cold_start [CHECKOUT ...] [--turns 5]

Other checkouts, such as an earlier release, take turns in this environment for comparison. The
motion begins when the planner logs its first hop. A subscriber would be told up to 3 s late, since
it has to find the nodes first.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table
from sb60_bringup.domains import private_graph

COMMAND = [sys.executable, "-m", "sb60_bringup", "tour", "task2", "--ros", "--speed", "20"]
_POLL = 0.05  # s


def seconds_to_motion(checkout: Path, cache: str) -> float:
    with tempfile.TemporaryDirectory() as folder, private_graph() as environment:
        places = {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout.resolve()), "TMPDIR": folder}
        began, quiet = time.monotonic(), subprocess.DEVNULL
        with subprocess.Popen(COMMAND, cwd=folder, env=environment | places, stdout=quiet) as job:
            while not any("moving to" in log.read_text() for log in Path(folder).glob("*/*.log")):
                if job.poll() is not None:
                    raise SystemExit(f"the tour of {checkout} ended without moving")
                time.sleep(_POLL)
            seconds = time.monotonic() - began
            job.terminate()
    return seconds


def first_and_second(checkout: Path) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        return [seconds_to_motion(checkout, cache) for _ in range(2)]


def spread(seconds: np.ndarray) -> str:
    return f"{np.median(seconds):.1f} ({seconds.min():.1f} to {seconds.max():.1f})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkouts", nargs="*", type=Path, metavar="CHECKOUT")
    parser.add_argument("--turns", type=int, default=5)
    arguments = parser.parse_args()
    checkouts = [Path(__file__).parents[1], *arguments.checkouts]
    times = np.array([[*map(first_and_second, checkouts)] for _ in range(arguments.turns)])
    rows = ([str(path), *map(spread, times[:, i].T)] for i, path in enumerate(checkouts))
    print_table(["Checkout", "First run, median s", "Second run"], rows)
