"""A summary in words and tables. The terminal and the report show the same ones."""

from dataclasses import dataclass

from sb60_analysis.metrics.summary import CROSSED, DONE, Summary
from sb60_analysis.metrics.targets import (
    DRILLED_BEFORE,
    NOT_RECORDED,
    REACHED,
    SKIPPED,
    UNDONE,
    Row,
)
from sb60_description.margins import GROUPS
from sb60_description.steps import FAILED, LEFT

MOST_PRINTED_TARGETS = 12  # a longer job prints only the targets that need attention


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    detail: str = ""
    alarm: bool = False


@dataclass(frozen=True)
class Table:
    """The first column and those in `words` are text; the others are numbers."""

    head: list[str]
    rows: list[list[str]]
    words: tuple[int, ...] = ()

    def __str__(self) -> str:
        lines = [self.head, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        sides = ["<" if column in (0, *self.words) else ">" for column in range(len(widths))]
        layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
        return "\n".join("  " + layout.format(*line).rstrip() for line in lines)


def number(value: float | None, decimals: int = 1, unit: str = "") -> str:
    return "–" if value is None else f"{value:,.{decimals}f}{unit}"


def margin(value: float | None, unit: str = " mm") -> str:
    """With more decimals near zero, where the sign matters."""
    size = abs(value or 0)
    return number(value, 6 if 0 < size < 1e-3 else 3 if size < 1 else 1, unit)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def headline(summary: Summary) -> str:
    """The verdict in one line."""
    rows = [
        row for row in summary["targets"] if row["status"] not in (NOT_RECORDED, DRILLED_BEFORE)
    ]
    noun = {"round": "hole", "tour": "target"}.get(summary["kind"], "hop")
    reached = sum(row["status"] == REACHED for row in rows)
    progress = f"{reached} of {counted(len(rows), noun)} reached" if rows else ""
    for status in (DRILLED_BEFORE, FAILED, LEFT, SKIPPED):
        if count := sum(row["status"] == status for row in summary["targets"]):
            progress = ", ".join(filter(None, [progress, f"{count} {status}"]))
    if summary["verdict"] != DONE:
        verdict = "Margin crossed" if summary["verdict"] == CROSSED else "Stopped early"
        return "; ".join(filter(None, [verdict, progress]))
    kept = "no margin crossed" + " by over 1 mm" * bool(summary["samples_below_zero"])
    return f"Done: {progress}, {kept}" if progress else kept.capitalize()


def method(summary: Summary) -> str:
    """How the run was made. Empty if the recording does not say."""
    settings = summary["settings"]
    if summary["kind"] == "bag":
        return ""
    return ", ".join(f"{key} {settings[key]}" for key in ("planner", "barrier", "plant", "solver"))


def key_figures(summary: Summary) -> list[Figure]:
    figures = [
        Figure(group.label, margin(value), summary[f"{group.key}_margin_at"]["name"], value < 0)
        for group in GROUPS
        if not group.at_holes and (value := summary.get(f"{group.key}_margin_mm")) is not None
    ]
    reached = [row for row in summary["targets"] if row["status"] == REACHED]
    if reached:
        figures.append(_target_error(reached, summary))
    if summary["rms_position_mm"] is not None:
        rms, largest = (number(summary[f"{part}_position_mm"], 2, " mm") for part in ("rms", "max"))
        figures.append(Figure("RMS tracking error", rms, f"largest {largest}"))
    figures.append(_motion(summary, len(reached)))
    if summary["velocity_use"] is not None:
        figures.append(_limits(summary))
    return figures


def minor_figures(summary: Summary) -> list[Figure]:
    figures = []
    if summary["planning_s"] is not None:
        made = counted(summary["detour_waypoints"], "detour waypoint")
        if summary["kind"] == "round":
            made = counted(max(row["setup"] or 0 for row in summary["targets"]), "set-up")
        figures.append(Figure("Planning", number(summary["planning_s"], 2, " s"), made))
    if ticks := summary["ticks"]:
        failures = summary["solver_failures"]
        detail = f"of {ticks:,} ticks; {summary['braked_ticks']:,} braked by the recheck"
        figures.append(Figure("Barrier binding", f"{summary['binding_ticks'] / ticks:.1%}", detail))
        figures.append(Figure("Solver failures", f"{failures:,}", alarm=failures > 0))
    return figures


def target_table(summary: Summary, rows: list[Row]) -> Table:
    drilled = summary["kind"] == "round"
    angle = "axis_error_deg" if drilled else "orientation_error_deg"
    head = ["Hole", "Status", "Set-up", "Order"] if drilled else ["Target", "Status"]
    booms = ["boom"] * any(row.get("boom") for row in rows)
    head += ["Boom"] * len(booms) + [
        "Travel s",
        "Error mm",
        "Axis °" if drilled else "Angle °",
        "Margin mm",
    ]
    lines = [
        [
            row["name"],
            row["status"],
            *(number(row[key], 0) for key in ("setup", "order") if drilled),
            *(row[key] or "–" for key in booms),
            number(row["travel_s"]),
            number(row["position_error_mm"], 3),
            number(row[angle], 3),
            margin(row["min_margin_mm"], ""),
        ]
        for row in rows
    ]
    return Table(head, lines, words=(1,))


def setup_table(summary: Summary) -> Table:
    lines = [
        [
            setup["bag"].partition("/")[0].replace("setup_", ""),
            *(number(value, 2) for value in setup["carrier"]),
            str(len(setup["holes"])),
            number(setup["duration_s"]),
        ]
        for setup in summary["setups"]
    ]
    return Table(["Set-up", "Carrier x m", "y m", "Yaw °", "Holes", "Duration s"], lines)


def summary_text(summary: Summary) -> str:
    """What the command line prints after a run."""
    title = " ".join(filter(None, [summary["name"], method(summary) and f"({method(summary)})"]))
    figures = key_figures(summary) + minor_figures(summary)
    cells = [[figure.label, figure.value, figure.detail] for figure in figures]
    parts = [
        "\n".join(filter(None, [title, headline(summary), summary["reason"]])),
        str(Table(cells[0], cells[1:], words=(2,))),
    ]
    if summary["kind"] == "round" and summary["setups"]:
        parts.append(str(setup_table(summary)))
    rows = [row for row in summary["targets"] if row["status"] != SKIPPED and summary["ticks"]]
    if len(rows) > MOST_PRINTED_TARGETS:
        rows = [row for row in rows if row["status"] != REACHED and row["start_s"] is not None]
    if rows:
        parts.append(str(target_table(summary, rows)))
    skipped = [
        f"{row['status'].capitalize()} {row['name']}: {row['cause']}"
        for row in summary["targets"]
        if row["cause"]
    ]
    if (more := len(skipped) - MOST_PRINTED_TARGETS) > 1:
        skipped[-more:] = [f"Skipped {more} more; the report and holes.csv give each cause."]
    left = [row["name"] for row in summary["targets"] if row["status"] in UNDONE]
    if left and summary["kind"] == "round":
        skipped.append(f"Left to drill, with --resume and the run's folder: {', '.join(left)}")
    parts.append("\n".join(skipped + [f"Note: {note}" for note in summary["notes"]]))
    return printable("\n\n".join(filter(None, parts)))


def printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def _target_error(reached: list[Row], summary: Summary) -> Figure:
    kind, gap = summary["kind"], 1e3 * summary["settings"].get("tunnel.collar_gap", 0)
    worst = max(reached, key=lambda row: row["position_error_mm"])
    key = "axis_error_deg" if kind == "round" else "orientation_error_deg"
    name = "hole " * (kind == "round") + worst["name"]
    detail = f"at {name}; worst angle {max(row[key] for row in reached):.3f}°"
    if kind == "round" and gap >= 1:
        detail += f"; the tip stops {gap:.0f} mm short on purpose"
    label = "Worst collar error" if kind == "round" else "Worst target error"
    return Figure(label, number(worst["position_error_mm"], 2, " mm"), detail)


def _motion(summary: Summary, reached: int) -> Figure:
    motion, whole = summary["motion_s"], f"{number(summary['duration_s'], 2, ' s')} in all"
    if summary["kind"] == "round" and reached:
        detail = f"moving {motion:,.0f} of {summary['duration_s']:,.0f} s"
        if summary.get("min_boom_margin_mm") is not None:
            detail = f"the booms move {motion:,.0f} s in a round of {summary['duration_s']:,.0f} s"
        return Figure("Motion per hole", number(motion / reached, 2, " s"), detail)
    return Figure("Motion", number(motion, 2, " s"), whole)


def _limits(summary: Summary) -> Figure:
    rate, outside = summary["velocity_use"], summary["range_use"] > 1.0001
    detail = "of its limit; " + ("a joint left its range" if outside else "ranges held")
    return Figure("Top joint rate", f"{rate:.0%}", detail, outside or rate > 1.005)
