"""To and from standard ROS messages.

Builders take a factory, `make(type_name, **fields)`, so that nodes (`ros_message`) and bags share
them. Readers take either kind of message. Times are in seconds.
"""

import importlib
import json
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joints import SHIPPED_NAMES, Array, Names
from sb60_core.parameters import Settings
from sb60_core.ros import topics
from sb60_core.schema import declarations
from sb60_core.settings import declared_name, dotted, load_settings
from sb60_core.telemetry import TELEMETRY, TELEMETRY_SIZE, State, Status

Message = Any
Factory = Callable[..., Message]

STATUS_NAME = "sb60 controller"
PLAN_FORMAT_VERSION = 1
_OK, _WARN, _ERROR = b"\x00", b"\x01", b"\x02"


@cache
def ros_type(type_name: str) -> Any:
    """The class of an installed ROS interface, such as 'std_msgs/msg/String'."""
    package, kind, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.{kind}"), name)


def ros_message(type_name: str, /, **fields: Any) -> Message:
    """The factory for nodes."""
    return ros_type(type_name)(**fields)


def time_message(make: Factory, time: float, kind: str = "Time") -> Message:
    """A `Time`, or with `kind` a `Duration`."""
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return make(f"builtin_interfaces/msg/{kind}", sec=sec, nanosec=nanosec)


def seconds(time: Message) -> float:
    return float(time.sec + time.nanosec / 1e9)


def header(make: Factory, time: float, frame: str = "") -> Message:
    return make("std_msgs/msg/Header", stamp=time_message(make, time), frame_id=frame)


def geometry(make: Factory, kind: str, values: Sequence[float] | Array) -> Message:
    """A `Point`, `Vector3` or `Quaternion`."""
    return make(f"geometry_msgs/msg/{kind}", **dict(zip("xyzw", map(float, values), strict=False)))


def transform(make: Factory, position: Array, orientation: Array) -> Message:
    return make(
        "geometry_msgs/msg/Transform",
        translation=geometry(make, "Vector3", position),
        rotation=geometry(make, "Quaternion", orientation),
    )


def read_twist(twist: Message) -> Array:
    """(linear, angular) of a `Twist`."""
    linear, angular = twist.linear, twist.angular
    return np.array([linear.x, linear.y, linear.z, angular.x, angular.y, angular.z])


def joint_state_message(
    make: Factory,
    time: float,
    positions: Array,
    velocities: Array | None = None,
    names: Names = SHIPPED_NAMES,
    standing: Mapping[str, float] | None = None,
) -> Message:
    """`standing` gives other joints, such as wheels, which robot_state_publisher waits for."""
    others = standing or {}
    return make(
        topics.JOINT_STATES.type,
        header=header(make, time),
        name=[*names.joints, *others],
        position=[*positions.tolist(), *others.values()],
        velocity=[] if velocities is None else velocities.tolist() + [0.0] * len(others),
    )


def joint_values(
    names: Sequence[str], values: Sequence[float], boom: Names = SHIPPED_NAMES
) -> dict[int, float]:
    """The boom's joints among `names`, by index. Other joints are ignored; NaN is kept."""
    index = _indices(boom.joints)
    return {
        index[name]: float(value)
        for name, value in zip(names, values, strict=False)
        if name in index
    }


@cache
def _indices(joints: tuple[str, ...]) -> dict[str, int]:
    return {name: index for index, name in enumerate(joints)}


def command_message(make: Factory, velocities: Array) -> Message:
    return make(topics.VELOCITY_COMMAND.type, data=velocities.tolist())


def margins_message(make: Factory, names: Sequence[str], margins: Array) -> Message:
    """Margins in metres. The layout's label lists their names, joined by commas."""
    size = len(names)
    axis = make("std_msgs/msg/MultiArrayDimension", label=",".join(names), size=size, stride=size)
    layout = make("std_msgs/msg/MultiArrayLayout", dim=[axis])
    return make(topics.MARGINS.type, layout=layout, data=margins.tolist())


def read_margins(message: Message) -> dict[str, float]:
    names = message.layout.dim[0].label.split(",") if len(message.layout.dim) else []
    return dict(zip(names, map(float, message.data), strict=False))


def telemetry_message(make: Factory, row: Any) -> Message:
    """`row` is one TELEMETRY record."""
    return make(topics.TELEMETRY.type, data=np.frombuffer(row.tobytes()).tolist())


def read_telemetry(message: Message) -> Any:
    """One TELEMETRY record. Fields that a newer version added are dropped."""
    values = np.zeros(TELEMETRY_SIZE)
    known = np.asarray(message.data)[:TELEMETRY_SIZE]
    values[: len(known)] = known
    return values.view(TELEMETRY)[0]


def status_message(make: Factory, time: float, status: Status) -> Message:
    return statuses_message(make, time, [status], [""])


def statuses_message(
    make: Factory, time: float, statuses: Sequence[Status], labels: Sequence[str]
) -> Message:
    """An entry for each boom of a rig, so that a reader has them all at one moment."""
    entries = [_status_entry(make, *pair) for pair in zip(statuses, labels, strict=True)]
    return make(topics.DIAGNOSTICS.type, header=header(make, time), status=entries)


def _status_entry(make: Factory, status: Status, label: str) -> Message:
    values = {
        "state": status.state.name.lower(),
        "reason": status.reason,
        "hops_started": str(status.hops_started),
        "hops_finished": str(status.hops_finished),
    }
    if status.positions:
        values["positions"] = " ".join(map(repr, status.positions))
    wary = status.state in (State.WAITING, State.PAUSED)
    return make(
        "diagnostic_msgs/msg/DiagnosticStatus",
        level=_ERROR if status.state.is_failure else _WARN if wary else _OK,
        name=f"{STATUS_NAME} {label}".strip(),
        message=": ".join(filter(None, [values["state"], status.reason])),
        hardware_id="sb60",
        values=[make("diagnostic_msgs/msg/KeyValue", key=k, value=v) for k, v in values.items()],
    )


def read_status(message: Message, label: str = "") -> Status | None:
    """The controller's status, or None: other nodes publish diagnostics too."""
    for entry in message.status:
        if entry.name == f"{STATUS_NAME} {label}".strip():
            values = {pair.key: pair.value for pair in entry.values}
            try:
                counts = int(values["hops_started"]), int(values["hops_finished"])
                rests_at = tuple(map(float, values.get("positions", "").split())) or None
                return Status(State[values["state"].upper()], values["reason"], *counts, rests_at)
            except (KeyError, ValueError):
                continue
    return None


def read_statuses(message: Message, labels: Sequence[str]) -> list[Status]:
    """Of every boom of a rig, or of none."""
    statuses = [status for label in labels if (status := read_status(message, label))]
    return statuses if len(statuses) == len(labels) else []


def text_message(make: Factory, text: str) -> Message:
    return make(topics.ROBOT_DESCRIPTION.type, data=text)


def plan_message(
    make: Factory, itinerary: str | None, setup_index: int, settings: Settings
) -> Message:
    """What a report needs beside the states. `itinerary` is JSON, best of a thinned one."""
    plan = {
        "format_version": PLAN_FORMAT_VERSION,
        "setup_index": setup_index,
        "settings": dotted(settings),
        "itinerary": itinerary and json.loads(itinerary),
    }
    return text_message(make, json.dumps(plan))


def read_plan(message: Message) -> tuple[str | None, int, Settings]:
    """The arguments of `plan_message`."""
    place = topics.PLAN.name
    try:
        plan = json.loads(message.data)
        if plan["format_version"] != PLAN_FORMAT_VERSION:
            raise InputError(
                f"{place} has format_version {plan['format_version']}; "
                f"this version of sb60 reads {PLAN_FORMAT_VERSION}"
            )
        known = dict(declarations(Settings))  # another version may have had other parameters
        values = {k: value for k, value in plan["settings"].items() if declared_name(k) in known}
        settings = load_settings(values, source=place)
        itinerary = json.dumps(plan["itinerary"]) if plan["itinerary"] else None
        return itinerary, int(plan["setup_index"]), settings
    except (ValueError, KeyError, TypeError, AttributeError) as cause:
        raise InputError(f"{place} does not hold a plan ({cause!r})") from None
