"""The parameters that only nodes have, and how a node's ROS parameters become its settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sb60_core.errors import InputError, unknown
from sb60_core.joints import DOF
from sb60_core.parameters import Settings
from sb60_core.schema import checked, declarations, parameter

# Declared by ROS itself.
_BUILT_IN = ("use_sim_time", "start_type_description_service", "qos_overrides")


@dataclass(frozen=True, kw_only=True)
class NodeOptions:
    """Every node accepts all of them, so that one parameter file serves the whole graph."""

    params: str = parameter("a file as for `--params`; ROS parameters win over it", "")
    urdf: str = parameter("a URDF file in place of the shipped one", "")
    speed: float = parameter("1 for the wall clock, else lockstep", 1.0, low=0.01, high=1e6)
    priority: int = parameter("sim, controller: real-time, from 2; 0 for none", 40, high=98)
    itinerary: str = parameter("a stored plan, which gives the hops and the tunnel", "")
    setup: int = parameter("which set-up of the stored plan, from 1", 1, low=1, high=10_000)
    tour: str = parameter("planner: the name or file to plan without a stored plan", "task2")
    print_progress: bool = parameter("planner: print the seconds of reference done", False)
    start: tuple[float, ...] = parameter(
        "sim: where the first boom starts; home if not given", (), "°, m", low=-360, length=DOF
    )
    await_recorder: bool = parameter("planner, sim: move only while recorded", False)
    bag: str = parameter("recorder: the folder to write; a new one in `runs` if not given", "")
    await_resume: bool = parameter("controller, planner: start paused, until sb60/resume", False)
    return_home: bool = parameter("planner, recorder: go home after the last target", False)
    run_folder: str = parameter("planner: where to keep what outlasts a set-up", "")

    @property
    def lockstep(self) -> bool:
        return self.speed != 1


def only_runs_a_node(name: str, value: Any) -> bool:
    """Whether a line of `ros2 param dump` can be left out without a change to the boom or job."""
    if name in ("params", "urdf", "start"):
        return not value
    return name in dict(declarations(NodeOptions)) or name.partition(".")[0] in _BUILT_IN


def split_parameters(given: Mapping[str, Any], place: str) -> tuple[NodeOptions, dict[str, Any]]:
    """A node's own options, and the overrides for `load_settings`. Errors start with `place`."""
    own = dict(declarations(NodeOptions))
    known = [*own, *dict.fromkeys(name.partition(".")[0] for name, _ in declarations(Settings))]
    options: dict[str, Any] = {}
    overrides = {}
    for name, value in given.items():
        section = name.partition(".")[0]
        if name in own:
            # ROS reads a name such as 2024 as a number.
            is_text = own[name].type is str
            options[name] = str(value) if is_text else checked(NodeOptions, name, value, place)
        elif section in known:
            overrides[name] = value
        elif section not in _BUILT_IN:
            raise InputError(f"{place}: {unknown('parameter', name, known)}")
    return NodeOptions(**options), overrides
