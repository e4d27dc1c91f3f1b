"""What each `sb60` command does. Each returns its exit status."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from sb60_analysis.metrics.digest import Digest
from sb60_analysis.metrics.summary import STOPPED
from sb60_analysis.report.run_folder import (
    REPORT,
    finish_ablation,
    finish_run,
    run_text,
    write_report,
)
from sb60_analysis.report.wording import printable
from sb60_bringup.check import check
from sb60_bringup.jobs import NothingLeftError, identify_drawn, keep_identification, parameters_of
from sb60_bringup.loop import Progress, run_in_process
from sb60_bringup.out_folder import ABLATION_FOLDERS, check_folder, claim_folder
from sb60_bringup.request import Prepared, chosen_parameters, prepare, print_notes, settings_for
from sb60_core.errors import InputError
from sb60_core.settings import load_settings
from sb60_core.telemetry import State
from sb60_description.rig import Rig
from sb60_description.scene import Scene
from sb60_planner.readers import read_tour
from sb60_planner.tours import plan_tour


def run_job(arguments: Namespace) -> int:
    """`sb60 tour` and `sb60 round`."""
    speed, sim = arguments.speed or 1.0, getattr(arguments, "sim", True)
    if on_ros := arguments.ros or not sim:
        from sb60_bringup.launcher import require_ros, run_on_ros
        from sb60_bringup.staging import check_pace

        require_ros()
        check_pace(speed, sim)
    try:
        job = prepare(arguments)
    except NothingLeftError as news:
        print(printable(f"{news}."))
        return 0
    parts = job.itinerary, job.boom, job.settings, job.out
    with _progress_bar(job.itinerary.name, job.itinerary.duration) as progress:
        if on_ros:
            digests, interruption = run_on_ros(*parts, speed, progress, sim)
        else:
            digests, interruption = run_in_process(*parts, arguments.speed, progress)
    return conclude(job, digests, interruption)


def conclude(job: Prepared, digests: list[Digest], interruption: str = "") -> int:
    """Write the summary and the report, and print where they are."""
    run = finish_run(job.out, job.itinerary, job.settings, digests, interruption)
    print(run_text(run, job.out / REPORT, told=job.itinerary.notes + job.boom.notes))
    return 0 if run.succeeded else 1


def ablate(arguments: Namespace) -> int:
    """A mode without the barrier may cross a margin: that is the finding, and no failure."""
    check_folder(arguments.out, arguments.overwrite)
    tour, boom = read_tour(arguments.job), Rig.load(arguments.urdf)[0]
    chosen = {"planner": "detour", "barrier": "paper"} | chosen_parameters(arguments)
    if chosen["planner"] == "direct" or chosen["barrier"] == "off":
        raise InputError("ablate tries --planner direct and --barrier off itself; name the others")
    _, found = identify_drawn(boom, drawn := load_settings(chosen))
    chosen, modes = parameters_of(found) | chosen, []
    for planner in (chosen["planner"], "direct"):
        settings = settings_for(tour, chosen | {"planner": planner})
        itinerary = plan_tour(tour, Scene(boom, settings), settings)
        unfiltered = settings_for(tour, chosen | {"planner": planner, "barrier": "off"})
        modes += [(itinerary, settings), (itinerary, unfiltered)]
    print_notes(boom.notes + modes[0][0].notes)
    out, runs = claim_folder(arguments.out, arguments.overwrite, f"{tour.name}-ablation"), {}
    keep_identification(found, drawn, out)
    for folder, (itinerary, settings) in zip(ABLATION_FOLDERS, modes, strict=True):
        with _progress_bar(folder, itinerary.duration) as progress:
            digests, failure = run_in_process(
                itinerary, boom, settings, out / folder, None, progress
            )
        runs[folder] = finish_run(out / folder, itinerary, settings, digests, failure)
        if failure or ((status := digests[0].status) and status.state is State.ABORTED):
            break
    print(finish_ablation(out, runs))
    failed = (
        run.summary["verdict"] == STOPPED or (run.settings.barrier != "off" and not run.succeeded)
        for run in runs.values()
    )
    return int(any(failed))


def exercise(arguments: Namespace) -> int:
    from sb60_bringup import exercise_command

    return exercise_command.exercise(arguments)


def identify(arguments: Namespace) -> int:
    from sb60_bringup import identifying  # SciPy's filters import slowly

    return identifying.identify(arguments)


def report(arguments: Namespace) -> int:
    boom = Rig.load(arguments.urdf)[0] if arguments.urdf else None
    settings = load_settings(file=arguments.params) if arguments.params else None
    page, text = write_report(Path(arguments.job), boom, settings, arguments.out)
    print(text)
    if arguments.picture:
        from sb60_analysis.report.picture import write_picture

        write_picture(page, arguments.picture)
        print(f"Picture: {arguments.picture}")
    return 0


@contextmanager
def _progress_bar(name: str, seconds: float) -> Iterator[Progress]:
    with tqdm(
        desc=printable(name),
        total=seconds,
        bar_format="{desc} {percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} s of the plan [{elapsed}]",
        mininterval=0.1 if sys.stderr.isatty() else 10,  # a log needs few lines
    ) as bar:
        yield lambda done: bar.update(min(done, seconds) - bar.n)


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "tour": run_job,
    "round": run_job,
    "check": check,
    "ablate": ablate,
    "exercise": exercise,
    "identify": identify,
    "report": report,
}
