"""A run's folder: write its summary and report, or make the report again from its bags."""

import json
from pathlib import Path

from sb60_analysis.bags.playback import digest_setups
from sb60_analysis.bags.reader import storage_files
from sb60_analysis.drilled import drilled_xml
from sb60_analysis.metrics.digest import Digest
from sb60_analysis.metrics.summary import Run, Summary
from sb60_analysis.metrics.targets import holes_csv
from sb60_analysis.report.ablation import (
    MODES,
    ablation_headline,
    ablation_summary,
    ablation_table,
    parts_on,
)
from sb60_analysis.report.page import ablation_page, run_page
from sb60_analysis.report.wording import printable, summary_text
from sb60_core.errors import InputError, Sb60Error
from sb60_core.parameters import Settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.journal import JOURNAL, Journal

REPORT, SUMMARY, HOLES = "report.html", "summary.json", "holes.csv"
DRILLED = "drilled.xml"


def finish_run(
    out: Path,
    itinerary: Itinerary,
    settings: Settings,
    digests: list[Digest],
    interruption: str = "",
) -> Run:
    """Write summary.json, holes.csv and drilled.xml for a round, and the report.

    `digests` are the set-ups that ran. `interruption` is why the run ended early, if the
    caller knows better than the controller.
    """
    recorded = [digest for digest in digests if digest.counts["samples"]]
    run = Run(itinerary.name, itinerary, settings, recorded, interruption)
    write_run(out, run)
    return run


def write_run(out: Path, run: Run) -> None:
    save(out / SUMMARY, _json(run.summary))
    if run.itinerary and run.itinerary.tunnel:
        journal = Journal(out).entries if (out / JOURNAL).is_file() else {}
        rows = run.summary["targets"]
        save(out / HOLES, holes_csv(run.itinerary, rows))
        save(out / DRILLED, drilled_xml(run.itinerary, run.settings, rows, journal))
    save(out / REPORT, run_page(run))


def finish_ablation(out: Path, runs: dict[str, Run]) -> str:
    """Write the comparison of `runs`, which are by the name of their folder in `out`.

    Returns the text to print.
    """
    save(out / SUMMARY, _json(ablation_summary(runs)))
    save(out / REPORT, ablation_page(runs))
    return _ablation_text(runs, out / REPORT)


def run_text(run: Run, report: Path, told: tuple[str, ...] = ()) -> str:
    """What to print after a run, without the notes that were `told` before it."""
    notes = [note for note in run.summary["notes"] if note not in told]
    return f"{summary_text(run.summary | {'notes': notes})}\n\nReport: {report}"


def write_report(
    path: Path,
    boom: Boom | None = None,
    settings: Settings | None = None,
    report: Path | None = None,
) -> tuple[Path, str]:
    """Make the report of a run's folder, an ablation's folder or a bag, from the bags alone.

    It goes into that folder, or beside a single file, unless `report` says where. Returns its path
    and the text to print.
    """
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if path.name in (SUMMARY, REPORT, HOLES, "metadata.yaml"):
        path = path.parent
    report = report or (path if path.is_dir() else path.parent)
    if report.is_dir():
        report /= REPORT
    if run := _read_run(path, boom, settings):
        save(report, run_page(run))
        return report, run_text(run, report)
    runs = _read_ablation(path, boom, settings)
    save(report, ablation_page(runs))
    return report, _ablation_text(runs, report)


def find_bags(path: Path) -> list[Path]:
    try:
        if storage_files(path):
            return [path]
        folders = [path / "bag", *sorted(path.glob("setup_*/bag"))]
        return [folder for folder in folders if folder.is_dir() and storage_files(folder)]
    except OSError as cause:
        raise InputError(f"{path}: {cause.strerror}") from None


def _read_run(path: Path, boom: Boom | None, settings: Settings | None) -> Run | None:
    bags, digests, refusals = find_bags(path), [], []
    for bag in bags:
        try:
            digests += digest_setups(bag, boom, settings)
        except InputError as refusal:
            refusals.append(refusal)  # the last set-up of a killed run may have no state yet
    if not digests:
        if refusals:
            raise refusals[0]
        return None
    digests.sort(key=lambda digest: digest.setup_index)
    first = digests[0]
    first.notes += [f"Left out: {refusal}." for refusal in refusals]
    name = first.itinerary.name if first.itinerary else path.resolve().name
    count = len({digest.setup_index for digest in digests})
    is_part = first.itinerary and len(first.itinerary.setups) > count == 1 and bags == [path]
    part = first.setup_index if is_part else None
    return Run(name, first.itinerary, first.settings, digests, part=part)


def _read_ablation(path: Path, boom: Boom | None, settings: Settings | None) -> dict[str, Run]:
    """Runs of one tour in the folders of `path`, each in a mode of its own."""
    folders = sorted(bag.parent for bag in path.glob("*/bag"))
    choice = f"{path}: holds several runs; name one of {', '.join(f.name for f in folders)}"
    if len(folders) > len(MODES):
        raise InputError(choice)
    runs = {folder.name: run for folder in folders if (run := _read_run(folder, boom, settings))}
    if not runs:
        raise InputError(f"{path}: is neither a run's folder nor a bag (no .mcap or .db3 file)")
    jobs = {(run.name, run.summary["kind"]) for run in runs.values()}
    if len(jobs) > 1 or len({parts_on(run) for run in runs.values()}) < len(runs):
        raise InputError(choice)
    return runs


def _ablation_text(runs: dict[str, Run], report: Path) -> str:
    summary = ablation_summary(runs)
    title = f"{summary['name']}\n{ablation_headline(summary)}"
    return printable(f"{title}\n\n{ablation_table(summary)}\n\nReport: {report}")


def _json(summary: Summary) -> bytes:
    return (json.dumps(summary, indent=1, allow_nan=False) + "\n").encode()


def save(path: Path, data: bytes) -> None:
    """Whole or not at all, so that a full disk spoils no earlier file."""
    part = path.with_name(path.name + ".part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            part.write_bytes(data)
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)
    except OSError as cause:
        raise Sb60Error(f"cannot write {path}: {cause.strerror}") from None
