"""`sb60 --ros`: run a planned job on the nodes, one group of processes for each set-up."""

import importlib.util
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from tqdm import tqdm

from sb60_analysis.metrics.digest import Digest
from sb60_analysis.report.wording import printable
from sb60_bringup.domains import describe_graph, private_graph
from sb60_bringup.loop import Progress, caught_signals
from sb60_bringup.nodes import (
    CONTROLLER,
    EXERCISE,
    PLANNER,
    RECORDER,
    STOP_PATIENCE,
    NodeEntry,
    Stage,
    describe_exit,
    node_environment,
    nodes_of_run,
)
from sb60_bringup.request import Prepared
from sb60_bringup.staging import recorded_digests, store_exercise, store_job
from sb60_core.errors import InputError, how_to_install
from sb60_core.parameters import Settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.scene import Scene

_POLL = 0.05  # s
_START_PATIENCE = 120.0  # s for the nodes to find each other


def require_ros() -> None:
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            "--ros needs ROS 2, and rclpy is not installed. Source a ROS installation, or "
            f"{how_to_install('ros')}. Without --ros, the job runs in one process."
        )


def run_on_ros(
    itinerary: Itinerary,
    boom: Boom,
    settings: Settings,
    out: Path,
    speed: float,
    progress: Progress,
    sim: bool = True,
) -> tuple[list[Digest], str]:
    """A digest for each set-up that ran, and why the run ended early, if it did.

    Ctrl-C and SIGTERM brake the boom and close the bag. Without the `sim`, the boom is somebody
    else's driver, in the graph that the shell names.
    """
    job, interruption = Prepared(itinerary, boom, settings, out), ""
    with _staged(sim) as (stage, environment):
        store_job(stage, job, sim=sim, speed=speed, await_recorder=True, print_progress=True)
        tqdm.write(describe_graph(environment), sys.stderr)
        with caught_signals() as signals:
            done = 0.0
            for index, setup in enumerate(itinerary.setups):
                with NodeGroup(stage, index, environment, sim) as group:
                    interruption = _watch(group, signals, _offset(progress, done))
                if interruption := interruption or group.failure():
                    break
                done += sum(hop.reference.duration for hop in setup.hops)
                progress(done)
            return recorded_digests(job), interruption


def exercise_on_ros(
    scene: Scene, settings: Settings, bag: Path, speed: float, progress: Progress, sim: bool
) -> str:
    """Why it ended early, if it did. `progress` is in per cent."""
    options = {"await_recorder": True, "await_resume": not sim, "print_progress": True}
    with _staged(sim) as (stage, environment), caught_signals() as signals:
        store_exercise(stage, scene, settings, bag, speed=speed, **options)
        tqdm.write(describe_graph(environment), sys.stderr)
        with NodeGroup(stage, 0, environment, sim, EXERCISE) as group:
            interruption = _watch(group, signals, progress)
        return interruption or group.failure()


@contextmanager
def _staged(sim: bool) -> Iterator[tuple[Stage, dict[str, str]]]:
    """A scratch folder, and the environment of the nodes."""
    graph = private_graph() if sim else nullcontext(dict(os.environ))
    with tempfile.TemporaryDirectory(prefix="sb60-") as folder, graph as environment:
        yield Stage(Path(folder)), {"ROS_LOG_DIR": folder} | environment | node_environment()


class NodeGroup:
    """The processes of one set-up. Leaving the `with` block stops them all."""

    def __init__(
        self,
        stage: Stage,
        setup_index: int,
        environment: dict[str, str],
        sim: bool = True,
        leader: NodeEntry = PLANNER,
    ) -> None:
        self.leader = leader  # the node that reports progress, and ends the run
        self._stage, self._environment, self.sim = stage, environment, sim
        self._parameters = stage.node_parameters(setup_index)
        self._processes: dict[NodeEntry, subprocess.Popen] = {}
        self._unread = b""

    def __enter__(self) -> "NodeGroup":
        nodes = nodes_of_run(self.sim)
        if self.leader is EXERCISE:
            nodes = [EXERCISE, *(node for node in nodes if node not in (PLANNER, CONTROLLER))]
        for node in nodes:
            self._processes[node] = self._start(node)
        self._reports = self._processes[self.leader].stdout
        assert self._reports
        os.set_blocking(self._reports.fileno(), False)
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes.values():
            process.terminate()
        deadline = time.monotonic() + STOP_PATIENCE
        for node, process in list(self._processes.items()):
            try:
                process.communicate(timeout=max(deadline - time.monotonic(), 0.1))
            except subprocess.TimeoutExpired:
                process.kill()
                process.communicate()
                # A node can hang as it leaves the graph. Only the recorder still had work to do.
                if node is not RECORDER:
                    del self._processes[node]

    def ended(self) -> str | None:
        """None while the set-up runs; then why it ended early, or nothing."""
        for node, process in self._processes.items():
            if node.essential and (status := process.poll()) is not None:
                return self._describe(node, status)
        return None

    def failure(self) -> str:
        """What went wrong while the nodes stopped, such as a full disk."""
        failed = ((node, p.returncode) for node, p in self._processes.items() if p.returncode)
        return next((self._describe(node, status) for node, status in failed if node.essential), "")

    def seconds_done(self) -> float | None:
        """The planner's newest report of progress, if there is a new one."""
        assert self._reports
        *lines, self._unread = (self._unread + (self._reports.read() or b"")).split(b"\n")
        # The middleware writes its warnings to the same stream.
        numbers = [line for line in lines if line.replace(b".", b"", 1).isdigit()]
        return float(numbers[-1]) if numbers else None

    def awaited(self) -> str:
        """What the planner last said that it waits for."""
        waits = re.findall(
            r"(waiting for .*)\n", self._log(self.leader).read_text(errors="replace")
        )
        return waits[-1] if waits else ""

    def _start(self, node: NodeEntry) -> subprocess.Popen:
        arguments = ["--ros-args", "--params-file", str(self._parameters)]
        with self._log(node).open("w") as log:
            return subprocess.Popen(
                [sys.executable, "-m", node.module, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE if node is self.leader else log,
                stderr=log,
                env=self._environment,
                cwd=self._stage.folder,  # `-m` would import from the user's folder
                start_new_session=True,  # so that Ctrl-C reaches the nodes through us
            )

    def _log(self, node: NodeEntry) -> Path:
        return self._stage.folder / f"{node.name}.log"

    def _describe(self, node: NodeEntry, status: int) -> str:
        return describe_exit(node, status, self._log(node).read_text(errors="replace"))


def _offset(progress: Progress, done: float) -> Progress:
    return lambda seconds: progress(done + seconds)


def _watch(group: NodeGroup, signals: list[signal.Signals], progress: Progress) -> str:
    """Wait for the end of a set-up, and say why it came early, if it did."""
    # Somebody else's boom may take any time, so the user is told what it is needed for.
    deadline, told = time.monotonic() + (_START_PATIENCE if group.sim else float("inf")), ""
    while not signals:
        if (seconds := group.seconds_done()) is not None:
            deadline = float("inf")
            progress(seconds)
        if (cause := group.ended()) is not None:
            return cause
        if not group.sim and (awaited := group.awaited()) != told:
            told = awaited
            tqdm.write(printable(f"The {group.leader.name} is {awaited}."), sys.stderr)
        if time.monotonic() > deadline:
            if awaited := group.awaited():
                return f"the {group.leader.name} was still {awaited} after {_START_PATIENCE:g} s"
            return "the nodes did not find each other; check the DDS settings and the firewall"
        time.sleep(_POLL)
    return f"interrupted by {signals[0].name}"
