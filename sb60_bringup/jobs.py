"""Plan a tour or a round, and run it. The command line and `import sb60` share these steps."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sb60_analysis.run_folder import finish_run
from sb60_analysis.summary import Run
from sb60_bringup.loop import run_in_process
from sb60_bringup.out_folder import claim_folder
from sb60_core.errors import InputError
from sb60_core.parameters import Settings
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.scene import Scene
from sb60_planner.jobs import DrillPlan, Tour, tour_settings
from sb60_planner.readers import read_job
from sb60_planner.tours import plan_tour


@dataclass(frozen=True)
class Job:
    """A planned tour or round, with the boom and the settings that it was planned for."""

    itinerary: Itinerary
    boom: Boom
    settings: Settings


def plan(
    task: Tour | DrillPlan | Path | str,
    boom: Boom | None = None,
    settings: Settings | None = None,
    **round_options: Any,
) -> Job:
    """Plan a tour or a drill plan: one that was read, a file, or a shipped name.

    `round_options` are those of `plan_round`. Raises UnreachableError before anything moves.
    """
    task = task if isinstance(task, Tour | DrillPlan) else read_job(task)
    boom, settings = boom or Boom.load(), settings or load_settings()
    if isinstance(task, DrillPlan):
        from sb60_planner.rounds import plan_round  # its kernels take time to load

        return Job(plan_round(task, boom, settings, **round_options), boom, settings)
    if round_options:
        raise InputError(f"{task.name} is a tour, and {', '.join(round_options)} is for rounds")
    settings = tour_settings(settings, task.profile, task.targets)
    return Job(plan_tour(task, Scene(boom, settings), settings), boom, settings)


def run(job: Job, out: Path | str | None = None, overwrite: bool = False) -> Run:
    """Run `job` on the simulated boom, in this process, and write the run's folder.

    That is `out`, or a new one under `runs`. The result has the verdict and `summary`.
    """
    folder = claim_folder(None if out is None else Path(out), overwrite, job.itinerary.name)
    parts = job.itinerary, job.boom, job.settings, folder
    digests, interruption = run_in_process(*parts, None, lambda _: None)
    return finish_run(folder, job.itinerary, job.settings, digests, interruption)
