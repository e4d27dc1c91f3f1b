"""The paper's comparison of one tour with and without the detour planner and the barrier."""

from statistics import mean

from sb60_analysis.metrics.summary import CROSSED, DONE, FORMAT_VERSION, STOPPED, Run, Summary
from sb60_analysis.report.wording import Table, margin, number

# By whether the planner and the barrier are on, in the order of the paper's table.
MODES = {
    (True, True): "Full",
    (True, False): "Planner only",
    (False, True): "Barrier only",
    (False, False): "Neither",
}


def parts_on(run: Run) -> tuple[bool, bool]:
    return run.settings.planner != "direct", run.settings.barrier != "off"


def ablation_summary(runs: dict[str, Run]) -> Summary:
    """`runs` are by the name of their folder."""
    ordered = sorted(runs.items(), key=lambda item: list(MODES).index(parts_on(item[1])))
    return {
        "format_version": FORMAT_VERSION,
        "kind": "ablation",
        "name": ordered[0][1].name,
        "modes": [
            {"mode": MODES[parts_on(run)], "folder": folder} | run.summary
            for folder, run in ordered
        ],
    }


def ablation_headline(summary: Summary) -> str:
    """Which modes came to which verdict."""
    grazed = any(
        mode["verdict"] == DONE and mode["samples_below_zero"] for mode in summary["modes"]
    )
    held, sentences = "Margin held" + " to 1 mm" * grazed, []
    for verdict, words in ((DONE, held), (CROSSED, "Crossed"), (STOPPED, "Stopped")):
        if modes := [mode["mode"] for mode in summary["modes"] if mode["verdict"] == verdict]:
            everywhere = len(modes) == len(summary["modes"]) > 1
            sentences.append(
                f"{words} in every mode." if everywhere else f"{words}: {', '.join(modes)}."
            )
    return " ".join(sentences)


def ablation_table(summary: Summary) -> Table:
    cells = {
        "Planner": lambda mode: mode["settings"]["planner"],
        "Barrier": lambda mode: mode["settings"]["barrier"],
        "Least margin, mm": lambda mode: margin(mode["min_margin_mm"], ""),
        "Samples below −1 mm": lambda mode: number(mode["samples_below_minus_1_mm"], 0),
        "Samples below −5 mm": lambda mode: number(mode["samples_below_minus_5_mm"], 0),
        "RMS position error, mm": lambda mode: number(mode["rms_position_mm"], 2),
        "Mean hop-final error, mm": lambda mode: number(_mean_final_error(mode), 3),
        "Detour waypoints": lambda mode: number(mode["detour_waypoints"], 0),
        "Duration, s": lambda mode: number(mode["duration_s"], 1),
        "Verdict": lambda mode: mode["verdict"],
    }
    modes = summary["modes"]
    rows = [[label, *map(cell, modes)] for label, cell in cells.items()]
    return Table(["", *(mode["mode"] for mode in modes)], rows)


def _mean_final_error(mode: Summary) -> float | None:
    errors = [row["position_error_mm"] for row in mode["targets"] if row["start_s"] is not None]
    return mean(errors) if errors else None
