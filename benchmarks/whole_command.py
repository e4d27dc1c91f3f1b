"""Run `sb60` as a user does, in a process of its own, and see what that costs."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    megabytes: float  # at the peak; never less than the caller's own, so call this early


def cost_of(*arguments: str) -> Cost:
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        command = [sys.executable, "-m", "sb60_bringup", *arguments]
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"sb60 {' '.join(arguments)} failed:\n{log.read()}")
    return Cost(seconds, usage.ru_maxrss * 1024 / 1e6)


def run_job(arguments: list[str], out: Path, runs: int) -> tuple[Cost, dict]:
    """The quickest of `runs`, of which the first may compile, and the run's summary."""
    cost = min(cost_of(*arguments, "--out", str(out), "--overwrite") for _ in range(runs))
    return cost, json.loads((out / "summary.json").read_text(encoding="utf-8"))
