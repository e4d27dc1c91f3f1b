import subprocess
import sys

PROGRAM = """
import os, threading, time
from sb60_core.ros.scheduling import take_precedence
worker = threading.Thread(target=time.sleep, args=[60], daemon=True)
worker.start()
allowed = take_precedence(10)
print(allowed, *(os.sched_getparam(thread).sched_priority for thread in (0, worker.native_id)))
"""


def test_the_main_thread_goes_before_workers_or_nothing_changes():
    result = subprocess.check_output([sys.executable, "-c", PROGRAM], text=True)
    assert result.strip() in ("True 10 9", "False 0 0")
