"""A boom joint's limits: the tightest of <limit>, <safety_controller> and <ros2_control>."""

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from sb60_core.joints import PRISMATIC, ROLL, format_joint_value
from sb60_description.reader.document import Document, to_number
from sb60_description.reader.tree import Joint

_NO_JERK = "the suite limits no jerk, so it cannot keep this limit; take it out"


@dataclass
class Limits:
    lower: float
    upper: float
    velocity: float = math.inf  # that of <limit>, which a <rates> tag replaces
    top_velocity: float = math.inf  # under any profile
    top_acceleration: float = math.inf

    @property
    def locked(self) -> bool:
        return self.lower == self.upper

    def narrow(self, lower: float, upper: float) -> None:
        self.lower, self.upper = max(self.lower, lower), min(self.upper, upper)


def read_limits(read: Document, joint: Joint, role: int) -> Limits:
    limits = Limits(0.0, 0.0) if joint.kind == "fixed" else Limits(joint.lower, joint.upper)
    if joint.kind != "fixed":
        _read_soft_limits(read, joint, limits)
        for tag in read.root.findall("ros2_control/joint"):
            if tag.get("name", "").strip() == joint.name:
                _read_interfaces(read, tag, limits)
    if limits.lower > limits.upper:
        raise read.error(joint.tag, "its <limit>, soft and ros2_control ranges do not overlap")
    for key, end in (("lower", limits.lower), ("upper", limits.upper)):
        read.check_size(joint.tag, key, abs(end), is_angle=not PRISMATIC[role])
    if limits.locked:
        read.notes.append(f"{joint.name} is locked at {format_joint_value(role, limits.lower)}.")
        return limits
    _read_rates(read, read.part(joint.tag, "limit"), limits)
    if math.isinf(limits.upper - limits.lower):
        # Planners sample the ranges. With two turns, the roll can take the short way to any pose.
        most = 2 * math.pi if role == ROLL else math.pi
        limits.narrow(-most, most)
        read.notes.append(
            f"{joint.name} is continuous; it is kept within ±{math.degrees(most):g}°."
        )
    if joint.tag.find("calibration") is not None:
        read.notes.append(f"{joint.name} has a <calibration>; its driver must have applied it.")
    return limits


def _read_rates(read: Document, tag: Element, limits: Limits) -> None:
    limits.velocity = read.number(tag, "velocity", above=0)
    for key in tag.attrib:
        name = key.rpartition(":")[2]  # Drake's have a prefix
        if name in ("acceleration", "deceleration"):
            value = read.number(tag, key, math.inf, above=0)
            limits.top_acceleration = min(limits.top_acceleration, value)
        elif name == "jerk" and read.number(tag, key, math.inf) < math.inf:
            raise read.error(tag, _NO_JERK)


def _read_soft_limits(read: Document, joint: Joint, limits: Limits) -> None:
    if (tag := read.optional(joint.tag, "safety_controller")) is None:
        return
    read.check_keys(tag, ("soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"))
    lower = read.number(tag, "soft_lower_limit", -math.inf)
    upper = read.number(tag, "soft_upper_limit", math.inf)
    if joint.kind != "continuous" or lower != upper:
        limits.narrow(lower, upper)
    if read.number(tag, "k_position", 0.0):
        read.notes.append(
            f"{joint.name} brakes for its soft limits at its acceleration limit, not by k_position."
        )


def _read_interfaces(read: Document, joint: Element, limits: Limits) -> None:
    if joint.get("mimic", "").lower() == "true" or joint.find("param[@name='mimic']") is not None:
        raise read.error(joint, "it mimics another, but the boom's joints move one by one")
    for tag in joint.findall("command_interface"):
        kind = tag.get("name")
        if kind not in ("position", "velocity", "acceleration", "jerk") or _is_off(joint, tag):
            continue
        low, high = _parameter(read, tag, "min", -math.inf), _parameter(read, tag, "max", math.inf)
        most = min(-low, high)
        if kind == "position":
            limits.narrow(low, high)
        elif most <= 0:
            raise read.error(tag, "min must be below zero, and max above")
        elif kind == "velocity":
            limits.top_velocity = min(limits.top_velocity, most)
        elif kind == "acceleration":
            limits.top_acceleration = min(limits.top_acceleration, most)
        elif most < math.inf:
            raise read.error(tag, _NO_JERK)


def _is_off(*tags: Element) -> bool:
    switches = (switch for tag in tags for switch in tag.findall("limits"))
    return any(switch.get("enable", "").lower() == "false" for switch in switches)


def _parameter(read: Document, interface: Element, name: str, default: float) -> float:
    if (tag := interface.find(f"param[@name='{name}']")) is None:
        return default
    if math.isnan(number := to_number(tag.text or "")):
        raise read.error(tag, f"'{(tag.text or '').strip()}' is not a number")
    return number
