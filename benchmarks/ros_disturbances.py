"""How long the first message of each kind holds up the commands, and how the nodes' memory grows.

python -m benchmarks.ros_disturbances [--starts 5] [--idle 300] [-p NAME:=VALUE ...]

A fresh sim and controller run on the wall clock. The controller stamps each command as it sends
it, so the pace at which this process reads does not enter the gaps.
"""

import argparse
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil
import rclpy
from rclpy.action import ActionClient
from rclpy.qos import qos_profile_sensor_data

from benchmarks.ros_latency import cores_awake
from benchmarks.tables import print_table
from sb60_bringup.domains import private_graph
from sb60_bringup.nodes import node_environment
from sb60_core.reference import Reference
from sb60_core.ros import topics
from sb60_core.ros.messages import header, ros_message, ros_type
from sb60_core.ros.trajectories import reference_messages
from sb60_description.boom import Boom

WINDOW = 1.0  # s after each disturbance
MODULES = {"Sim": "sb60_sim.node", "Controller": "sb60_cbf_controller.node"}
JOINT_TRAJECTORY = topics.Topic("sb60/joint_trajectory", topics.POSTURE_REFERENCE.type)
Event = Callable[[], object]


@contextmanager
def nodes(parameters: list[str]) -> Iterator[dict[str, psutil.Process]]:
    arguments = ["--ros-args", *(word for entry in parameters for word in ("-p", entry))]
    with tempfile.TemporaryDirectory() as folder, private_graph() as graph, ExitStack() as stack:
        environment = graph | node_environment() | {"ROS_LOG_DIR": folder}
        stack.enter_context(patch.dict(os.environ, environment))
        processes = {}
        for name, module in MODULES.items():
            command = [sys.executable, "-m", module, *arguments]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.terminate)
            processes[name] = psutil.Process(process.pid)
        yield processes


def sway(boom: Boom, count: int) -> tuple[Any, Any]:
    """The two messages of a reference with `count` points, which lifts the boom a little."""
    qs = boom.home + np.outer(np.linspace(0, 0.01, count), np.eye(8)[1])
    at, times = boom.trace(qs), np.linspace(0.5, 20, count)
    reference = Reference.build(times, at.tips, at.orientations, np.zeros((count, 6)), qs)
    return reference_messages(ros_message, 0.0, reference)


def events(node: Any, boom: Boom) -> dict[str, Event]:
    """Everything is built beforehand, so that an event only sends."""

    def sending(*pairs: tuple[topics.Topic, Any], qos: Any = 10) -> Event:
        outputs = [(node.create_publisher(ros_type(t.type), t.name, qos), m) for t, m in pairs]
        return lambda: [publisher.publish(message) for publisher, message in outputs]

    def jog(**fields: Any) -> Event:
        return sending((topics.JOINT_JOG, ros_message(topics.JOINT_JOG.type, **fields)))

    def call(name: str, kind: str) -> Callable[..., Any]:
        client = node.create_client(ros_type(kind), name)

        def ask(**fields: Any) -> Any:
            answer = client.call_async(ros_type(kind).Request(**fields))
            while not answer.done():
                time.sleep(0.01)
                rclpy.spin_once(node, timeout_sec=0)
            return answer.result()

        return ask

    listing = call("sb60_controller/list_parameters", "rcl_interfaces/srv/ListParameters")
    getting = call("sb60_controller/get_parameters", "rcl_interfaces/srv/GetParameters")
    twist = ros_message(topics.TWIST.type, header=header(ros_message, 0.0, "tool"))
    twist.twist.linear.x = 0.02
    (poses, posture), (long_poses, long_posture) = sway(boom, 3), sway(boom, 2000)
    poses.points[1].velocities = []
    del posture.points[1]
    found = {
        "Nothing": lambda: None,
        "A refused jog": jog(name=["boom_swng"], velocity=[0.1]),
        "A jog that is NaN": jog(name=["boom_swing"], velocity=[np.nan]),
        "A twist in the tool's frame": sending((topics.TWIST, twist)),
        "A reference without velocities, and a posture": sending(
            (topics.REFERENCE, poses), (topics.POSTURE_REFERENCE, posture)
        ),
        "A reference of 2,000 points": sending(
            (topics.REFERENCE, long_poses), (topics.POSTURE_REFERENCE, long_posture)
        ),
        "A joint trajectory of 2,000 points": sending((JOINT_TRAJECTORY, long_posture)),
        "A dump of the parameters": lambda: getting(names=listing().result.names),
        "A publisher of another QoS": partial(
            sending, (topics.REFERENCE, poses), qos=qos_profile_sensor_data
        ),
        "A subscriber to the margins": lambda: node.create_subscription(
            ros_type(topics.MARGINS.type), topics.MARGINS.name, lambda _: None, 1
        ),
    }
    if importlib.util.find_spec("control_msgs"):
        action = ros_type("control_msgs/action/FollowJointTrajectory")
        client = ActionClient(node, action, "sb60/follow_joint_trajectory")
        goal = action.Goal(trajectory=long_posture)
        found["A goal of 2,000 points"] = partial(client.send_goal_async, goal)
    return found


def largest_gap(commands: Any, event: Event) -> float:
    def stamps() -> list[int]:
        taken = iter(lambda: commands.handle.take_message(commands.msg_type, True), None)
        return [info["source_timestamp"] for _, info in taken]

    stamps()
    time.sleep(0.05)
    event()
    time.sleep(WINDOW)
    return float(np.diff([*stamps(), time.time_ns()]).max()) / 1e6


def disturb(parameters: list[str]) -> dict[str, float]:
    with nodes(parameters):
        rclpy.init(args=[])
        node, reader = rclpy.create_node("sb60_disturber"), rclpy.create_node("sb60_listener")
        kind, name = ros_type(topics.VELOCITY_COMMAND.type), topics.VELOCITY_COMMAND.name
        commands = reader.create_subscription(kind, name, lambda _: None, 1000)
        todo = events(node, Boom.load())
        while not commands.handle.take_message(kind, True):
            time.sleep(0.1)
        time.sleep(3)  # for the nodes to find each other
        with cores_awake():
            gaps = {name: largest_gap(commands, event) for name, event in todo.items()}
        rclpy.shutdown()
    return gaps


def growth(parameters: list[str], seconds: float) -> dict[str, float]:
    """MB an hour."""
    with nodes(parameters) as processes:
        time.sleep(60)  # for the start, and for the queues to fill
        before = {name: process.memory_info().rss for name, process in processes.items()}
        time.sleep(seconds)
        after = {name: process.memory_info().rss for name, process in processes.items()}
    return {name: (after[name] - before[name]) / 1e6 * 3600 / seconds for name in before}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=5, help="of the nodes, for the gaps")
    parser.add_argument("--idle", type=float, default=300, help="seconds to watch the memory")
    parser.add_argument("-p", action="append", default=[], help="a parameter of both nodes")
    arguments = parser.parse_args()
    if runs := [disturb(arguments.p) for _ in range(arguments.starts)]:
        gaps = {name: [run[name] for run in runs] for name in runs[0]}
        rows = ([name, f"{np.median(ms):.1f}", f"{max(ms):.1f}"] for name, ms in gaps.items())
        print_table(["Largest gap between commands, ms", "Median start", "Worst start"], rows)
    if arguments.idle:
        rates = growth(arguments.p, arguments.idle).items()
        print_table(["Idle node", "MB an hour"], ([name, f"{mb:.1f}"] for name, mb in rates))


if __name__ == "__main__":
    main()
