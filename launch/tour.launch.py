"""Plan a tour or a round, run it on the nodes, write the report, and end.

ros2 launch sb60_bringup tour.launch.py tour:=task2 rviz:=true record:=true
"""

import os
import signal
import subprocess
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix
from ament_index_python import get_package_share_directory as share_of
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessIO
from launch.events import Shutdown, matches_action
from launch.events.process import SignalProcess
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription
from sb60_bringup.launch_arguments import ARGUMENTS, command_line
from sb60_bringup.nodes import (
    NODES,
    RECORDER,
    STOP_PATIENCE,
    NodeEntry,
    Stage,
    describe_exit,
    node_environment,
)
from sb60_core.resources import PACKAGE

# These are absolute in the tools that use them; relative, they follow the namespace.
VIEWER_REMAPPINGS = [(f"/{name}", name) for name in ("tf", "tf_static", "clock")]


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(
            name, default_value=entry.default, description=entry.about, choices=entry.choices
        )
        for name, entry in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=lambda c: Run(c).plan())])


class Run:
    """A chain of event handlers: plan, then a group of nodes for each set-up, then conclude."""

    def __init__(self, context: LaunchContext) -> None:
        self.values = {name: context.launch_configurations[name] for name in ARGUMENTS}
        self.records = self.values["record"] == "true"
        self.scratch = tempfile.TemporaryDirectory(prefix="sb60-")
        self.stage = Stage(Path(self.scratch.name))
        self.step = str(Path(get_package_prefix(PACKAGE), "lib", PACKAGE, "sb60_launch_step"))
        self.setup_index = 0
        self.running: dict[NodeEntry, Node] = {}
        self.errors: dict[NodeEntry, bytes] = defaultdict(bytes)
        self.stopping, self.interruption = False, ""

    def plan(self) -> list[Action]:
        job = command_line(self.values, unrecorded_out=self.stage.folder)
        command = [self.step, "plan", str(self.stage.folder), self.values["record"], *job]
        return [ExecuteProcess(cmd=command, name="plan", output="screen", on_exit=self.planned)]

    def planned(self, event: Any, context: LaunchContext) -> list[Action]:
        if event.returncode or context.is_shutdown:
            self.scratch.cleanup()
            cause = "the launch was stopped" if context.is_shutdown else "the cause is above"
            raise RuntimeError(f"the job was not started; {cause}")
        return [*self.viewers(), *self.start_setup()]

    def start_setup(self) -> list[Action]:
        self.stopping = False
        self.running = {
            entry: Node(
                package=PACKAGE,
                executable=entry.executable,
                namespace=self.values["namespace"],
                parameters=[self.stage.node_parameters(self.setup_index)],
                additional_env=node_environment(),
                sigterm_timeout=str(STOP_PATIENCE),
                output="screen",
                on_exit=partial(self.exited, entry),
            )
            for entry in NODES
            if self.records or entry is not RECORDER
        }
        listeners = [
            OnProcessIO(target_action=node, on_stderr=partial(self.heard, entry))
            for entry, node in self.running.items()
        ]
        return [*map(RegisterEventHandler, listeners), *self.running.values()]

    def heard(self, entry: NodeEntry, event: Any) -> None:
        self.errors[entry] = (self.errors[entry] + event.text)[-10_000:]

    def exited(self, entry: NodeEntry, event: Any, context: LaunchContext) -> list[Action]:
        del self.running[entry]
        if context.is_shutdown:  # the launch service has told the nodes already
            self.stopping, self.interruption = True, self.interruption or "the launch was stopped"
        if entry.essential and (event.returncode or not self.stopping):
            cause = describe_exit(
                entry, event.returncode, self.errors[entry].decode(errors="replace")
            )
            self.interruption = self.interruption or cause
        if not self.running:
            self.setup_index += 1
            more = self.stage.node_parameters(self.setup_index).exists()
            return self.start_setup() if more and not self.interruption else self.conclude(context)
        if self.stopping or not entry.essential:
            return []
        self.stopping = True
        stop = partial(SignalProcess, signal_number=signal.SIGTERM)
        matchers = map(matches_action, self.running.values())
        return [EmitEvent(event=stop(process_matcher=matcher)) for matcher in matchers]

    def conclude(self, context: LaunchContext) -> list[Action]:
        failed = bool(self.interruption)
        if self.records:
            # No launch action starts a process after Ctrl-C, and the report is wanted then too.
            command = [self.step, "conclude", str(self.stage.folder), self.interruption]
            failed = subprocess.run(command, check=False).returncode != 0
        self.scratch.cleanup()
        if failed:  # the one way to give `ros2 launch` an exit status
            raise RuntimeError(self.interruption or "the run failed; see its summary above")
        return [] if context.is_shutdown else [EmitEvent(event=Shutdown(reason="the job is done"))]

    def viewers(self) -> list[Action]:
        description = ParameterValue(self.stage.urdf.read_text(encoding="utf-8"), value_type=str)
        actions = [self.viewer("robot_state_publisher", {"robot_description": description})]
        if self.values["rviz"] == "false":
            return actions
        if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            return [*actions, LogInfo(msg="There is no display; running on without RViz.")]
        configuration = Path(share_of(PACKAGE), "config", "rviz", "sb60.rviz")
        return [*actions, self.viewer("rviz2", {}, "-d", str(configuration))]

    def viewer(self, package: str, parameters: dict[str, Any], *arguments: str) -> Action:
        try:
            get_package_prefix(package)
        except PackageNotFoundError:
            return LogInfo(msg=f"{package} is not installed; running on without it.")
        return Node(
            package=package,
            executable=package,
            namespace=self.values["namespace"],
            arguments=list(arguments),
            parameters=[parameters | {"use_sim_time": float(self.values["speed"]) != 1}],
            remappings=VIEWER_REMAPPINGS,
        )
