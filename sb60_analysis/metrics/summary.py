"""The figures of summary.json, and the verdict on a run."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

from sb60_analysis.metrics import digest as columns
from sb60_analysis.metrics.digest import DEPTHS_MM, Digest
from sb60_analysis.metrics.targets import UNDONE, UNFINISHED, Row, figure, target_rows
from sb60_core.parameters import Settings
from sb60_core.settings import dotted
from sb60_core.telemetry import State
from sb60_description.itinerary import Itinerary
from sb60_description.margins import GROUPS

FORMAT_VERSION = 1
CROSSING_MM = 1.0  # a margin further below zero than this fails the run
DONE, STOPPED, CROSSED = "done", "stopped", "crossed"
DEGREES = 180 / math.pi
Summary = dict[str, Any]


def bag_name(itinerary: Itinerary | None, setup_index: int) -> str:
    """Where a set-up's bag lies in the run's folder."""
    return f"setup_{setup_index + 1}/bag" if itinerary and itinerary.tunnel else "bag"


@dataclass(frozen=True, eq=False)
class Run:
    """A job and the set-ups of it that were recorded. A bare bag may have no itinerary."""

    name: str
    itinerary: Itinerary | None
    settings: Settings
    digests: list[Digest]  # for each boom of each set-up
    interruption: str = ""  # why the run ended early, which wins over the last status
    part: int | None = None  # the index of the only set-up to judge, when given its bag alone

    @property
    def succeeded(self) -> bool:
        return bool(self.summary["verdict"] == DONE)

    @cached_property
    def setups(self) -> list[list[Digest]]:
        """The digests of each set-up, in the order of the rig's booms."""
        return [list(group) for _, group in groupby(self.digests, lambda one: one.setup_index)]

    @cached_property
    def summary(self) -> Summary:
        plan, rows = self.itinerary, target_rows(self.itinerary, self.digests)
        if self.part is not None:
            rows = [row for row in rows if row["setup"] == self.part + 1]
        counts = sum((digest.counts for digest in self.digests), Counter[str]())
        margins = self._margins(counts)
        verdict, reason = self._verdict(rows, margins)
        return {
            "format_version": FORMAT_VERSION,
            "kind": plan.kind if plan else "bag",
            "name": self.name,
            "verdict": verdict,
            "reason": reason,
            "duration_s": figure(sum(booms[0].duration for booms in self.setups)),
            "motion_s": figure(sum(digest.moving_time for digest in self.digests)),
            "planning_s": figure(plan.planning_s) if plan else None,
            "detour_waypoints": sum(row["detour_waypoints"] for row in rows),
            **self._tracking(counts),
            **margins,
            **self._joints(),
            **self._filtering(counts),
            "targets": rows,
            "setups": [self._setup(booms[0], rows) for booms in self.setups],
            "notes": self._notes(rows, counts),
            "settings": dotted(self.settings),
        }

    def _greatest(self, column: int, scale: float = 1.0) -> float | None:
        values = (digest.tracking.greatest(column)[0] for digest in self.digests)
        return figure(max(values, default=None), scale)

    def _tracking(self, counts: Counter) -> Summary:
        figures = {}
        for column, name, scale in (
            (columns.POSITION_ERROR, "position_mm", 1e3),
            (columns.ORIENTATION_ERROR, "orientation_deg", DEGREES),
            (columns.AXIS_ERROR, "axis_deg", DEGREES),
        ):
            total = sum(digest.square_errors[column] for digest in self.digests)
            mean = total / counts["tracked"] if counts["tracked"] else math.nan
            figures[f"rms_{name}"] = figure(math.sqrt(mean), scale)
            figures[f"max_{name}"] = self._greatest(column, scale)
        return figures

    def _margins(self, counts: Counter) -> Summary:
        figures: Summary = {}
        for group in GROUPS:
            found = [
                (*digest.margins.least(chosen), digest.setup_index, digest.scene.names)
                for digest in self.digests
                if (chosen := digest.scene.groups.get(group))
            ]
            figures[f"{group.key}_margin_mm"] = figures[f"{group.key}_margin_at"] = None
            if found:
                value, time, column, setup, names = min(found)
                figures[f"{group.key}_margin_mm"] = figure(value, 1e3)
                place = {"name": names[column], "setup": setup + 1, "time_s": figure(time)}
                figures[f"{group.key}_margin_at"] = place
        figures["samples"] = counts["samples"]
        for depth in DEPTHS_MM:
            level = f"minus_{depth}_mm" if depth else "zero"
            figures[f"samples_below_{level}"] = counts[f"below_{depth}"]
        return figures

    def _joints(self) -> Summary:
        def use(chosen: slice) -> float | None:
            lows = [-digest.joints.least(chosen)[0] for digest in self.digests]
            highs = [digest.joints.greatest(chosen)[0] for digest in self.digests]
            return figure(max(lows + highs, default=None))

        return {
            "range_use": use(columns.RANGE),
            "velocity_use": use(columns.RATE),
            "acceleration_use": use(columns.ACCELERATION),
        }

    def _filtering(self, counts: Counter) -> Summary:
        return {
            "ticks": counts["ticks"],
            "solver_failures": counts["solver_failed"],
            "binding_ticks": counts["binding_rows"],
            "braked_ticks": counts["braked"],
            "max_intervention": self._greatest(columns.INTERVENTION),
            "max_slack_mm_s": self._greatest(columns.SLACK, 1e3),
        }

    def _setup(self, digest: Digest, rows: list[Row]) -> Summary:
        plan, carrier = self.itinerary, digest.scene.carrier
        holes = [row["name"] for row in rows if row["setup"] == digest.setup_index + 1]
        return {
            "carrier": [float(carrier.x), float(carrier.y), float(carrier.yaw_deg)],
            "bag": bag_name(plan, digest.setup_index),
            "holes": holes if plan and plan.tunnel else [],
            "duration_s": figure(digest.duration),
            "largest_sample_gap_ms": figure(digest.largest_gap, 1e3),
            "pose": [float(value) for value in carrier.pose],
        }

    def _verdict(self, rows: list[Row], margins: Summary) -> tuple[str, str]:
        has_setups = bool(self.itinerary and self.itinerary.tunnel)
        crossing, stop = _crossing(margins, has_setups), self._stop(rows)
        if crossing or stop:
            return (CROSSED if crossing else STOPPED), " ".join(filter(None, [crossing, stop]))
        return DONE, ""

    def _stop(self, rows: list[Row]) -> str:
        """Why the run ended before its last target; empty if it did not."""
        left = [row for row in rows if row["status"] in UNDONE]
        hole = "hole " if self.itinerary and self.itinerary.tunnel else ""
        name = hole + left[0]["name"] if left else ""
        where = f" before {name}" if left else ""
        if self.interruption:
            return f"The run ended{where}: {self.interruption.rstrip('.')}."
        for digest in self.setups[-1] if self.digests and (left or not self.itinerary) else ():
            if (status := digest.status) and status.state.is_failure:
                state = "had a fault" if status.state == State.FAULT else f"was {status.state.name}"
                who = f"{label} boom" if (label := digest.scene.boom.label) else "controller"
                return f"The {who} {state.lower()}{where}: {status.reason.rstrip('.')}."
        return _why_missed(left[0], name) if left else ""

    def _notes(self, rows: list[Row], counts: Counter) -> list[str]:
        notes = list(self.itinerary.notes) if self.itinerary else []
        notes += [note for digest in self.digests for note in digest.scene.boom.notes]
        notes += [note for digest in self.digests for note in digest.notes]
        if self.part is not None and self.itinerary:
            notes.append(f"This bag holds set-up {self.part + 1} of {len(self.itinerary.setups)}.")
        if refused := [row["name"] for row in rows if not row["accepted"]]:
            notes.append(f"The planner's own audit did not accept the way to {', '.join(refused)}.")
        if counts["not_finite"]:
            notes.append(f"{counts['not_finite']} joint states held a NaN and were left out.")
        if counts["samples"] and not counts["ticks"]:
            notes.append("No telemetry was recorded, so errors and the filter's work are unknown.")
        return list(dict.fromkeys(notes))


def _why_missed(row: Row, name: str) -> str:
    if row["cause"]:
        return f"{name[0].upper()}{name[1:]} was not drilled: {row['cause'].rstrip('.')}."
    if row["status"] == UNFINISHED:
        return f"The recording ends while {name} is drilled."
    if row["setup"] is None:
        return f"The planner left out {name}."
    if row["travel_s"] is not None:
        return f"The boom held {row['position_error_mm']:.1f} mm away from {name}."
    return f"The recording ends before {name}."


def _crossing(margins: Summary, has_setups: bool) -> str:
    keys = [key for key, value in margins.items() if key.endswith("margin_mm") and value]
    worst = min(keys, key=margins.__getitem__, default=None)
    if worst is None or margins[worst] >= -CROSSING_MM:
        return ""
    place = margins[worst.replace("_mm", "_at")]
    setup = f" of set-up {place['setup']}" if has_setups else ""
    return (
        f"The margin {place['name']} was crossed by {-margins[worst]:.1f} mm "
        f"at {place['time_s']:.1f} s{setup}."
    )
