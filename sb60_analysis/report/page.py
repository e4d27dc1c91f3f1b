"""Fill the template. Styles, scripts, Plotly and the data all go into the one file."""

from functools import cache
from pathlib import Path
from typing import Any

from sb60_analysis.markers.palette import MARGIN_SCALE
from sb60_analysis.metrics.summary import Run
from sb60_analysis.report import wording
from sb60_analysis.report.ablation import ablation_headline, ablation_summary, ablation_table
from sb60_analysis.report.activity import activity_data
from sb60_analysis.report.charts import ablation_charts, run_charts
from sb60_analysis.report.encoding import script_json
from sb60_analysis.report.scenery import face_data, replay_data
from sb60_analysis.report.timeline import Timeline

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = (
    "common.js",
    "shapes.js",
    "rock.js",
    "stage.js",
    "replay.js",
    "charts.js",
    "face.js",
    "activity.js",
    "main.js",
)


def run_page(run: Run) -> bytes:
    summary, timeline = run.summary, Timeline(run)
    rows = summary["targets"]
    data = {
        "replays": [replay_data(timeline)] if run.digests else [],
        "charts": run_charts(timeline) if run.digests else [],
        "marks": timeline.legs(),
        "duration": timeline.duration,
        "face": face_data(run),
        "activity": activity_data(timeline),
    }
    return render(
        "run.html",
        data,
        _SCRIPTS,
        summary=summary,
        verdict=summary["verdict"],
        headline=wording.headline(summary),
        method=wording.method(summary),
        figures=wording.key_figures(summary),
        minor_figures=wording.minor_figures(summary),
        skipped=[row for row in rows if row["cause"]],
        targets=wording.target_table(summary, rows),
        setups=wording.setup_table(summary),
        events=_events(timeline),
    )


def ablation_page(runs: dict[str, Run]) -> bytes:
    summary = ablation_summary(runs)
    recorded = [mode for mode in summary["modes"] if mode["samples"]]
    lines = {mode["mode"]: Timeline(runs[mode["folder"]]) for mode in recorded}
    data = {
        "replays": [replay_data(line, len(lines)) | {"mode": mode} for mode, line in lines.items()],
        "charts": ablation_charts(lines) if lines else [],
        "marks": next(iter(lines.values())).legs() if lines else [],
        "duration": max((line.duration for line in lines.values()), default=0),
        "legMargins": {
            "legs": [row["name"] for row in summary["modes"][0]["targets"]],
            "modes": [
                {"name": mode["mode"], "margins": [row["min_margin_mm"] for row in mode["targets"]]}
                for mode in recorded
            ],
        },
    }
    return render(
        "ablation.html",
        data,
        _SCRIPTS,
        summary=summary,
        verdict="compared",
        headline=ablation_headline(summary),
        table=ablation_table(summary),
    )


def _events(timeline: Timeline) -> list[str]:
    """Pauses and failures, in the words of the controller."""
    return [
        f"{start + max(time - (digest.start or 0), 0):.1f} s: "
        + ", ".join(
            filter(None, [digest.scene.boom.label, status.state.name.lower(), status.reason])
        )
        for (start, _), booms in zip(timeline.parts, timeline.run.setups, strict=True)
        for digest in booms
        for time, status in digest.events
    ]


def render(template: str, data: dict[str, Any], scripts: tuple[str, ...], **words: Any) -> bytes:
    page = _templates().get_template(template)
    code = {
        "style": _asset("report.css"),
        "plotly": _plotly(),
        "script": "\n".join(map(_asset, scripts)),
        "json": script_json(data | {"marginScale": MARGIN_SCALE.tolist()}),
    }
    return page.render(data=data, code=code, **words).encode(errors="replace")


@cache
def _templates() -> Any:
    import jinja2  # the nodes import this package, but write no report

    loader = jinja2.FileSystemLoader(_ASSETS)
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())
