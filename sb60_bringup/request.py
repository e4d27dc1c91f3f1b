"""Turn a command's arguments into settings, a boom and a planned job."""

import sys
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sb60_analysis.report.wording import printable
from sb60_bringup.flags import PARAMETER_FLAGS
from sb60_bringup.jobs import Job, open_folder, plan
from sb60_bringup.out_folder import check_folder
from sb60_core.errors import InputError
from sb60_core.field_boom import FIELD_PLANTS
from sb60_core.parameters import Settings
from sb60_core.schema import checked
from sb60_core.settings import load_settings, read_parameters
from sb60_description.rig import Rig
from sb60_description.tunnel import Carrier
from sb60_planner.jobs import DrillPlan, Tour, tour_settings
from sb60_planner.readers import read_outline, read_plan, read_scan, read_tour


@dataclass(frozen=True)
class Prepared(Job):
    """A job that is ready to run, and the empty folder for it."""

    out: Path


def prepare(arguments: Namespace) -> Prepared:
    """Read and plan the job of `sb60 tour` or `sb60 round`. A refused job leaves no trace."""
    check_folder(arguments.out, arguments.overwrite)
    job: Tour | DrillPlan
    if arguments.command == "round":
        job = read_plan(arguments.job, arguments.drive, arguments.origin, arguments.handedness)
    else:
        job = read_tour(arguments.job)
    settings, boom = load_settings(chosen_parameters(arguments)), Rig.load(arguments.urdf)[0]
    print_notes(job.notes + boom.notes)  # before planning, since they may be why it fails
    options = {}
    if isinstance(job, DrillPlan):
        options = round_options(arguments, job) | {"skip_unreachable": arguments.skip_unreachable}
    if settings.plant in FIELD_PLANTS and not settings.identified.given:
        if not getattr(arguments, "sim", True):
            raise InputError(
                "somebody else's boom is not a drawn one: run sb60 exercise --no-sim and "
                "sb60 identify, and give the result with --params"
            )
        print(f"Identifying the {settings.plant} boom of seed {settings.seed}.", file=sys.stderr)
    planned = plan(job, boom, settings, resume=getattr(arguments, "resume", None), **options)
    itinerary, settings = planned.itinerary, planned.settings
    print_notes(itinerary.notes, told=job.notes)
    out = open_folder(planned, arguments.out, arguments.overwrite)
    return Prepared(itinerary, boom, settings, out)


def chosen_parameters(arguments: Namespace) -> dict[str, Any]:
    """What the user set, by dotted name. Flags win over the `--params` file."""
    chosen = read_parameters(arguments.params) if arguments.params else {}
    load_settings(chosen, source=str(arguments.params))  # a conflict in the file names the file
    for name in PARAMETER_FLAGS:
        if (value := getattr(arguments, name, None)) is not None:
            chosen[name] = checked(Settings, name, value, "--" + name.replace("_", "-"))
    return chosen


def settings_for(job: Tour | DrillPlan, chosen: dict[str, Any]) -> Settings:
    """The `chosen` values, over those that the job brings."""
    settings = load_settings(chosen)
    return tour_settings(settings, job.profile, job.targets) if isinstance(job, Tour) else settings


def round_options(arguments: Namespace, plan: DrillPlan | None = None) -> dict[str, Any]:
    """For `plan_round`. A scan is read in the frame of `plan`."""
    places = arguments.carrier or ()
    return {
        "outline": read_outline(arguments.outline) if arguments.outline else None,
        "carriers": [(Carrier if len(p) == 3 else Carrier.from_pose)(*p) for p in places] or None,
        "keep_order": arguments.keep_order,
        "scan": read_scan(arguments.scan, plan) if arguments.scan else None,
        "collar_shift": arguments.collar_shift or 0.0,
    }


def print_notes(notes: tuple[str, ...], told: tuple[str, ...] = ()) -> None:
    for note in notes:
        if note not in told:
            print(f"Note: {printable(note)}", file=sys.stderr)
