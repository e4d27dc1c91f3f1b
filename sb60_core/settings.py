"""Layer defaults, shipped parameter sets, the user's file and overrides into Settings."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

from sb60_core.errors import InputError
from sb60_core.identified import Identified
from sb60_core.joints import PRISMATIC
from sb60_core.parameters import Settings
from sb60_core.resources import config_dir
from sb60_core.ros.options import only_runs_a_node
from sb60_core.schema import assemble, checked, flatten
from sb60_core.yaml_file import read_yaml

FORMAT_VERSION = 1
_OF_A_BOOM = re.compile(r"^identified\.(\w+)\.")


def load_settings(
    overrides: Mapping[str, Any] | None = None,
    file: Path | str | None = None,
    source: str = "parameters",
) -> Settings:
    """`overrides` has dotted names and wins over `file`; errors in it start with `source`."""
    chosen = read_parameters(Path(file)) if file else {}
    chosen |= {name: _checked(name, value, source) for name, value in (overrides or {}).items()}
    values = dict(_shipped(chosen.get("profile", Settings.profile)))
    if chosen.get("planner", Settings.planner) == "optimal":
        values |= _shipped("optimal")
    settings: Settings = _assemble(values | chosen)
    if settings.identified.given:
        values |= _shipped("identified") | _sensed_defaults(settings.identified)
        settings = _assemble(values | chosen)
    _cross_check(settings, str(file or source))
    vars(settings)["_chosen"] = chosen  # for choices.with_defaults
    return settings


def read_parameters(path: Path) -> dict[str, Any]:
    """Checked values by dotted name, from plain YAML or a ROS parameter file."""
    file = read_yaml(path)
    if not isinstance(file.data, dict | None):
        raise InputError(f"{file.place()}: expected lines of 'name: value'")
    values: dict[str, Any] = {}
    for keys, value in flatten(file.data or {}):
        own = keys[keys.index("ros__parameters") + 1 :] if "ros__parameters" in keys else keys
        name = ".".join(str(key).strip().lower() for key in own)
        place = file.place(*keys)
        if name == "format_version":
            if value != FORMAT_VERSION:
                raise InputError(f"{place}: this release reads format_version {FORMAT_VERSION}")
            continue
        if "ros__parameters" in keys and only_runs_a_node(name, value):
            continue
        if value is None:
            raise InputError(f"{place}: {name} has no value")
        value = _checked(name, value, place)
        if values.setdefault(name, value) != value:
            raise InputError(f"{place}: {name} is set twice, and differently")
    return values


def dotted(settings: Settings) -> dict[str, Any]:
    """Every value by dotted name; `load_settings` takes it back."""
    tree = asdict(settings)
    tree["identified"] |= dict(tree.pop("booms"))
    return {".".join(keys): value for keys, value in flatten(tree)}


def declared_name(name: str) -> str:
    """A rig has `identified.LABEL.NAME` for each boom, which is declared as `identified.NAME`."""
    return _OF_A_BOOM.sub("identified.", name)


def _checked(name: str, value: Any, place: str) -> Any:
    if found := _OF_A_BOOM.match(name):
        place = f"{place}, boom {found[1]}"
    return checked(Settings, declared_name(name), value, place)


def _assemble(values: Mapping[str, Any]) -> Settings:
    """In a rig, the first boom's section stands in for `identified`, which chooses the defaults."""
    labels = dict.fromkeys(found[1] for found in map(_OF_A_BOOM.match, values) if found)
    booms = tuple((label, assemble(Identified, values, f"identified.{label}.")) for label in labels)
    settings: Settings = assemble(Settings, values)
    return replace(settings, identified=booms[0][1], booms=booms) if booms else settings


@cache
def _shipped(name: str) -> dict[str, Any]:
    return read_parameters(config_dir() / "params" / f"{name}.yaml")


def _sensed_defaults(boom: Identified) -> dict[str, float]:
    """What a boom of about ten metres can be held to with these sensors, with room to spare."""
    turn, slide = (float(boom.reading_error[kind].max()) for kind in (~PRISMATIC, PRISMATIC))
    at_tip = 10 * turn + slide  # m
    return {
        "supervision.position_tolerance": round(max(3.5 * at_tip, 0.002), 4),
        "supervision.angle_tolerance": round(max(10 * math.degrees(turn), 0.05), 3),
        # A boom that swings through its target is out again within half a period.
        "supervision.dwell": round(0.5 / max(min(boom.frequency), 0.5), 2),
        "tunnel.collar_gap": round(0.004 + 5 * at_tip, 4),
    }


def _cross_check(settings: Settings, place: str) -> None:
    def require(holds: bool, rule: str) -> None:
        if not holds:
            raise InputError(f"{place}: {rule}")

    for label, section in settings.booms:
        require(not section.flaw(), f"boom {label}: {section.flaw()}")
    if flaw := settings.identified.flaw():
        raise InputError(f"{place}: {flaw}")
    safety, period = settings.safety, settings.period
    require(
        safety.activation_distance > safety.safe_distance,
        f"safety.activation_distance ({safety.activation_distance} m) must be above "
        f"safety.safe_distance ({safety.safe_distance} m)",
    )
    require(
        abs(period * 1000 - round(period * 1000)) < 1e-6,
        f"period ({period} s) must be a whole number of milliseconds",
    )
    for name, timeout in (
        ("actuators.watchdog", settings.actuators.watchdog),
        ("supervision.state_timeout", settings.supervision.state_timeout),
    ):
        require(timeout > period, f"{name} ({timeout} s) must be above period ({period} s)")
