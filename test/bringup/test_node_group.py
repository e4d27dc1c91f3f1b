import subprocess
import sys

import pytest

from sb60_bringup import launcher
from sb60_bringup.nodes import CONTROLLER, RECORDER, Stage

PROGRAM = """
import os, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN if sys.argv[1] == "True" else lambda *_: os._exit(0))
print(flush=True)
time.sleep(60)
"""


@pytest.mark.parametrize(("hanging", "fails"), [(CONTROLLER, False), (RECORDER, True)])
def test_only_a_recorder_that_will_not_end_spoils_a_run(tmp_path, monkeypatch, hanging, fails):
    def start(_, node):
        (tmp_path / f"{node.name}.log").touch()
        command = [sys.executable, "-c", PROGRAM, str(node is hanging)]
        process = subprocess.Popen(command, stdout=subprocess.PIPE)
        process.stdout.readline()
        return process

    monkeypatch.setattr(launcher.NodeGroup, "_start", start)
    monkeypatch.setattr(launcher, "STOP_PATIENCE", 3.0)
    with launcher.NodeGroup(Stage(tmp_path), 0, {}) as group:
        assert group.ended() is None
    assert ("recorder" in group.failure()) if fails else group.failure() == ""
