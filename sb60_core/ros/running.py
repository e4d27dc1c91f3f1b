"""A node as a process: an orderly start, its signals, and an orderly stop."""

import gc
import os
import signal
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from sb60_core.errors import InputError, Sb60Error
from sb60_core.interrupts import STOP_SIGNALS, stop_quietly
from sb60_core.ros.coordination import PARENT_VARIABLE
from sb60_core.ros.node import Sb60Node, tell

_CHECK_PERIOD = 0.02  # s, between looks at whether to stop


def run(node_class: Callable[[], Sb60Node]) -> int:
    """Run a node until it is done or gets a stop signal, and give its exit status."""
    stop_quietly()
    try:
        _init_ros()
        node = node_class()
        try:
            _spin(node)
        finally:
            _close(node)
        return node.exit_status or 0
    except KeyboardInterrupt:  # during start-up, when nothing moves yet
        return 0
    except Sb60Error as error:
        return tell(error)
    finally:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()


def _close(node: Sb60Node) -> None:
    try:
        node.close()
    except Sb60Error as error:
        node.fail(error)


def _init_ros() -> None:
    try:
        # rclpy's own handlers would cut the connections before the boom has stopped.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as cause:
        raise InputError(f"ROS cannot start with these arguments: {cause}") from None


def _new_executor() -> Any:
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # early releases of Jazzy
        return SingleThreadedExecutor()
    return EventsExecutor()


def _is_orphan() -> bool:
    return os.environ.get(PARENT_VARIABLE) not in (None, str(os.getppid()))


def _spin(node: Sb60Node) -> None:
    executor = _new_executor()

    def request_stop(*_: Any) -> None:
        node.exit_status = node.exit_status or 0

    def spin_briefly() -> None:
        # Not `spin_until_future_complete`: the events executor leaks with each call of that.
        end = time.monotonic() + _CHECK_PERIOD
        while time.monotonic() < end:
            executor.spin_once(_CHECK_PERIOD)

    for number in STOP_SIGNALS:
        signal.signal(number, request_stop)
    executor.add_node(node)
    gc.freeze()  # a full collection of what start-up left would cost many ticks
    try:
        while node.exit_status is None and not _is_orphan():
            spin_briefly()
        request_stop()
        node.wind_down()
        deadline = time.monotonic() + node.stop_within
        spin_briefly()
        while not node.has_wound_down() and time.monotonic() < deadline:
            spin_briefly()
    finally:
        executor.shutdown()
        if node.aside:
            node.aside.stop()
