"""What a fit comes to: the parameters that it supports, and the joints that it does not."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import yaml

from sb60_analysis.identify.fit import BoomFit, JointFit, fit_boom
from sb60_analysis.identify.log import Log
from sb60_analysis.identify.response import Joint
from sb60_core.identified import Identified
from sb60_core.joints import DOF, JOINTS, TO_SI
from sb60_core.schema import declarations
from sb60_core.settings import FORMAT_VERSION
from sb60_description.boom import Boom

SIGNATURE = "Written by sb60 identify"
_STRAY_ROOM = 1.5  # other moves than those of the log may stray further
# A joint with a wider error than these is not identified.
_WIDEST_DEADBAND_ERROR, _WIDEST_SPEED_ERROR = 0.1, 0.5  # of full command; of the speed
_WIDEST_DELAY_ERROR, _WIDEST_PERIOD_ERROR = 0.2, 0.6  # s
_POOR_FIT, _NO_FIT, _UNRELATED = 0.15, 0.4, 0.8  # shares of its motion that the fit misses
_RULES = {name: field.metadata["rule"] for name, field in declarations(Identified)}


@dataclass(frozen=True)
class Identification:
    log: Log
    boom: Boom
    fit: BoomFit

    @classmethod
    def of(cls, log: Log, boom: Boom) -> "Identification":
        return cls(log, boom, fit_boom(log, boom))

    @cached_property
    def refused(self) -> dict[int, str]:
        """Why each joint that is not identified is not, by its index."""
        doubts = {index: _doubt(fit) for index, fit in self.fit.joints.items()}
        return dict(sorted((j, why) for j, why in (self.fit.unexcited | doubts).items() if why))

    @cached_property
    def section(self) -> dict[str, Any]:
        """The values of `Identified`, in the units of a parameter file."""
        fits = {j: fit for j, fit in self.fit.joints.items() if j not in self.refused}
        if not fits or not (pump := self.fit.pump):
            return {}
        rows = {index: self._row(index, fit) for index, fit in fits.items()}
        section: dict[str, Any] = {"joints": [JOINTS[index] for index in rows]}
        for name in next(iter(rows.values())):
            section[name] = [
                _written(name, rows[j][name]) if j in rows else 0.0 for j in range(DOF)
            ]
        jitter = max(1.2 * np.median([fit.jitter for fit in fits.values()]), Identified.jitter)
        whole = {"pump": pump.flow, "pump_error": pump.error, "jitter": jitter}
        return section | {name: _written(name, value) for name, value in whole.items()}

    @property
    def parameters(self) -> dict[str, Any]:
        """By dotted name, for `load_settings`."""
        return {f"{self._heading}.{name}": value for name, value in self.section.items()}

    @property
    def _heading(self) -> str:
        return f"identified.{self.boom.label}".rstrip(".")

    @property
    def notes(self) -> list[str]:
        notes, pump = list(self.log.notes), self.fit.pump
        if self.section and pump and not pump.reached:
            notes.append(
                f"The pump never fell short, so its flow is given as the {pump.flow:.2f} that was "
                "asked of it. A log with more joints at full command may raise that."
            )
        return notes

    def file_text(self, others: Sequence["Identification"] = ()) -> str:
        """With a section for each of the `others` too, which are booms of the same rig."""
        lines = [
            f"# {SIGNATURE}, for --params. Each list has a value for each joint:",
            f"# {', '.join(JOINTS)}",
            f"format_version: {FORMAT_VERSION}",
        ]
        return "\n".join(lines + [line for one in (self, *others) for line in one._lines()]) + "\n"

    def _lines(self) -> list[str]:
        lines = [f"# Not identified: {JOINTS[j]} {why}." for j, why in self.refused.items()]
        lines.append(f"{self._heading}:")
        drifts = {name: getattr(Identified, name) for name in ("speed_drift", "deadband_drift")}
        for name, value in (self.section | drifts).items():
            rule, text = _RULES[name], yaml.safe_dump([value], default_flow_style=True, width=999)
            about = (
                "assumed, " * (name in drifts) + rule.about + f" [{rule.unit}]" * bool(rule.unit)
            )
            lines.append(f"  {name}: {text.strip()[1:-1]}  # {about}")
        return lines

    def _row(self, index: int, fit: JointFit) -> dict[str, float]:
        rate, seen = self.boom.rates("task2")[0][index] / TO_SI[index], self.fit.readings[index]
        row = {}
        for name, value, error in zip(Joint._fields, fit.values, fit.errors, strict=True):
            scale = rate if name == "leak" else 1.0
            row[name], row[f"{name}_error"] = scale * value, scale * error
        if (error := fit.errors.frequency) > (frequency := fit.values.frequency) / 2:
            # Too stiff to ring: the log bounds its period, and so its frequency from below only.
            row["frequency_error"] = frequency * max(error / (frequency + error), 0.5)
        row["dead_time_error"] += self.log.clock_error
        sensor = {"noise": seen.noise, "noise_error": seen.noise_error}
        sensor["resolution"] = seen.resolution
        row |= {name: value / TO_SI[index] for name, value in sensor.items()}
        return row | {"stray": _STRAY_ROOM * rate * fit.stray}


def _written(name: str, value: float) -> float:
    """With five digits, and within the parameter's bounds."""
    return float(f"{min(max(value, _RULES[name].low), _RULES[name].high):.5g}")


def _doubt(fit: JointFit) -> str:
    """What the log leaves open about a joint that it moves."""
    values, errors = fit.values._asdict(), fit.errors._asdict()
    sides = [
        side
        for side in ("negative", "positive")
        if errors[f"deadband_{side}"] > _WIDEST_DEADBAND_ERROR
        or errors[f"speed_{side}"] > _WIDEST_SPEED_ERROR * values[f"speed_{side}"]
    ]
    if fit.missed > _UNRELATED:
        return "does not follow its commands; is its valve or its sensor reversed or swapped?"
    period_error = errors["frequency"] / values["frequency"] ** 2
    vague = errors["dead_time"] > _WIDEST_DELAY_ERROR or period_error > _WIDEST_PERIOD_ERROR
    if fit.missed > (_POOR_FIT if sides or vague else _NO_FIT):
        return f"does not behave as the model does; the fit misses {fit.missed:.0%} of its motion"
    if sides:
        where = "either direction" if len(sides) > 1 else f"the {sides[0]} direction"
        return f"does not show its deadband and its full speed in {where}"
    return "does not show its lag and its ringing; it needs sharper steps" if vague else ""
