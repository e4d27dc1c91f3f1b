"""Ctrl-C before a program is under way."""

import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from ros_graph import PATIENCE, private_environment

from sb60_bringup.nodes import EXERCISE, NODES

SETUP = (Path(__file__).parents[2] / "setup.py").read_text()
SCRIPTS = {
    name: ["-c", f"import sys; from {module} import {function}; sys.exit({function}())"]
    for name, module, function in re.findall(r'"(sb60\w*) = ([\w.]+):(\w+)"', SETUP)
}
MODULES = {
    module: ["-m", module]
    for module in (
        "sb60_bringup",
        "sb60_bringup.launch_steps",
        *(n.module for n in (*NODES, EXERCISE)),
    )
}


def interrupt(folder, words, library, stop=signal.SIGINT):
    """The exit status and output, after a signal as soon as `library` is loaded."""
    with private_environment(folder) as environment:
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        process = subprocess.Popen([sys.executable, *words], cwd=folder, env=environment, **options)
        try:
            while library not in Path(f"/proc/{process.pid}/maps").read_text():
                assert process.poll() is None, process.stdout.read()
                time.sleep(0.002)
            process.send_signal(stop)
            output, _ = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    return process.returncode, output


@pytest.mark.parametrize("name", [*SCRIPTS, *MODULES])
def test_ctrl_c_among_the_imports_gives_no_traceback(tmp_path, name):
    assert {"sb60", *(node.executable for node in NODES)} <= set(SCRIPTS)
    words, expected = (SCRIPTS | MODULES)[name], (0, "")
    if not name.endswith("node"):
        words = [*words, *["plan", ".", "true"] * ("step" in name), "tour", "task2"]
        expected = 1, "sb60: interrupted\n"
    assert interrupt(tmp_path, words, "_multiarray_umath") == expected


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_node_that_is_setting_itself_up_stops_quietly(tmp_path, stop):
    status, output = interrupt(tmp_path, SCRIPTS["sb60_controller_node"], "librmw_fastrtps", stop)
    assert status == 0
    assert "Traceback" not in output


@pytest.mark.parametrize(
    "where",
    [
        "ctypes.CFUNCTYPE(None)(interrupt)(); time.sleep(60)",
        "try: interrupt()\nexcept BaseException: raise SystemError('from compiled code')",
    ],
    ids=["swallowed by a callback", "turned into another error"],
)
def test_an_interrupt_that_cannot_get_through_still_ends_the_program(where):
    program = (
        "import ctypes, signal, time\nfrom sb60_core.interrupts import stop_quietly\n"
        "stop_quietly(3, 'stopped')\ninterrupt = lambda: signal.raise_signal(signal.SIGINT)\n"
    )
    done = subprocess.run([sys.executable, "-c", program + where], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (3, "stopped")
