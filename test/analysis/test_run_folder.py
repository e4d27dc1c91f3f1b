import csv
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scripted_runs import COLLIDING, ODD_NAMES, drill_round, tour

from sb60_analysis.report.run_folder import finish_ablation, finish_run, run_text, write_report
from sb60_core.errors import InputError, Sb60Error

AUDIT = Path(__file__).parents[3] / "shared" / "audit.py"


@pytest.fixture(scope="module")
def drilled(boom, tmp_path_factory):
    out = tmp_path_factory.mktemp("round")
    return out, drill_round(boom).run(out)


def test_the_summary_of_a_round_names_its_bags_and_holes(drilled):
    out, run = drilled
    summary = json.loads((out / "summary.json").read_text())
    assert run.succeeded and summary["format_version"] == 1
    assert [setup["holes"] for setup in summary["setups"]] == [[name] for name in ODD_NAMES]
    assert [setup["carrier"][1:] for setup in summary["setups"]] == [[-1, 2], [0.5, -3]]
    assert all((out / setup["bag"] / "metadata.yaml").exists() for setup in summary["setups"])
    assert summary["min_face_margin_mm"] == pytest.approx(0.3, abs=0.01)
    assert summary["min_margin_mm"] == pytest.approx(30)


def test_holes_csv_has_every_hole_and_no_formula(drilled):
    with (drilled[0] / "holes.csv").open(encoding="utf-8-sig", newline="") as file:
        first, second, skipped = csv.DictReader(file)
    assert (first["id"], second["id"]) == ("'" + ODD_NAMES[0], ODD_NAMES[1])
    assert (second["order"], second["setup"], second["travel_s"]) == ("2", "2", "4.0000")
    assert (second["boom_lift_deg"], second["feed_extension_m"]) == ("8.0000", "0.4500")
    assert (second["position_error_mm"], second["axis_error_deg"]) == ("0.3000", "0.0000")
    assert (skipped["id"], skipped["type"], skipped["status"]) == ("'-far", "'@roof", "skipped")
    assert (skipped["order"], skipped["cause"]) == ("", "boom_lift is at its <limit>")


@pytest.mark.skipif(not AUDIT.exists(), reason="the independent audit is not here")
def test_the_independent_audit_finds_the_same_figures(drilled, tmp_path):
    out, run = drilled
    holes = [[*hole.collar, *hole.end] for hole in run.itinerary.tunnel.holes]
    plan, header = tmp_path / "plan.csv", "x,y,z,end_x,end_y,end_z"
    np.savetxt(plan, holes, delimiter=",", header=header, comments="")
    audit = json.loads(subprocess.check_output([sys.executable, AUDIT, "round", plan, out]))
    assert audit["holes_within_2mm"] == 2
    for key, gather in [("duration_s", sum), ("min_margin_mm", min), ("velocity_use", max)]:
        theirs = gather(setup[key] for setup in audit["setups"])
        assert run.summary[key] == pytest.approx(theirs, rel=1e-3)


def test_the_report_is_made_again_from_the_bags_alone(drilled, tmp_path):
    out, run = drilled
    for setup in ("setup_1", "setup_2"):
        shutil.copytree(out / setup, tmp_path / setup)
    report, text = write_report(tmp_path)
    assert text == run_text(run, report) and report == tmp_path / "report.html"
    assert "2 of 3 holes reached, 1 skipped" in text and "Skipped -far: boom_lift" in text
    assert report.stat().st_size == pytest.approx((out / "report.html").stat().st_size, rel=0.01)

    (tmp_path / "setup_2/bag/bag_0.mcap").write_bytes(b"\x89MC")
    text = write_report(tmp_path)[1]
    assert "Stopped early; 1 of 3 holes reached" in text and "Left out" in text


def test_one_setup_of_a_round_is_reported_as_a_part(drilled, tmp_path):
    bag = drilled[0] / "setup_2" / "bag" / "bag_0.mcap"
    report, text = write_report(bag, report=tmp_path / "new" / "part.html")
    assert report.exists() and "Done: 1 of 1 hole reached" in text and "set-up 2 of 2" in text


def test_a_run_that_never_moved_still_gets_its_files(boom, tmp_path):
    script = drill_round(boom)
    empty = script.recording(tmp_path / "setup_1" / "bag").close()
    run = finish_run(tmp_path, script.itinerary, script.settings, [empty], "interrupted")
    assert not run.succeeded and "0 of 3 holes" in run_text(run, tmp_path)
    assert "not run" in (tmp_path / "holes.csv").read_text(encoding="utf-8-sig")
    assert "Stopped early" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_verdict_does_not_take_the_planner_or_the_controller_on_trust(drilled):
    run = drilled[1]
    forgetful = replace(run, itinerary=replace(run.itinerary, skipped={}))
    assert (
        not forgetful.succeeded and forgetful.summary["reason"] == "The planner left out hole -far."
    )
    first, *others = run.itinerary.tunnel.holes
    moved = replace(first, collar=first.collar + np.array([0, 0.02, 0]))
    tunnel = replace(run.itinerary.tunnel, holes=(moved, *others))
    astray = replace(run, itinerary=replace(run.itinerary, tunnel=tunnel))
    assert not astray.succeeded and "held 20.0 mm away" in astray.summary["reason"]


def test_an_ablation_is_tabled_in_the_order_of_the_paper(boom, tmp_path):
    runs = {
        "a": tour(boom, COLLIDING, planner="direct", barrier="off").run(tmp_path / "a"),
        "b": tour(boom, [boom.home], planner="detour", barrier="paper").run(tmp_path / "b"),
    }
    text = finish_ablation(tmp_path, runs)
    assert "Margin held: Full. Crossed: Neither." in text
    row = next(line for line in text.splitlines() if "Least margin" in line)
    assert row.split()[-2:] == ["30.0", f"{runs['a'].summary['min_margin_mm']:.1f}"]
    modes = json.loads((tmp_path / "summary.json").read_text())["modes"]
    assert [(mode["mode"], mode["folder"]) for mode in modes] == [("Full", "b"), ("Neither", "a")]
    assert write_report(tmp_path)[1] == text

    shutil.copytree(tmp_path / "a", tmp_path / "c")
    with pytest.raises(InputError, match="several runs; name one of a, b, c"):
        write_report(tmp_path)


def test_what_is_no_bag_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("hello")
    for name, cause in [
        ("gone", "no such file"),
        ("", "neither a run"),
        ("notes.txt", "nor a bag"),
    ]:
        with pytest.raises(InputError, match=cause):
            write_report(tmp_path / name)
    (tmp_path / "notes.txt").rename(tmp_path / "notes.mcap")
    with pytest.raises(InputError, match="neither an MCAP nor an SQLite file"):
        write_report(tmp_path)


def test_a_report_that_cannot_be_written_is_named(drilled, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(Sb60Error, match=r"cannot write .*file/report\.html"):
        write_report(drilled[0], report=tmp_path / "file" / "report.html")
