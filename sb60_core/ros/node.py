"""What the five nodes share: parameters, quality of service, and how they refuse and fail."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.time import Time

from sb60_core.errors import InputError, Sb60Error
from sb60_core.moved import moved
from sb60_core.parameters import Settings
from sb60_core.ros.aside import Aside
from sb60_core.ros.coordination import QUEUE_DEPTH
from sb60_core.ros.hop_reader import HopReader
from sb60_core.ros.messages import Message, ros_type
from sb60_core.ros.options import NodeOptions, split_parameters
from sb60_core.ros.rig_topics import of_boom
from sb60_core.ros.scheduling import take_precedence
from sb60_core.ros.topics import CLOCK, POSTURE_REFERENCE, REFERENCE, Topic
from sb60_core.schema import declarations
from sb60_core.settings import dotted, load_settings

RELIABLE = QoSProfile(depth=QUEUE_DEPTH)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Matches a publisher of either reliability.
ANY_PUBLISHER = QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
# For commands and requests: after a stall, old ones must not be worked through.
NEWEST = QoSProfile(depth=1)
NEWEST_OF_ANY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# Nothing is lost, whichever node starts first.
LOCKSTEP = QoSProfile(depth=QUEUE_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_REFUSAL_PERIOD = 2.0  # s, between log lines about refused messages
_LONGEST_LINE = 900  # characters; a pipe that takes any takes as many
_SWITCH_INTERVAL = 5e-5  # s for which another thread can hold up a tick

__getattr__ = moved(__name__, run="sb60_core.ros.running")


class Sb60Node(Node):
    """A node with `options` and `settings` from its ROS parameters. `running.run` starts one."""

    stop_within = 4.0  # s that `has_wound_down` may take to come true
    aside: Aside | None = None  # of a node of the control loop

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._built_in_services = list(self.services)
        # ROS cannot tell the type of an empty list, and hands it over as no value.
        found: dict[str, Any] = self.handle.get_parameters(Parameter)
        given: Any = {key: [] if one.value is None else one.value for key, one in found.items()}
        self.options, self.overrides = split_parameters(given, "parameters")
        self.settings = self.choose_settings()
        self._describe(NodeOptions, asdict(self.options))
        self._describe(Settings, dotted(self.settings))
        self.uses_sim_time = bool(self.get_parameter("use_sim_time").value)
        self.exit_status: int | None = None  # setting it starts the wind-down
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._refusal_logged = -math.inf
        if self.uses_sim_time:
            self._prefer_own_clock()

    @property
    def services(self) -> Iterator[Any]:
        """Those that the main thread serves."""
        elsewhere = self.aside.services if self.aside else ()
        return (service for service in super().services if service not in elsewhere)

    @property
    def waitables(self) -> Iterator[Any]:
        return iter(()) if self.aside else self._all_waitables()

    def _all_waitables(self) -> Iterator[Any]:
        return super().waitables

    def choose_settings(self) -> Settings:
        return load_settings(self.overrides, self.options.params or None)

    def wind_down(self) -> None:
        """Called once, when the node is to stop. Its callbacks go on until `has_wound_down`."""

    def has_wound_down(self) -> bool:
        return True

    def close(self) -> None:
        """Called last, after an error too."""

    def ros_time(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def publisher(self, topic: Topic, qos: QoSProfile = RELIABLE) -> Any:
        qos = LATCHED if topic.latched else qos
        return self.create_publisher(ros_type(topic.type), topic.name, qos)

    def subscribe(
        self,
        topic: Topic,
        callback: Callable[[Message], None],
        qos: QoSProfile = RELIABLE,
        raw: bool = False,
    ) -> Any:
        """A callback refuses a message by raising InputError, and the node runs on."""

        def receive(message: Message) -> None:
            try:
                callback(message)
            except InputError as refusal:
                self.refuse(str(refusal))
            except Sb60Error as error:
                self.fail(error)

        qos = LATCHED if topic.latched else qos
        return self.create_subscription(ros_type(topic.type), topic.name, receive, qos, raw=raw)

    def backlog(self, subscription: Any) -> Iterator[Message]:
        """Take the messages that are waiting, which the callback then never sees."""
        while taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
            yield taken[0]

    def step_aside(self) -> Aside:
        """The thread for slow work. It starts in `run_first`."""
        if not self.aside:
            self.aside = Aside(self, self._built_in_services, self._all_waitables)
        return self.aside

    def run_first(self) -> None:
        """For the nodes of the control loop, once they are set up. Lockstep has no deadlines."""
        sys.setswitchinterval(_SWITCH_INTERVAL)
        self.step_aside().start()
        priority = self.options.priority
        if priority > 1 and not self.options.lockstep and not take_precedence(priority):
            self.note("real-time priority is not allowed; running on without it")

    def stream(self, on_wall_clock: QoSProfile = RELIABLE) -> QoSProfile:
        """The quality of service of a topic that lockstep depends on."""
        return LOCKSTEP if self.options.lockstep else on_wall_clock

    def every(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer that runs on when simulated time stands still."""

        def ring() -> None:
            try:
                callback()
            except Sb60Error as error:
                self.fail(error)

        return self.create_timer(period, ring, clock=self._steady)

    def fail(self, error: Sb60Error) -> None:
        """Stop the node. Only the first error is told, since later ones follow from it."""
        if not self.exit_status:
            self.exit_status = tell(error)

    def refuse(self, cause: str) -> None:
        if time.monotonic() - self._refusal_logged < _REFUSAL_PERIOD:
            return
        self._refusal_logged = time.monotonic()
        self._log(lambda: self.get_logger().warning(f"refused: {cause}"[:_LONGEST_LINE]))

    def note(self, text: str) -> None:
        """A log line from a node of the control loop, which a blocked log must not stop."""
        self.step_aside().log(lambda: self.get_logger().info(text))

    def read_hops(self, reader: HopReader, qos: QoSProfile | None = None, label: str = "") -> None:
        """Feed `reader` from the two reference topics, which in a rig are each boom's own."""
        for topic in (REFERENCE, POSTURE_REFERENCE):
            self.read_into(reader, topic, qos or self.stream(), label)

    def read_into(
        self, reader: HopReader, topic: Topic, qos: QoSProfile = RELIABLE, label: str = ""
    ) -> None:
        decode = partial(deserialize_message, message_type=ros_type(topic.type))
        self.subscribe(of_boom(topic, label), partial(reader.add, topic, decode), qos, raw=True)

    def _log(self, write: Callable[[], object]) -> None:
        if self.aside:
            self.aside.log(write)
        else:
            write()

    def _prefer_own_clock(self) -> None:
        """ROS reads /clock in any namespace. A `clock` in the node's own wins once it is heard."""
        shared = self.resolve_topic_name(f"/{CLOCK.name}")
        if self.resolve_topic_name(CLOCK.name) == shared:
            return
        overruled = [entry for entry in self.subscriptions if entry.topic_name == shared]
        clock: Any = self.get_clock()

        def set_time(message: Message) -> None:
            while overruled:
                overruled.pop().callback = lambda _: None
            clock.set_ros_time_override(Time.from_msg(message.clock))

        self.subscribe(CLOCK, set_time, NEWEST_OF_ANY)

    def _describe(self, schema: Any, values: dict[str, Any]) -> None:
        """Declare the values in use, so that `ros2 param` shows them with their meaning."""
        for name, field in declarations(schema):
            rule, value = field.metadata["rule"], values[name]
            descriptor = ParameterDescriptor(
                description=f"{rule.about} [{rule.unit}]" if rule.unit else rule.about,
                additional_constraints=", ".join(rule.choices),
                read_only=True,
            )
            value = list(value) if isinstance(value, tuple) else value
            self.declare_parameter(name, value, descriptor, ignore_override=True)


def tell(error: Sb60Error) -> int:
    print(f"error: {error}", file=sys.stderr)
    return error.exit_status
