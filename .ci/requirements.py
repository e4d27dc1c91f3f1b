"""Sort what setup.py requires into files, in the folder that is the argument.

runtime.txt  what the product imports, its extras included
tools.txt    what the tests need besides
jazzy.txt    the `ros` extra, for Jazzy
"""

import sys
from pathlib import Path

from build.util import project_wheel_metadata
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

metadata = project_wheel_metadata(Path(__file__).parents[1])


def required(extra: str) -> set[str]:
    lines = set()
    for requirement in map(Requirement, metadata.get_all("Requires-Dist")):
        marker, requirement.marker = requirement.marker, None
        applies = not marker or marker.evaluate({"extra": extra})
        if applies and canonicalize_name(requirement.name) != canonicalize_name(metadata["Name"]):
            lines.add(str(requirement))
    return lines


extras = set(metadata.get_all("Provides-Extra")) - {"ros", "dev", "bench"}
runtime = required("").union(*map(required, extras))
if unbounded := [line for line in runtime if ">=" not in line]:
    sys.exit(f"setup.py gives no lower bound for {', '.join(unbounded)}")
parts = {
    "runtime": runtime,
    "tools": required("dev") - runtime,
    "jazzy": {line.replace("ros-", "ros-jazzy-", 1) for line in required("ros") - runtime},
}
for name, lines in parts.items():
    Path(sys.argv[1], f"{name}.txt").write_text("\n".join(sorted(lines)) + "\n")
