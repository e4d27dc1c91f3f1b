"""The ROS parameters that an including launch sets for the nodes.

The job is planned before the nodes start. It must be planned with the values that they run with,
so those pass through the planning step and its stage.
"""

import difflib
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import rclpy
import yaml
from rclpy.signals import SignalHandlerOptions

from sb60_bringup.flags import PARAMETER_FLAGS
from sb60_bringup.launch_arguments import ARGUMENTS
from sb60_bringup.nodes import CONTROLLER, NODES, PLANNER, NodeEntry, Stage
from sb60_core.errors import InputError
from sb60_core.parameters import Settings
from sb60_core.ros.options import NodeOptions, split_parameters
from sb60_core.schema import declarations
from sb60_core.settings import load_settings, read_parameters

_PLACE = "the including launch's parameters"
_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")
_NAMES = [name for schema in (NodeOptions, Settings) for name, _ in declarations(schema)]
_SECTIONS = {*_OF_ROS, *(name.partition(".")[0] for name in _NAMES)}


def inherit(
    ros_arguments: list[str], arguments: Namespace, stage: Stage
) -> dict[NodeEntry, dict[str, Any]]:
    """Put them into the job's `arguments`, and give each node's own. Launch arguments win."""
    given = _read(ros_arguments)
    for name in sorted({name for values in given.values() for name in values}):
        if _is_foreign(name) and (close := difflib.get_close_matches(name, _NAMES, 1, 0.8)):
            print(f"Note: no node has a parameter {name}. Is {close[0]} meant?", file=sys.stderr)
    flags = {name for name in PARAMETER_FLAGS if getattr(arguments, name, None) is not None}
    own = {
        node: {k: v for k, v in values.items() if k not in flags and not _is_foreign(k)}
        for node, values in given.items()
    }
    for values in own.values():
        split_parameters(values, _PLACE)
    _apply(own[PLANNER] | own[CONTROLLER], arguments, stage)
    return own


def _is_foreign(name: str) -> bool:
    """A launch sets its parameters for every node, so some are meant for others."""
    return name.partition(".")[0] not in _SECTIONS


def _read(ros_arguments: list[str]) -> dict[NodeEntry, dict[str, Any]]:
    """ROS itself matches a file's sections to each node's name and namespace."""
    try:
        rclpy.init(args=ros_arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as cause:
        raise InputError(f"{_PLACE}: {cause}") from None
    given = {}
    try:
        for entry in NODES:
            node = rclpy.create_node(
                entry.node_name, automatically_declare_parameters_from_overrides=True
            )
            parameters = node.get_parameters_by_prefix("").items()
            given[entry] = {k: p.value for k, p in parameters if p.value not in (None, [])}
            node.destroy_node()
    finally:
        rclpy.shutdown()
    return given


def _apply(values: dict[str, Any], arguments: Namespace, stage: Stage) -> None:
    options, overrides = split_parameters(values, _PLACE)
    if (arguments.command, arguments.job) == ("tour", ARGUMENTS["tour"].default):
        arguments.job = options.tour
    arguments.speed = arguments.speed or options.speed
    for name in ("urdf", "params"):
        if getattr(options, name) and not getattr(arguments, name):
            setattr(arguments, name, Path(getattr(options, name)))
    if overrides:
        load_settings(overrides, arguments.params, _PLACE)
        from_file = read_parameters(arguments.params) if arguments.params else {}
        arguments.params = stage.folder / "inherited.yaml"
        arguments.params.write_text(yaml.safe_dump(from_file | overrides), encoding="utf-8")
