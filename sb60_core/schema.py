"""Declare parameters on dataclasses, and check values against the declarations."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass
from functools import cache
from typing import Any

from sb60_core.errors import InputError, unknown


@dataclass(frozen=True)
class Rule:
    """What a parameter means and which values it takes."""

    about: str
    unit: str = ""
    low: float = 0.0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    length: int = 0  # of a list of numbers

    def check(self, kind: Any, value: Any) -> Any:
        """`value` as the declared type. Raises ValueError with the cause."""
        if kind is str:
            return self._choice(value)
        if kind is bool:
            if not isinstance(value, bool):
                raise ValueError(f"must be true or false, not {value!r}")
            return value
        if kind in (int, float):
            return self._number(kind, value)
        if isinstance(value, str | Mapping) or not hasattr(value, "__len__"):
            raise ValueError(f"must be a list, not {value!r}")
        if self.choices:
            return tuple(self._choice(item) for item in value)
        if len(value) != self.length:
            raise ValueError(f"must have {self.length} numbers, not {len(value)}")
        return tuple(self._number(float, item) for item in value)

    def _choice(self, value: Any) -> str:
        # YAML 1.1 reads a bare `off` as false.
        text = "off" if value is False else str(value).strip().lower()
        if text not in self.choices:
            raise ValueError(f"has the {unknown('value', value, self.choices)}")
        return text

    def _number(self, kind: type, value: Any) -> Any:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number) or (kind is int and not number.is_integer()):
            raise ValueError(f"must be a {'whole ' * (kind is int)}number, not {value!r}")
        if not self.low <= number <= self.high:
            raise ValueError(f"must be {self.bounds}, not {value}")
        return kind(number)

    @property
    def bounds(self) -> str:
        low, high = f"{self.low:g}", f"{self.high:.10g}"
        span = f"from {low} to {high}" if self.high < math.inf else f"≥ {low}"
        return f"{span} {self.unit}".strip()


def parameter(about: str, default: Any = MISSING, unit: str = "", **rule: Any) -> Any:
    """A dataclass field with its rule. Without a default, a parameter set gives the value."""
    return dataclasses.field(default=default, metadata={"rule": Rule(about, unit, **rule)})


def declarations(schema: Any, prefix: str = "") -> Iterator[tuple[str, dataclasses.Field]]:
    """Every parameter of a nested dataclass, by dotted name."""
    for field in dataclasses.fields(schema):
        if dataclasses.is_dataclass(field.type):
            yield from declarations(field.type, f"{prefix}{field.name}.")
        elif "rule" in field.metadata:
            yield prefix + field.name, field


@cache
def _by_name(schema: Any) -> dict[str, dataclasses.Field]:
    return dict(declarations(schema))


def checked(schema: Any, name: str, value: Any, place: str) -> Any:
    """`value` as the type of the parameter `name`, or an error that starts with `place`."""
    fields = _by_name(schema)
    if name not in fields:
        section = name.rpartition(".")[0] or name
        siblings = [known for known in fields if known.startswith(section + ".")]
        tops = dict.fromkeys(known.partition(".")[0] for known in fields)
        raise InputError(f"{place}: {unknown('parameter', name, siblings or tops)}")
    if fields[name].default == () and isinstance(value, list | tuple) and not value:
        return ()  # as `ros2 param dump` writes a list that was not given
    try:
        return fields[name].metadata["rule"].check(fields[name].type, value)
    except ValueError as cause:
        raise InputError(f"{place}: {name} {cause}") from None


def assemble(schema: Any, values: Mapping[str, Any], prefix: str = "") -> Any:
    """Build the nested dataclass from checked values by dotted name."""
    arguments = {}
    for field in dataclasses.fields(schema):
        name = prefix + field.name
        if dataclasses.is_dataclass(field.type):
            arguments[field.name] = assemble(field.type, values, name + ".")
        elif name in values:
            arguments[field.name] = values[name]
    return schema(**arguments)


def flatten(tree: Mapping, path: tuple = ()) -> Iterator[tuple[tuple, Any]]:
    """The leaves of nested mappings, each with the keys that lead to it."""
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from flatten(value, (*path, key))
        else:
            yield (*path, key), value
