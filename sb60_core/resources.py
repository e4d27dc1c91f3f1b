"""Find the shipped files, in a checkout, a wheel or a colcon install."""

import sys
from functools import cache
from pathlib import Path

from sb60_core.errors import Sb60Error

PACKAGE = "sb60_bringup"


@cache
def config_dir() -> Path:
    """The folder of shipped parameters, tours, plans and the RViz configuration."""
    here = Path(__file__).resolve()
    prefixes = [*here.parents, Path(sys.prefix)]
    candidates = [here.parents[1], *(prefix / "share" / PACKAGE for prefix in prefixes)]
    for folder in candidates:
        if (folder / "config" / "params" / "task2.yaml").is_file():
            return folder / "config"
    raise Sb60Error(f"share/{PACKAGE}/config is missing near {here.parent}; reinstall the package")
