"""Time the job of `make tour` from its command to the first motion, with and without a cache.

python -m benchmarks.cold_start [CHECKOUT ...]

Other checkouts, such as an earlier release, run in this environment for comparison.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.ros_latency import POLL, listening
from benchmarks.tables import print_table
from sb60_bringup.domains import private_graph

COMMAND = [sys.executable, "-m", "sb60_bringup", "tour", "task2", "--ros", "--speed", "20"]


def seconds_to_motion(checkout: Path, cache: str) -> float:
    with (
        tempfile.TemporaryDirectory() as folder,
        private_graph() as environment,
        listening(environment) as listener,
    ):
        environment |= {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout.resolve())}
        began, quiet = time.time(), subprocess.DEVNULL
        with subprocess.Popen(COMMAND, cwd=folder, env=environment, stdout=quiet) as job:
            while not (moving := [at for _, at, speed in listener.log.commands if speed]):
                if job.poll() is not None:
                    raise SystemExit(f"the tour of {checkout} ended without moving")
                time.sleep(POLL)
                listener.read()
            job.terminate()
    return moving[0] - began


def row(checkout: Path) -> list[str]:
    with tempfile.TemporaryDirectory() as cache:
        return [str(checkout), *(f"{seconds_to_motion(checkout, cache):.1f}" for _ in range(2))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkouts", nargs="*", type=Path, metavar="CHECKOUT")
    checkouts = [Path(__file__).parents[1], *parser.parse_args().checkouts]
    print_table(["Checkout", "First run s", "Second run s"], map(row, checkouts))
