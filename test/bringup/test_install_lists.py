"""colcon reads no requirement of setup.py, so package.xml and the manual must list them all."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ROSDEP_KEYS = {"pin": "pinocchio", "pyyaml": "python3-yaml"}


def test_the_colcon_install_brings_every_requirement_with_its_bound():
    listed = re.search(r"install_requires=\[(.*?)\n    \]", (ROOT / "setup.py").read_text(), re.S)
    required = re.findall(r'"(([\w-]+)[^"]*)"', listed[1])
    manual = (ROOT / "docs" / "install.md").read_text().replace("\\\n", "")
    from_pip = shlex.split(re.search(r'^pip install "numpy<2".*', manual, re.M)[0])
    from_rosdep = set(re.findall(r"<exec_depend>(.*?)<", (ROOT / "package.xml").read_text()))
    assert len(required) > 10
    missing = [
        line
        for line, name in required
        if line not in from_pip
        and not {name, f"python3-{name}", ROSDEP_KEYS.get(name)} & from_rosdep
    ]
    assert not missing


def test_the_launch_file_needs_no_library_of_the_nodes():
    """`ros2 launch` runs under the system's Python, which lacks what came from pip."""
    modules = re.findall(r"^from (sb60\S+)", (ROOT / "launch/tour.launch.py").read_text(), re.M)
    assert modules
    subprocess.run(
        [sys.executable, "-S", "-c", f"import {', '.join(modules)}"], cwd=ROOT, check=True
    )


@pytest.mark.parametrize("entry", ["controller", "sb60"])
def test_missing_ros_is_named_with_its_extra(entry, tmp_path):
    script = "import sys; sys.modules['rclpy'] = None; from sb60_bringup import entry; "
    script += f"sys.exit(entry.{entry}())"
    command = [sys.executable, "-c", script, "tour", "task2", "--ros", "--out", str(tmp_path)]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert ended.returncode and "Traceback" not in ended.stderr
    assert 'pip install "sb60_bringup[ros]"' in ended.stderr
