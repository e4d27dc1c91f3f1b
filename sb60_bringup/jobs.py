"""Plan a tour or a round, and run it. The command line and `import sb60` share these steps."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sb60_analysis.metrics.summary import Run
from sb60_analysis.report.run_folder import finish_run
from sb60_bringup.loop import run_in_process
from sb60_bringup.out_folder import DRAWN_BOOM, claim_folder
from sb60_bringup.second_core import compile_ahead
from sb60_core.choices import with_defaults
from sb60_core.errors import InputError
from sb60_core.field_boom import FIELD_PLANTS
from sb60_core.parameters import Settings
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.journal import Journal
from sb60_description.rig import Rig
from sb60_description.scene import Scene
from sb60_planner.jobs import DrillPlan, Tour, tour_settings
from sb60_planner.readers import read_job
from sb60_planner.tours import plan_tour

if TYPE_CHECKING:
    from sb60_analysis.identify.result import Identification


@dataclass(frozen=True)
class Job:
    """A planned tour or round, with the boom and the settings that it was planned for."""

    itinerary: Itinerary
    boom: Boom
    settings: Settings
    identification: "Sequence[Identification]" = field(default=(), kw_only=True)  # of drawn booms
    earlier: Journal | None = field(default=None, kw_only=True)  # of the run that it resumes


class NothingLeftError(InputError):
    """The round that is to be resumed is over."""


def plan(
    task: Tour | DrillPlan | Path | str,
    boom: Boom | Rig | None = None,
    settings: Settings | None = None,
    *,
    resume: Path | str | None = None,
    **round_options: Any,
) -> Job:
    """Plan a tour or a drill plan: one that was read, a file, or a shipped name.

    `round_options` are those of `plan_round`. Raises UnreachableError before anything moves.
    A round is for all booms of a rig, and a tour for the boom that is given, or else the first.
    A `field` or `mujoco` plant is identified first, unless `settings` has the result.
    With `resume`, a run's folder, a round leaves out the holes that are drilled.
    """
    compile_ahead()
    task = task if isinstance(task, Tour | DrillPlan) else read_job(task)
    boom = boom[0] if isinstance(boom, Rig) else boom or Boom.load()
    settings = settings or load_settings()
    earlier = None if resume is None else Journal(Path(resume))
    if earlier:
        holes = task.holes if isinstance(task, DrillPlan) else ()
        round_options["drilled"] = earlier.drilled(holes)
        if holes and len(round_options["drilled"]) == len(holes):
            raise NothingLeftError(f"{resume}: every hole is drilled, so nothing is left to do")
    settings, found = identify_drawn(boom, settings)
    if isinstance(task, DrillPlan):
        from sb60_planner.rounds import plan_round  # its kernels take time to load

        itinerary = plan_round(task, boom, settings, **round_options)
        if not itinerary.setups:
            raise NothingLeftError(f"{resume}: every hole within reach is drilled")
        return Job(itinerary, boom, settings, identification=found, earlier=earlier)
    if round_options:
        raise InputError(f"{task.name} is a tour, and {', '.join(round_options)} is for rounds")
    settings = tour_settings(settings, task.profile, task.targets)
    itinerary = plan_tour(task, Scene(boom, settings), settings.of_boom(boom.label))
    if boom.label:
        note = f"The {boom.label} boom drives the tour, clear of the others, which stay at home."
        itinerary = replace(itinerary, notes=(*itinerary.notes, note))
    return Job(itinerary, boom, settings, identification=found)


def identify_drawn(boom: Boom, settings: Settings) -> tuple[Settings, "Sequence[Identification]"]:
    """`settings` with what an exercise shows of the booms that they draw, if they lack that."""
    if settings.plant not in FIELD_PLANTS or settings.identified.given:
        for each in boom.booms:
            settings.of_boom(each.label)  # refuses the parameters of another rig
        return settings, ()
    from sb60_bringup.exercising import identify_simulated  # SciPy's filters import slowly

    found = [identify_simulated(Scene(each, settings), settings) for each in boom.booms]
    refused = [f"{f.boom.names.joints[j]} {why}" for f in found for j, why in f.refused.items()]
    if refused:
        raise InputError(f"the exercise does not identify the simulated boom: {'; '.join(refused)}")
    return with_defaults(settings, parameters_of(found)), found


def parameters_of(found: "Sequence[Identification]") -> dict[str, Any]:
    return {name: value for each in found for name, value in each.parameters.items()}


def keep_identification(found: "Sequence[Identification]", settings: Settings, out: Path) -> None:
    if found:
        from sb60_analysis.identify.files import write_files

        write_files(found, out / DRAWN_BOOM, f"{settings.plant} boom of seed {settings.seed}")


def open_folder(job: Job, out: Path | None, overwrite: bool) -> Path:
    """Claim the run's folder, and put into it what is known before anything moves."""
    folder = claim_folder(out, overwrite, job.itinerary.name)
    if job.itinerary.tunnel:
        Journal.begin(folder, job.earlier)
    keep_identification(job.identification, job.settings, folder)
    return folder


def run(job: Job, out: Path | str | None = None, overwrite: bool = False) -> Run:
    """Run `job` on the simulated boom, in this process, and write the run's folder.

    That is `out`, or a new one under `runs`. The result has the verdict and `summary`.
    """
    folder = open_folder(job, None if out is None else Path(out), overwrite)
    parts = job.itinerary, job.boom, job.settings, folder
    digests, interruption = run_in_process(*parts, None, lambda _: None)
    return finish_run(folder, job.itinerary, job.settings, digests, interruption)
