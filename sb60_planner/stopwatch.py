"""Time a planner without the compiling that only its first run does."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


@contextmanager
def stopwatch() -> Iterator[Callable[[], float]]:
    """Gives a function that returns the seconds so far, less those in which Numba compiled."""
    began, compiling = time.perf_counter(), event.TimingListener()
    with event.install_listener("numba:compile", compiling):
        yield lambda: time.perf_counter() - began - (compiling.duration if compiling.done else 0.0)
