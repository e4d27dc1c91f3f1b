"""The report's histories: what each chart shows, and the words around it."""

from typing import Any

import numpy as np

from sb60_analysis.metrics import digest as columns
from sb60_analysis.metrics.summary import DEGREES
from sb60_analysis.report.timeline import Timeline
from sb60_analysis.report.wording import margin
from sb60_description.margins.table import Group

Chart = dict[str, Any]

_NAMED_MARGINS = 5  # the closest get a colour and the rest are grey
# How far above the least margin a chart reaches until it is zoomed out.
_PAIR_VIEW, _WIDE_VIEW = 400, 1200  # mm


def run_charts(timeline: Timeline) -> list[Chart]:
    charts = _margin_charts(timeline)
    if timeline.run.summary["rms_position_mm"] is not None:
        charts += _error_charts(timeline)
    charts += _joint_charts(timeline)
    if timeline.run.summary["ticks"]:
        charts += _filter_charts(timeline)
    return charts


def ablation_charts(modes: dict[str, Timeline]) -> list[Chart]:
    least, errors = [], []
    for name, line in modes.items():
        summary, column = line.run.summary, len(line.run.digests[0].scene.names)
        note = margin(summary["min_margin_mm"])
        style = {"name": name, "dashed": line.run.settings.barrier == "off"}
        least.append(style | {"note": note} | line.curve("margins", column, 1e3))
        errors.append(style | line.curve("tracking", columns.POSITION_ERROR, 1e3))
    about = "The least margin of all pairs. Modes without the barrier are dashed."
    return [
        _chart("Margin history", about, "mm", least, limits=[0], tall=True),
        _chart("Position error", "From the tip to the reference.", "mm", errors),
    ]


def _chart(title: str, about: str, unit: str, series: list[dict], **options: Any) -> Chart:
    return {"title": title, "about": about, "unit": unit, "series": series} | options


def _margin_charts(timeline: Timeline) -> list[Chart]:
    """One for each group. The tip's rules wait in the key of the chart before them."""
    scene, charts = timeline.run.digests[0].scene, list[Chart]()
    for group, rows in scene.groups.items():
        about = group.about.format(distance=f"{1e3 * scene.table[rows.start].distance:.0f}")
        if group.at_holes:
            charts[-1]["about"] += f" {about} Switch them on in the key."
            charts[-1]["series"] += [s | {"hidden": True} for s in _margin_series(timeline, group)]
        else:
            span = _PAIR_VIEW if rows == scene.pairs else _WIDE_VIEW
            charts.append(_margin_chart(timeline, group, about, span))
    charts[0]["about"] += " The key gives each one's least."
    return charts


def _margin_series(timeline: Timeline, group: Group) -> list[dict]:
    """Of every boom; the closest first."""
    series = []
    for boom, scene in enumerate(timeline.scenes):
        for column in range(len(scene.names))[scene.groups.get(group, slice(0))]:
            curve = timeline.curve("margins", column, 1e3, boom)
            least, name = float(np.nanmin(curve["y"])), scene.names[column]
            series.append({"name": name, "least": least, "note": margin(least)} | curve)
    return sorted(series, key=lambda item: item["least"])


def _margin_chart(timeline: Timeline, group: Group, about: str, span: float) -> Chart:
    series = _margin_series(timeline, group)
    for far in series[_NAMED_MARGINS:]:
        far["muted"] = True
    least = series[0]["least"]
    view = [min(least, 0) - 0.05 * span, max(least, 0) + span]
    return _chart(group.title, about, "mm", series, limits=[0], view=view, tall=True)


def _tracking(timeline: Timeline, name: str, column: int, scale: float = 1.0) -> list[dict]:
    """A series for each boom."""
    return [
        {"name": f"{scene.boom.label} {name}".strip()}
        | timeline.curve("tracking", column, scale, boom)
        for boom, scene in enumerate(timeline.scenes)
    ]


def _error_charts(timeline: Timeline) -> list[Chart]:
    position = _tracking(timeline, "position", columns.POSITION_ERROR, 1e3)
    angles = _tracking(timeline, "orientation", columns.ORIENTATION_ERROR, DEGREES)
    axes = _tracking(timeline, "drill axis", columns.AXIS_ERROR, DEGREES)
    angles += [series | {"dashed": True} for series in axes]
    about = "From the tool to the reference. The drill-axis error leaves out the roll."
    return [
        _chart("Position error", "From the tip to the reference, at each tick.", "mm", position),
        _chart("Orientation and drill-axis error", about, "degrees", angles),
    ]


def _joint_charts(timeline: Timeline) -> list[Chart]:
    def chart(title: str, about: str, first: int) -> Chart:
        series: list[dict] = [
            {"name": name} | timeline.curve("joints", first + joint, 100, boom)
            for boom, scene in enumerate(timeline.scenes)
            for joint, name in enumerate(scene.boom.names.joints)
        ]
        for each in series:
            each["note"] = f"{np.nan_to_num(abs(each['y'])).max():.0f}% at most"
        return _chart(title, about, "%", series, lanes=True)

    window = round(1e3 * columns.RATE_WINDOW)
    rate = f"In per cent of the limit, in either direction, measured over {window} ms."
    return [
        chart(
            "Joint range",
            "Each band is a joint's range, in per cent from its middle.",
            columns.RANGE.start,
        ),
        chart("Joint rate", rate, columns.RATE.start),
    ]


def _filter_charts(timeline: Timeline) -> list[Chart]:
    summary = timeline.run.summary
    change = _tracking(timeline, "change", columns.INTERVENTION)
    about = "How far the barrier moved the command from the one that was asked for."
    if not summary["max_intervention"]:
        off = timeline.run.settings.barrier == "off"
        about, change = (
            "The barrier was off." if off else "The barrier never changed a command.",
            [],
        )
    charts = [_chart("Filter intervention", about, "rad/s or m/s", change)]
    if (summary["max_slack_mm_s"] or 0) > 0:
        slack = _tracking(timeline, "slack", columns.SLACK, 1e3)
        about = "By how much the paper's barrier let a pair close faster than its rule allows."
        charts.append(_chart("Barrier slack", about, "mm/s", slack))
    return charts
