"""Time, memory and file sizes of whole commands, start-up included.

python -m benchmarks.footprint
"""

import tempfile
from pathlib import Path

import yaml

from benchmarks.tables import print_table
from benchmarks.whole_command import cost_of, run_job
from sb60_core.resources import config_dir

PAPER = ["--planner", "detour", "--barrier", "paper"]
TWIN = ["--urdf", "sb60_twin", "--drill-rate", "2.5"]
TASK2 = config_dir() / "tours" / "task2.yaml"
RUNS = 3


def write_long_tour(path: Path, laps: int) -> None:
    tour = yaml.safe_load(TASK2.read_text(encoding="utf-8"))
    targets = laps * tour["targets"]
    tour["targets"] = [target | {"name": f"T{i}"} for i, target in enumerate(targets, 1)]
    path.write_text(yaml.safe_dump(tour), encoding="utf-8")


def row(name: str, arguments: list[str], out: Path) -> list[str]:
    run, summary = run_job(arguments, out, RUNS)
    report = min(cost_of("report", str(out)) for _ in range(RUNS))
    return [
        name,
        f"{summary['samples']:,}",
        f"{run.seconds:.1f}",
        f"{run.megabytes:.0f}",
        f"{sum(file.stat().st_size for file in out.rglob('*.mcap')) / 1e6:.0f}",
        f"{(out / 'report.html').stat().st_size / 1e6:.1f}",
        f"{report.seconds:.1f}",
        f"{report.megabytes:.0f}",
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        long_tour = Path(scratch) / "long.yaml"
        write_long_tour(long_tour, 10)
        jobs = {
            "task2, the paper's method": ["tour", "task2", *PAPER],
            "The same, ten laps": ["tour", str(long_tour), *PAPER],
            "task1, the paper's method": ["tour", "task1", *PAPER],
            "drift_5x4.6": ["round", "drift_5x4.6"],
            "The same with two booms, drilled": ["round", "drift_5x4.6", *TWIN],
        }
        head = ["Job", "Samples", "Run s", "Peak MB", "Bag MB", "Report MB"]
        rows = (row(*job, Path(scratch) / "run") for job in jobs.items())
        print_table([*head, "`sb60 report` s", "Its peak MB"], rows)
    print(
        f"`sb60 --help` takes {1e3 * min(cost_of('--help') for _ in range(RUNS)).seconds:.0f} ms."
    )


if __name__ == "__main__":
    main()
