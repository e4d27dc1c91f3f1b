"""A second thread for what must not delay a tick: log lines, parameter services and actions."""

import select
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor


class Aside:
    """The part of a node that this thread serves. To an executor, it looks like a node.

    It has the services that ROS gave the node, and its waitables: QoS events and action servers.
    """

    subscriptions = timers = clients = guards = ()

    def __init__(self, node: Any, services: list[Any], waitables: Callable[[], Iterator]) -> None:
        self.services, self._node, self._waitables = services, node, waitables
        self.executor: Any = SingleThreadedExecutor()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        # rclpy's first log line searches every loaded module for its caller. This one is not shown.
        node.get_logger().fatal("", skip_first=True)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)

    @property
    def waitables(self) -> Iterator[Any]:
        return self._waitables()

    def start(self) -> None:
        group = ReentrantCallbackGroup()  # the node's own would make one thread wait for the other
        for entity in (*self.services, *self.waitables):
            entity.callback_group = group
            group.add_entity(entity)
        self.executor.add_node(self)
        self._thread.start()

    def log(self, write: Callable[[], object]) -> None:
        """rclpy writes with the GIL held, so a line is dropped if standard error would block."""

        def write_if_read() -> None:
            if select.select([], [sys.stderr], [], 0)[1]:
                write()

        self.executor.create_task(write_if_read)

    def stop(self) -> None:
        self.executor.shutdown(1.0)
        self._thread.join(1.0)

    def _serve(self) -> None:
        with suppress(ExternalShutdownException):
            self.executor.spin()
