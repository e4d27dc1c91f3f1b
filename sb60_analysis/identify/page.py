"""An identification in words, and as a page of measured against fitted motion."""

from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from sb60_analysis.identify.fit import GAP, JointFit
from sb60_analysis.identify.result import SIGNATURE, Identification
from sb60_analysis.report.page import render
from sb60_analysis.report.wording import Table, counted, printable
from sb60_core.joints import PRISMATIC, TO_SI, Array

_MOST_POINTS = 8000  # of a curve
_RATE_WINDOW = 0.05  # s


def identification_text(found: Identification) -> str:
    parts = [_headline(found), *map(str, _tables(found)), "\n".join(_remarks(found))]
    return printable("\n\n".join(filter(None, parts)))


def identification_page(found: Identification, name: str) -> bytes:
    charts = [_chart(found, index, fit) for index, fit in found.fit.joints.items()]
    return render(
        "identification.html",
        {"joints": charts},
        ("common.js", "identification.js"),
        summary={"name": name, "kind": "identification"},
        verdict="stopped" if found.refused else "done",
        headline=_headline(found),
        remarks=_remarks(found),
        tables=_tables(found),
        signature=SIGNATURE,
    )


def _headline(found: Identification) -> str:
    known = len(found.section.get("joints", ()))
    return f"{known} of {counted(known + len(found.refused), 'joint')} identified"


def _remarks(found: Identification) -> list[str]:
    names, section = found.boom.names.joints, found.section
    remarks = [f"Not identified: {names[j]} {why}." for j, why in found.refused.items()]
    if section and found.fit.pump and found.fit.pump.reached:
        flow = f"{section['pump']:.2f} ± {section['pump_error']:.2f}"
        remarks.append(f"The pump gives {flow} times a joint's flow at its rate limit.")
    return remarks + [f"Note: {note}" for note in found.notes]


def _tables(found: Identification) -> list[Table]:
    section, valves, motions = found.section, [], []

    def cell(name: str, index: int, scale: float, decimals: int) -> str:
        value, error = (scale * section[key][index] for key in (name, f"{name}_error"))
        return f"{round(value, decimals) + 0.0:.{decimals}f} ± {error:.{decimals}f}"

    for j, fit in found.fit.joints.items():
        if j in found.refused:
            continue
        name, (unit, scale, rate) = found.boom.names.joints[j], _units(found, j)
        valves.append(
            [
                name,
                *(cell(f"deadband_{side}", j, 100, 1) for side in ("negative", "positive")),
                *(cell(f"speed_{side}", j, 1, 3) for side in ("negative", "positive")),
                cell("exponent", j, 1, 2),
            ]
        )
        sizes = scale * section["noise"][j], rate * fit.misfit.std(), scale * section["stray"][j]
        motions.append(
            [
                name,
                cell("dead_time", j, 1e3, 0),
                cell("frequency", j, 1, 2),
                cell("damping", j, 1, 2),
                cell("leak", j, 60 * scale, 2) + unit,
                *(f"{size:.3f}{unit}" for size in sizes),
            ]
        )
    heads = (
        ["Joint", "Deadband − %", "Deadband + %", "Speed −", "Speed +", "Exponent"],
        ["Joint", "Dead time ms", "Hz", "Damping", "Leak per min", "Noise", "Misfit", "Stray"],
    )
    return [Table(head, rows) for head, rows in zip(heads, (valves, motions), strict=True) if rows]


def _units(found: Identification, index: int) -> tuple[str, float, float]:
    """The unit shown, a parameter's degrees or metres in it, and the rate limit in it a second."""
    unit, scale = (" mm", 1e3) if PRISMATIC[index] else ("°", 1.0)
    return unit, scale, scale * float(found.boom.rates("task2")[0][index] / TO_SI[index])


def _chart(found: Identification, index: int, fit: JointFit) -> dict[str, Any]:
    unit, _, rate = _units(found, index)
    stride = -(-len(fit.times) // _MOST_POINTS)
    width = max(round(_RATE_WINDOW / float(np.median(np.diff(fit.times)))), 1)

    def speed(positions: Array) -> Array:
        return np.gradient(*(uniform_filter1d(x, width) for x in (positions, fit.times)))

    # Each point of the misfit is the largest of those that it stands for.
    runs = np.pad(fit.misfit, (0, -len(fit.misfit) % stride)).reshape(-1, stride)
    curves = {
        "measured": fit.measured[::stride],
        "fitted": fit.fitted[::stride],
        "measuredRate": speed(fit.measured)[::stride],
        "fittedRate": speed(fit.fitted)[::stride],
        "misfit": runs[np.arange(len(runs)), abs(runs).argmax(axis=1)],
    }
    # A NaN breaks the line where there are no readings.
    times = fit.times[::stride]
    breaks = np.flatnonzero(np.diff(times) > max(GAP, 3 * np.median(np.diff(times)))) + 1
    return {
        "name": found.boom.names.joints[index],
        "doubt": found.refused.get(index, ""),
        "unit": unit.strip(),
        "times": np.insert(times, breaks, times[breaks]),
    } | {name: np.insert(rate * curve, breaks, np.nan) for name, curve in curves.items()}
