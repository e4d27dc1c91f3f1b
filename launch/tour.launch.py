"""Plan a tour or a round, run it on the nodes, write the report, and end.

ros2 launch sb60_bringup tour.launch.py tour:=task2 rviz:=true record:=true
"""

import signal
import subprocess
import tempfile
from collections import defaultdict
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix
from ament_index_python import get_package_share_directory as share_of
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    UnsetLaunchConfiguration,
)
from launch.event_handlers import OnProcessIO
from launch.events import Shutdown, matches_action
from launch.events.process import ShutdownProcess, SignalProcess
from launch_ros.actions import Node

from launch import Action, LaunchContext, LaunchDescription
from sb60_bringup.launch_arguments import ARGUMENTS, command_line, plain_values
from sb60_bringup.nodes import (
    STOP_PATIENCE,
    NodeEntry,
    Stage,
    describe_exit,
    node_environment,
    nodes_of_run,
)
from sb60_core.resources import PACKAGE

STEP = "sb60_launch_step"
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


class Scope:
    """The namespace, remaps, parameters and environment under which this file was included.

    A group takes them back before any event handler runs, so later actions need them restored.
    """

    def __init__(self, context: LaunchContext) -> None:
        # The lists are copied too, since the including launch may append to them.
        self.configurations = {k: copy(v) for k, v in context.launch_configurations.items()}
        self.environment = dict(context.environment)

    def around(self, *actions: Action) -> list[Action]:
        return [GroupAction([OpaqueFunction(function=self.restore), *actions])]

    def restore(self, context: LaunchContext) -> None:
        context.launch_configurations.clear()
        context.launch_configurations.update(self.configurations)
        context.environment.clear()
        context.environment.update(self.environment)


class Run:
    """A chain of event handlers: plan, then a group of nodes for each set-up, then conclude."""

    def __init__(self, context: LaunchContext) -> None:
        self.values, self.scope = plain_values(context.launch_configurations), Scope(context)
        self.records, self.simulates = (self.values[name] == "true" for name in ("record", "sim"))
        self.scratch = tempfile.TemporaryDirectory(prefix="sb60-")
        self.stage = Stage(Path(self.scratch.name))
        self.node = partial(Node, namespace=self.values["namespace"] or None)
        self.setup_index = 0
        self.running: dict[NodeEntry, Node] = {}
        self.viewers: list[Node] = []
        self.errors: dict[NodeEntry, bytes] = defaultdict(bytes)
        self.stopping, self.interruption = False, ""

    def plan(self) -> list[Action]:
        """The step is started as a node is, so that it gets the including launch's parameters."""
        job = command_line(self.values, unrecorded_out=self.stage.folder)
        step = self.node(
            package=PACKAGE,
            executable=STEP,
            arguments=["plan", str(self.stage.folder), self.values["record"], *job],
            exec_name="plan",
            output="screen",
            on_exit=self.planned,
        )
        return [step]

    def planned(self, event: Any, context: LaunchContext) -> list[Action]:
        if event.returncode or context.is_shutdown:
            cause = "the launch was stopped" if context.is_shutdown else "the cause is above"
            self.interruption = f"the job was not started; {cause}"
            return self.end(context)
        return [*self.scope.around(*self.start_viewers()), *self.start_setup()]

    def start_setup(self) -> list[Action]:
        self.stopping = False
        self.running = {
            entry: self.node(
                package=PACKAGE,
                executable=entry.executable,
                parameters=[self.stage.node_parameters(self.setup_index)],
                additional_env=node_environment(),
                sigterm_timeout=str(STOP_PATIENCE),
                output="screen",
                on_exit=partial(self.exited, entry),
            )
            for entry in nodes_of_run(self.simulates, self.records)
        }
        listeners = [
            RegisterEventHandler(OnProcessIO(target_action=node, on_stderr=partial(self.heard, e)))
            for e, node in self.running.items()
        ]
        # The stage holds the including launch's parameters, less those that are for other nodes.
        staged = UnsetLaunchConfiguration("global_params")
        return self.scope.around(staged, *listeners, *self.running.values())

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
        if not self.records:
            return self.end(context)
        step = Path(get_package_prefix(PACKAGE), "lib", PACKAGE, STEP)
        command = [str(step), "conclude", str(self.stage.folder), self.interruption]
        if context.is_shutdown:  # no action starts a process then, and the report is still wanted
            done = subprocess.run(command, env=self.scope.environment, check=False)
            return self.concluded(done, context)
        return self.scope.around(
            ExecuteProcess(cmd=command, name="conclude", output="screen", on_exit=self.concluded)
        )

    def concluded(self, outcome: Any, context: LaunchContext) -> list[Action]:
        if outcome.returncode and not self.interruption:
            self.interruption = "the run failed; see its summary above"
        return self.end(context)

    def end(self, context: LaunchContext) -> list[Action]:
        """Leave nothing running. The launch then ends by itself, unless it has other work."""
        self.scratch.cleanup()
        if self.interruption:
            # This sets the exit status to 1. An exception would too, but ends an including launch.
            context.asyncio_loop.call_exception_handler({"message": f"sb60: {self.interruption}"})
        if context.is_shutdown:
            return []
        if self.values["end_launch"] == "true":
            return [EmitEvent(event=Shutdown(reason="the job is over"))]
        matchers = map(matches_action, self.viewers)
        return [EmitEvent(event=ShutdownProcess(process_matcher=matcher)) for matcher in matchers]

    def start_viewers(self) -> list[Action]:
        # Somebody else's boom has its own description and /tf.
        actions = [self.viewer("robot_state_publisher")] if self.simulates else []
        if self.values["rviz"] == "false":
            return actions
        if not any(map(self.scope.environment.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
            return [*actions, LogInfo(msg="There is no display; running on without RViz.")]
        configuration = Path(share_of(PACKAGE), "config", "rviz", "sb60.rviz")
        root = self.stage.root_note.read_text(encoding="utf-8")
        return [*actions, self.viewer("rviz2", "-d", str(configuration), "-f", root)]

    def viewer(self, package: str, *arguments: str) -> Action:
        try:
            get_package_prefix(package)
        except PackageNotFoundError:
            return LogInfo(msg=f"{package} is not installed; running on without it.")
        viewer = self.node(
            package=package,
            executable=package,
            arguments=list(arguments),
            parameters=[self.stage.viewer_parameters],
            remappings=VIEWER_REMAPPINGS,
        )
        self.viewers.append(viewer)
        return viewer
