"""Processor time and peak memory of reading a scan in each format, start-up included.

python -m benchmarks.scan_reading [MILLIONS]
"""

import io
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import laspy
import numpy as np
import pypcd4

from benchmarks.headings import Heading
from benchmarks.tables import print_table
from sb60_core.joints import Array

# A process's own high-water mark, since getrusage counts its parent's too.
_READ = """
import re, sys, time
from sb60_planner.readers import read_plan, read_scan
count = len(read_scan(sys.argv[1], read_plan("drift_5x4.6")).points)
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(f"{count:,} {time.process_time():.1f} {int(peak) / 1e3:.0f}")
"""


def write_text(path: Path, points: Array, times: int) -> None:
    np.savetxt(rows := io.StringIO(), points, "%.3f")
    text = rows.getvalue()
    if path.suffix == ".csv":
        text = text.replace(" ", ";").replace(".", ",")
    with path.open("w") as file:
        file.writelines([text] * times)


def write_ply(path: Path, points: Array, times: int) -> None:
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points) * times}\n"
    header += "".join(f"property double {axis}\n" for axis in "xyz") + "end_header\n"
    with path.open("wb") as file:
        file.writelines([header.encode(), *[points.astype("<f8").tobytes()] * times])


def write_pcd(path: Path, points: Array, times: int) -> None:
    repeated = np.tile(points.round(2).astype(np.float32), (times, 1))  # rounded, so that it packs
    pypcd4.PointCloud.from_xyz_points(repeated).save(path, pypcd4.Encoding.BINARY_COMPRESSED)


def write_las(path: Path, points: Array, times: int) -> None:
    cloud = laspy.create(point_format=6, file_version="1.4")
    cloud.header.scales = [0.001] * 3
    cloud.x, cloud.y, cloud.z = points.T
    with laspy.open(path, "w", header=cloud.header) as file:
        for _ in range(times):
            file.write_points(cloud.points)


FORMATS: dict[str, tuple[str, Callable[[Path, Array, int], None]]] = {
    "XYZ": ("xyz", write_text),
    "CSV with decimal commas": ("csv", write_text),
    "PLY, double precision": ("ply", write_ply),
    "PCD, compressed": ("pcd", write_pcd),
    "LAS": ("las", write_las),
    "LAZ": ("laz", write_las),
}


def row(name: str, points: Array, times: int) -> list[str]:
    suffix, write = FORMATS[name]
    with tempfile.TemporaryDirectory() as scratch:
        write(path := Path(scratch) / f"scan.{suffix}", points, times)
        cost = subprocess.check_output([sys.executable, "-c", _READ, path], text=True)
        return [name, f"{path.stat().st_size / 1e6:.0f}", *cost.split()]


if __name__ == "__main__":
    million, times = Heading(count=1_000_000).points, int(sys.argv[1]) if sys.argv[1:] else 10
    rows = (row(name, million, times) for name in FORMATS)
    print_table(["Format", "File MB", "Points", "Processor s", "Peak MB"], rows)
