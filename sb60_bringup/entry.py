"""The installed commands. Each is ready for Ctrl-C before it imports what takes a second."""

import signal
import sys
from functools import partial
from importlib import import_module
from importlib.util import find_spec

from sb60_core.errors import how_to_install
from sb60_core.interrupts import stop_quietly


def _node(module: str) -> int:
    stop_quietly()
    if not find_spec("rclpy"):
        sys.exit(f"A node needs ROS 2. Source a ROS installation, or {how_to_install('ros')}.")
    return import_module(module).main()


def _command(module: str) -> int:
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as it is for a background job
        stop_quietly(1, "sb60: interrupted\n", (signal.SIGINT,))
    return import_module(module).main()


sb60 = partial(_command, "sb60_bringup.cli")
launch_step = partial(_command, "sb60_bringup.launch_steps")
planner = partial(_node, "sb60_planner.node")
controller = partial(_node, "sb60_cbf_controller.node")
sim = partial(_node, "sb60_sim.node")
markers = partial(_node, "sb60_analysis.markers.node")
recorder = partial(_node, "sb60_analysis.recorder.node")
