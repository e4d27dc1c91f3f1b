"""The command rate and the state-to-command latency of the five nodes, on the wall clock.

python -m benchmarks.ros_latency [--seconds 300] [--let-cores-sleep] [--twin]

The boom drives task2's targets lap after lap, with no hold, while it is recorded and drawn. Times
are the middleware's own stamps, so the pace at which this process reads does not enter them.
With --twin, two booms visit the holes of the shipped plan, and the one that is sent last is timed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import rclpy

from benchmarks.tables import print_table
from sb60_bringup.domains import private_graph
from sb60_bringup.jobs import plan
from sb60_bringup.launcher import NodeGroup
from sb60_bringup.nodes import Stage, node_environment
from sb60_bringup.request import Prepared, settings_for
from sb60_bringup.staging import recorded_digests, store_job
from sb60_core.joints import Array
from sb60_core.ros import messages, topics
from sb60_core.ros.node import RELIABLE
from sb60_core.ros.options import NodeOptions
from sb60_core.ros.rig_topics import of_boom
from sb60_core.ros.scheduling import take_precedence
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.rig import Rig
from sb60_description.scene import Scene
from sb60_planner.readers import read_tour
from sb60_planner.tours import plan_tour

POLL = 0.05  # s between reads of the queues
START_PATIENCE = 60.0  # s
SAME_STAMP = 1e-5  # s
QUANTILES = {"Median": 50, "99th percentile": 99, "99.9th percentile": 99.9, "Largest": 100}


@dataclass
class Log:
    """A row for each message: when it was sent, when it arrived here, and one number from it."""

    states: list[list[float]] = field(default_factory=list)  # its stamp
    commands: list[list[float]] = field(default_factory=list)  # its fastest joint's speed
    ticks: list[list[float]] = field(default_factory=list)  # the stamp of the state it answers


class Listener:
    """Takes what has queued up, in place of waking for each message beside the nodes."""

    def __init__(self, node: Any, label: str = "") -> None:
        self.log, self.is_real_time = Log(), False
        self._queues = {
            topic: node.create_subscription(
                messages.ros_type(topic.type), name, lambda _: None, qos
            )
            for topic, qos in (
                (topics.JOINT_STATES, RELIABLE),
                (topics.VELOCITY_COMMAND, RELIABLE),
                (topics.TELEMETRY, RELIABLE),
                (topics.MARKERS, 1),  # the markers node draws only for a subscriber
            )
            for name in [topic.name if topic is topics.MARKERS else of_boom(topic, label).name]
        }

    def read(self) -> None:
        for rows, topic, number in (
            (self.log.states, topics.JOINT_STATES, lambda m: messages.seconds(m.header.stamp)),
            (self.log.commands, topics.VELOCITY_COMMAND, lambda m: max(map(abs, m.data))),
            (self.log.ticks, topics.TELEMETRY, lambda m: messages.read_telemetry(m)["time"]),
        ):
            queue = self._queues[topic]
            while taken := queue.handle.take_message(queue.msg_type, False):
                message, info = taken
                sent, arrived = info["source_timestamp"], info["received_timestamp"]
                rows.append([sent / 1e9, arrived / 1e9, number(message)])


@contextmanager
def listening(environment: dict[str, str], label: str = "") -> Iterator[Listener]:
    before = dict(os.environ)
    os.environ.update(environment)  # the middleware reads its settings from there
    try:
        rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
        listener = Listener(rclpy.create_node("sb60_latency"), label)
        # The threads that stamp arrivals stand for a driver; this one only reads.
        listener.is_real_time = take_precedence(NodeOptions().priority)
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        yield listener
    finally:
        rclpy.try_shutdown()
        os.environ.clear()
        os.environ.update(before)


@contextmanager
def cores_awake() -> Iterator[None]:
    """Spin on each core at idle priority, which does what the kernel option idle=poll does.

    A sleeping core is slow to wake, and a virtual one waits for its host as well.
    """
    spin = [sys.executable, "-c", f"import os\nwhile os.getppid() == {os.getpid()}: pass"]
    with ExitStack() as stack:
        for core in os.sched_getaffinity(0):
            spinner = stack.enter_context(subprocess.Popen(spin))
            stack.callback(spinner.kill)
            os.sched_setaffinity(spinner.pid, {core})
            os.sched_setscheduler(spinner.pid, os.SCHED_IDLE, os.sched_param(0))
        yield


def laps(seconds: float, out: Path) -> Prepared:
    """A job that lasts longer than `seconds`."""
    tour, boom = read_tour("task2"), Boom.load()
    settings = settings_for(tour, {"hold": 0})
    while (itinerary := plan_tour(tour, Scene(boom, settings), settings)).duration < seconds + 2:
        tour = replace(tour, targets=tour.targets * 2)
    return Prepared(itinerary, boom, settings, out)


def twin_round(out: Path) -> Prepared:
    job = plan("drift_5x4.6", Rig.load("sb60_twin"), load_settings({"hold": 2}))
    return Prepared(job.itinerary, job.boom, job.settings, out)


def processor_times() -> Array:
    """The machine's stolen and total time so far. A virtual machine loses time to its host."""
    times = np.array(Path("/proc/stat").read_text().split()[1:9], dtype=float)
    return np.array([times[-1], times.sum()])


def watch(group: NodeGroup, listener: Listener, seconds: float) -> float:
    """Listen for `seconds` from the start of the first hop, and give the time of that start."""
    began, deadline = None, time.time() + START_PATIENCE
    while time.time() < deadline:
        time.sleep(POLL)
        listener.read()
        if (cause := group.ended()) is not None:
            raise SystemExit(f"the run ended early: {cause}")
        if group.seconds_done() is not None and began is None:
            began = time.time()
            deadline = began + seconds + 1  # for the last answers to come in
    if began is None:
        raise SystemExit("the nodes did not find each other")
    return began


def answer_times(log: Log) -> Array:
    """For each state, the arrival of the first command that answers it or a newer state.

    A tick of the controller's timer names no state, so it answers none: that errs on the slow side.
    """
    states, commands, ticks = map(np.array, (log.states, log.commands, log.ticks))
    stamps = states[:, 2]
    named = np.searchsorted(stamps, ticks[:, 2] - SAME_STAMP).clip(max=len(stamps) - 1)
    # A tick sends its command, then its telemetry.
    sent = np.searchsorted(commands[:, 0], ticks[:, 0]) - 1
    answers = (abs(stamps[named] - ticks[:, 2]) < SAME_STAMP) & (sent >= 0)
    first = np.searchsorted(named[answers], np.arange(len(states)))
    return np.append(commands[sent[answers], 1], np.inf)[first]


def print_results(log: Log, began: float, seconds: float, recorded: int) -> None:
    states, commands = np.array(log.states), np.array(log.commands)
    asked, sent = ((began <= t) & (t < began + seconds) for t in (states[:, 0], commands[:, 0]))
    arrivals, answered = commands[sent, 1], answer_times(log)[asked]
    each_second, _ = np.histogram(arrivals - began, np.arange(int(seconds) + 1))
    head = ["Seconds", "Moving %", "States", "States in the bag", "Commands a second"]
    rates = [f"{len(arrivals) / seconds:.2f}", str(each_second.min())]
    counts = [f"{100 * np.mean(commands[sent, 2] > 0):.1f}", str(asked.sum()), str(recorded)]
    print_table([*head, "In the worst second"], [[f"{seconds:g}", *counts, *rates]])
    spans = {
        "State published to command received": answered - states[asked, 0],
        "State sampled to command received": answered - states[asked, 2],
        "Between commands": np.diff(arrivals),
    }
    shares = list(QUANTILES.values())
    rows = (
        [name, *(f"{1e3 * value:.2f}" for value in np.percentile(span, shares, method="higher"))]
        for name, span in spans.items()
    )
    print_table(["ms", *QUANTILES], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=300, help="of motion to measure")
    parser.add_argument("--let-cores-sleep", action="store_true", help="as on a desktop")
    parser.add_argument("--twin", action="store_true", help="two booms; for up to 50 seconds")
    arguments = parser.parse_args()
    seconds = max(arguments.seconds, 1)
    awake = nullcontext if arguments.let_cores_sleep else cores_awake
    with tempfile.TemporaryDirectory(prefix="sb60-") as folder, private_graph() as environment:
        stage = Stage(Path(folder))
        job = twin_round(stage.folder) if arguments.twin else laps(seconds, stage.folder)
        store_job(stage, job, await_recorder=True, print_progress=True)
        environment = {"ROS_LOG_DIR": folder} | environment | node_environment()
        with (
            awake(),
            listening(environment, job.boom.booms[-1].label) as listener,
            NodeGroup(stage, 0, environment) as group,
        ):
            before = processor_times()
            began = watch(group, listener, seconds)
            stolen, total = processor_times() - before
        recorded = recorded_digests(job)[0].counts["samples"]
    print_results(listener.log, began, seconds, recorded)
    print(f"Real-time priority is {'' if listener.is_real_time else 'not '}allowed here.")
    print(f"The host took {stolen / total:.1%} of the processors' time meanwhile.")


if __name__ == "__main__":
    main()
