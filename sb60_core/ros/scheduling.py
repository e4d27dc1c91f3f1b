"""Which process runs first. Where the system forbids a request, nothing changes."""

import os
import threading
from contextlib import suppress
from pathlib import Path


def take_precedence(priority: int) -> bool:
    """Give this process's threads, the middleware's too, a real-time priority. True if allowed.

    Python's other threads get one less, so that their long work never shuts out the main one.
    """
    workers = {t.native_id for t in threading.enumerate() if t is not threading.main_thread()}
    for task in Path("/proc/self/task").glob("*"):
        thread = int(task.name)
        level = os.sched_param(priority - (thread in workers))
        try:
            os.sched_setscheduler(thread, os.SCHED_FIFO, level)
        except ProcessLookupError:
            continue
        except OSError:
            return False
    return True


def give_way(niceness: int) -> None:
    """Let the control loop go first: it wakes on the same messages as this process."""
    os.nice(niceness)
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
