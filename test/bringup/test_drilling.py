"""Whole rounds at a drill rate: three booms, the journal, resuming, and drilled.xml."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from rigs import triple

import sb60
from benchmarks.drifts import drift
from sb60_analysis.report.activity import activity_data
from sb60_analysis.report.timeline import Timeline
from sb60_bringup.cli import main
from sb60_core.errors import InputError
from sb60_description.journal import JOURNAL, Entry, Journal
from sb60_description.rig import Rig
from sb60_description.steps import DRILLED
from sb60_description.tunnel import Carrier, Hole
from sb60_planner.drilling import drawn_time

BRIEF = {"search.effort": 0.1, "drill_rate": 30, "drilling.collaring": 2}
BOX = np.array([[-4.0, -0.5], [4.0, -0.5], [4.0, 5.6], [-4.0, 5.6]])
# In a frame whose drive is +Y: the tunnel's y is the file's 100 - x.
PLACES = {"a": (98.0, 1.0), "b": (97.8, 1.6), "c": (97.8, 2.4), "d": (98.2, 3.4)}


def read_drilled(folder):
    root = ElementTree.parse(folder / "drilled.xml").getroot()
    assert root.tag.endswith("}DRPQual")
    return {
        data.findtext("{*}Hole/{*}HoleId"): (
            data.findtext("{*}Hstatus"),
            [float(part.text) for part in data.find("{*}Hole/{*}StartPoint")],
        )
        for data in root.iterfind("{*}DrillQuality/{*}HoleQualityData")
    }


def statuses(folder):
    rows = json.loads((folder / "summary.json").read_text())["targets"]
    return {row["name"]: row["status"] for row in rows}


@pytest.fixture
def command(tmp_path):
    rows = [f"{name},{x},50,{z},{x},54,{z}" for name, (x, z) in PLACES.items()]
    (tmp_path / "plan.csv").write_text("\n".join(["id,x,y,z,end_x,end_y,end_z", *rows]))
    (tmp_path / "outline.csv").write_text("\n".join(["y,z", *(f"{y},{z}" for y, z in BOX)]))
    (tmp_path / "params.yaml").write_text("search: {effort: 0.1}")
    files = [f"--outline={tmp_path}/outline.csv", f"--params={tmp_path}/params.yaml"]
    frame = ["--drive=y", "--origin", "100", "50", "0", "--carrier", "-7.4", "0", "0"]
    return ["round", str(tmp_path / "plan.csv"), *files, *frame, "--hold", "0.5"]


def test_three_booms_drill_a_small_face_at_once(tmp_path):
    places = [(2.6, 1.0), (2.7, 2.0), (0.2, 4.2), (-0.3, 4.3), (-2.6, 1.0), (-2.7, 2.0)]
    holes = [Hole(f"{y}", np.array([0, y, z]), np.array([4, y, z])) for y, z in places]
    plan, settings = replace(drift(5, 5), holes=tuple(holes)), sb60.load_settings(BRIEF)
    job = sb60.plan(plan, Rig.load(triple()), settings, outline=BOX, carriers=[Carrier(-7.4, 0)])
    run = sb60.run(job, tmp_path)
    rows = run.summary["targets"]
    assert run.succeeded and run.summary["min_boom_margin_mm"] > 0
    assert {row["boom"] for row in rows} == {"left", "middle", "right"}
    assert max(row["position_error_mm"] for row in rows) < 1
    spans = activity_data(Timeline(run))["spans"]
    drilling = {s["about"]: s["end"] - s["start"] for s in spans if s["kind"] == "drilling"}
    drawn = {f"drilling hole {hole.id}": drawn_time(hole, settings)[0] for hole in holes}
    assert drilling == pytest.approx(drawn, abs=0.3)
    assert sum(drawn.values()) > run.summary["duration_s"]
    assert any(span["about"].startswith("waiting for the") for span in spans)


def test_failed_holes_are_listed_and_the_boom_goes_on(command, tmp_path, capsys):
    (tmp_path / "params.yaml").write_text(
        "search: {effort: 0.1}\ndrilling: {failures: 0.5, collaring: 1}"
    )
    assert main([*command, "--drill-rate", "100", "--out", str(tmp_path / "run")]) == 1
    rows = statuses(tmp_path / "run")
    assert set(rows.values()) == {"reached", "failed"}
    assert "the steel jammed" in capsys.readouterr().out
    assert read_drilled(tmp_path / "run") == {
        name: ("Fail" if rows[name] == "failed" else "Success", [x, 50, z])
        for name, (x, z) in PLACES.items()
    }


def test_a_killed_round_is_resumed_and_no_hole_is_drilled_twice(command, tmp_path, capsys):
    first, second, third = (tmp_path / name for name in "123")
    slow = [*command, "--hold", "20", "--speed", "20", "--out", str(first)]
    with subprocess.Popen([sys.executable, "-m", "sb60_bringup", *slow]) as process:
        while process.poll() is None and not (
            (first / JOURNAL).exists() and (first / JOURNAL).read_text().count("\n") > 1
        ):
            time.sleep(0.02)
        process.kill()
    before = set(Journal(first).entries)
    assert 0 < len(before) < len(PLACES)
    assert main([*command, "--resume", str(first), "--out", str(second)]) == 0
    assert statuses(second) == {n: "drilled before" if n in before else "reached" for n in PLACES}
    assert {status for status, _ in read_drilled(second).values()} == {"Success"}
    for again in (first, second):
        assert main([*command, "--resume", str(again), "--out", str(third)]) == 0
        assert "nothing is left" in capsys.readouterr().out and not third.exists()


def test_a_journal_outlasts_a_torn_line_and_refuses_damage_and_other_plans(tmp_path):
    holes = drift(5, 5).holes[:2]
    entries = [Entry(h.id, DRILLED, "", "", tuple(h.collar), tuple(h.end), 1, 2) for h in holes]
    with pytest.raises(InputError, match="no journal"):
        Journal(tmp_path)
    Journal.begin(tmp_path).add(entries[0])
    with (tmp_path / JOURNAL).open("a") as file:
        file.write('{"hole": "2", "sta')
    Journal(tmp_path).add(entries[1])
    assert Journal(tmp_path).drilled(holes) == ("1", "2")
    with pytest.raises(InputError, match=r"hole 1 ends 0\.500 m from"):
        Journal(tmp_path).drilled(drift(6, 5).holes)
    (tmp_path / JOURNAL).write_text((tmp_path / JOURNAL).read_text().replace('"end"', '"x"', 1))
    with pytest.raises(InputError, match="line 2"):
        Journal(tmp_path)
