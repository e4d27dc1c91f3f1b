"""On a first run, compile the controller in another process while this one compiles the planner.

Both write to the kernel cache, so whatever one has finished the other only loads.
"""

import atexit
import os
import subprocess
import sys
from functools import cache
from typing import Any

from sb60_core.compiled import on_first_compile


@cache  # one helper, however many jobs are planned before the first kernel compiles
def compile_ahead() -> None:
    """Costs nothing once the kernels are cached."""
    if len(os.sched_getaffinity(0)) > 1:
        on_first_compile(_start)


def _start() -> None:
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    # Not in the user's folder, from which `-m` would import.
    helper = subprocess.Popen([sys.executable, "-m", __name__], cwd="/", **quiet)
    atexit.register(helper.wait)
    atexit.register(helper.terminate)


def _compile_the_controller() -> None:
    import gc

    from sb60_cbf_controller import tick
    from sb60_core.indirect import unchecked

    gc.disable()
    unchecked(tick.begin, knots=2)
    unchecked(tick.finish)


if __name__ == "__main__":
    _compile_the_controller()
