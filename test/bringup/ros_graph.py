"""Real nodes in processes of their own, and a node in the test's process to talk to them."""

import os
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager

import numpy as np
import pytest
import yaml

from sb60_bringup.domains import own_domain
from sb60_bringup.nodes import NODES, node_environment
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.messages import ros_message, ros_type

rclpy = pytest.importorskip("rclpy")
qos = pytest.importorskip("rclpy.qos")
executors = pytest.importorskip("rclpy.executors")

PATIENCE = 150  # s; a first start compiles
# Without these, a stall of a busy test machine would count as a fault.
LENIENT = {
    "supervision.state_timeout": 2,
    "supervision.planner_timeout": 5,
    "actuators.watchdog": 1,
}


@contextmanager
def private_environment(folder):
    """The environment of a ROS graph that is ours alone."""
    with own_domain() as domain:
        yield os.environ | {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_DOMAIN_ID": str(domain),
            "ROS_LOG_DIR": str(folder / "log"),
        }


@contextmanager
def open_graph(folder, namespace="/"):
    with private_environment(folder) as environment, pytest.MonkeyPatch.context() as patch:
        for name in ("ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_DOMAIN_ID", "ROS_LOG_DIR"):
            patch.setenv(name, environment[name])
        graph = Graph(folder, namespace)
        try:
            yield graph
        finally:
            graph.close()


class Graph:
    def __init__(self, folder, namespace):
        self.folder, self.namespace = folder, namespace
        self.processes, self.heard, self._publishers = [], defaultdict(list), {}
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node("test", namespace=namespace, context=self._context)
        self._executor = executors.SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.listen(topics.DIAGNOSTICS)

    def start(self, name, parameters=None, arguments=(), stderr=None, script=None):
        module = next(node.module for node in NODES if node.name == name)
        command = [sys.executable, *(("-c", script) if script else ("-m", module))]
        if parameters or arguments or self.namespace != "/":
            command += ["--ros-args", "-r", f"__ns:={self.namespace}", *arguments]
        for key, value in (parameters or {}).items():
            text = yaml.safe_dump([value], default_flow_style=True, width=10_000).strip()[1:-1]
            command += ["-p", f"{key}:={text}"]
        log = self.folder / f"{name}_{len(self.processes)}.log"
        with log.open("w") as output:
            environment = os.environ | node_environment()
            process = subprocess.Popen(
                command, stdout=output, stderr=stderr or output, cwd=self.folder, env=environment
            )
        process.log = log
        self.processes.append(process)
        return process

    def close(self):
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
            print(f"--- {process.log.name}\n{process.log.read_text()}")
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def listen(self, topic, profile=5000):
        """The list that the topic's messages go to."""
        heard, kind = self.heard[topic], ros_type(topic.type)

        def hear(message):
            """With what has queued up, since one a turn falls behind on a busy machine."""
            heard.append(message)
            for _ in range(50):
                if not (taken := subscription.handle.take_message(kind, False)):
                    break
                heard.append(taken[0])

        subscription = self.node.create_subscription(kind, topic.name, hear, profile)
        return heard

    def publisher(self, topic, subscribers=1):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(
                ros_type(topic.type), topic.name, 10
            )
        publisher = self._publishers[topic]
        self.until(lambda: publisher.get_subscription_count() >= subscribers)
        return publisher

    @contextmanager
    def repeating(self, topic, build, period=0.02):
        """Publish `build()` again and again."""
        publisher = self.publisher(topic)
        timer = self.node.create_timer(period, lambda: publisher.publish(build()))
        try:
            yield
        finally:
            self.node.destroy_timer(timer)

    def ask(self, service, type_name, **fields):
        kind = ros_type(type_name)
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        answer = client.call_async(kind.Request(**fields))
        self.until(answer.done)
        self.node.destroy_client(client)
        return answer.result()

    def call(self, service):
        assert self.ask(service, coordination.TRIGGER).success

    def until(self, condition, pause=0.0):
        """`pause` is for a condition that is costly to ask."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"gave up waiting; the status is {self.status}"
            self._executor.spin_once(timeout_sec=0.02)
            if pause:
                time.sleep(pause)

    def wait(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def until_status(self, state, words=""):
        """Wait for a new status of this kind."""
        self.heard[topics.DIAGNOSTICS].clear()
        self.until(
            lambda: self.status and self.status.state is state and words in self.status.reason
        )

    def exit_status(self, process):
        self.until(lambda: process.poll() is not None)
        return process.returncode

    @property
    def status(self):
        heard = self.heard[topics.DIAGNOSTICS]
        return messages.read_status(heard[-1]) if heard else None

    @property
    def now(self):
        return self.node.get_clock().now().nanoseconds / 1e9

    def until_rest(self):
        """Wait until the sim's states, which must be listened to, show no motion."""
        states = self.heard[topics.JOINT_STATES]
        first = len(states)
        self.until(lambda: len(states) > first + 40 and speed(states[-40:]) < 1e-4)


def speed(states):
    """The fastest joint's speed in any of these messages."""
    return max((max(map(abs, state.velocity)) for state in states), default=0.0)


def jog(stamp=0.0, **velocities):
    header = messages.header(ros_message, stamp)
    names, values = list(velocities), [float(value) for value in velocities.values()]
    return ros_message(topics.JOINT_JOG.type, header=header, name=names, velocity=values)


def commands_of(ticks):
    """The commands in messages of sb60/telemetry."""
    return np.array([messages.read_telemetry(tick)["command"] for tick in ticks])


def assert_no_jump(ticks, boom):
    """Judged tick by tick, not by time, which load stretches. A late tick may do four periods'."""
    commands = commands_of(ticks)
    assert commands.any()
    assert (abs(np.diff(commands, axis=0)) <= 4 * 0.005 * boom.rates("task2")[1] + 1e-9).all()


def write_tour(folder, boom, *changes):
    """A tour of the poses at these joint offsets from home."""
    from scipy.spatial.transform import Rotation

    targets = []
    for number, change in enumerate(changes, 1):
        position, orientation = boom.pose(boom.home + change)
        angles = Rotation.from_quat(orientation).as_euler("ZYX", degrees=True)
        targets.append(
            {"name": f"T{number}", "position": position.tolist(), "ypr_deg": angles.tolist()}
        )
    path = folder / "tour.yaml"
    path.write_text(yaml.safe_dump({"targets": targets}))
    return str(path)
