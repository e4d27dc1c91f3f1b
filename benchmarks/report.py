"""Size and time of the bag and the report: python benchmarks/report.py

Each job runs once with the recorder's share of the processor time counted, and its report is then
made again from the bags by `sb60 report`, in a new process.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sb60_analysis.recording import Recording
from sb60_analysis.run_folder import REPORT, finish_run
from sb60_analysis.summary import bag_name
from sb60_analysis.wording import Table
from sb60_bringup.cli import build_parser
from sb60_bringup.loop import ClosedLoop
from sb60_bringup.request import prepare

JOBS = {
    "task2, the paper's method": ["tour", "task2", "--planner", "detour", "--barrier", "paper"],
    "task1, the paper's method": ["tour", "task1", "--planner", "detour", "--barrier", "paper"],
    "drift_5x4.6": ["round", "drift_5x4.6"],
}
BLOCK = 2000  # ticks


def measure(arguments: list[str], out: Path) -> list[str]:
    job = prepare(build_parser().parse_args([*arguments, "--out", str(out)]))
    digests, recording_s = [], 0.0
    for index, setup in enumerate(job.itinerary.setups):
        scene = job.itinerary.scene(job.boom, job.settings, index)
        loop, blocks = ClosedLoop(scene, job.settings, setup.hops), []
        while not loop.ended:
            blocks.append(loop.run(BLOCK))
        began, shown = time.process_time(), -1
        bag = out / bag_name(job.itinerary, index)
        recording = Recording(bag, scene, job.settings, job.itinerary, index)
        for samples in blocks:
            while shown < samples.telemetry["hop"][-1]:
                shown += 1
                recording.add_reference(samples.times[0], setup.hops[shown].reference)
            recording.add_samples(samples)
        digests.append(recording.close())
        recording_s += time.process_time() - began
    began = time.process_time()
    run = finish_run(out, job.itinerary, job.settings, digests)
    finishing_s = time.process_time() - began
    began = time.perf_counter()
    command = [sys.executable, "-m", "sb60_bringup", "report", str(out)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    again_s = time.perf_counter() - began
    return [
        f"{run.summary['samples']:,}",
        f"{sum(file.stat().st_size for file in out.rglob('*.mcap')) / 1e6:.1f}",
        f"{recording_s:.2f}",
        f"{(out / REPORT).stat().st_size / 1e6:.1f}",
        f"{finishing_s:.2f}",
        f"{again_s:.1f}",
    ]


def main() -> None:
    rows = []
    for name, arguments in JOBS.items():
        with tempfile.TemporaryDirectory() as folder:
            rows.append([name, *measure(arguments, Path(folder) / "run")])
    head = ["Job", "Samples", "Bag MB", "Recording s", "Report MB", "Report s", "sb60 report s"]
    print(Table(head, rows))


if __name__ == "__main__":
    main()
