"""The `sb60` command. Nothing heavy is imported until the arguments are known to be good."""

import argparse
import atexit
import gc
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from sb60_bringup.flags import METHOD_CHOICES
from sb60_bringup.flags import PARAMETER_FLAGS as PARAMETER_FLAGS
from sb60_core.errors import Sb60Error

_URDF = "a URDF or xacro file, or the shipped sb60 (the default) or sb60_twin"
_EXIT_STATUS = """exit status:
  0  done
  1  the run stopped early, or crossed a margin by over 1 mm; a joint was not identified
  2  the input was refused, an unreachable target included"""


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")  # a terminal may lack ° or a hole's name
    _tune_runtime()
    try:
        from sb60_bringup.commands import COMMANDS

        status = COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
        return status
    except Sb60Error as error:
        print(f"sb60: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("sb60: interrupted", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 1


def _tune_runtime() -> None:
    # Thread pools only slow matrices this small.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The collector would spend a tenth of a short run on the libraries' objects, which all stay.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sb60",
        description="Move a simulated tunnel-drilling boom from hole to hole.",
        epilog=f"example:\n  sb60 round drift_5x4.6 --out runs/drift\n\n{_EXIT_STATUS}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    tour_name = "a YAML file, or a shipped tour such as task1, task2 or crossing"
    for name, about, job, option_groups in (
        ("tour", "visit the poses of a tour", tour_name, (_output, _pace, _method, _model)),
        (
            "round",
            "visit every hole of a drill plan",
            "a CSV, Excel or IREDES file, or the shipped drift_5x4.6 or rough_heading",
            (_output, _pace, _round, _skipping, _resuming, _method, _model),
        ),
        (
            "check",
            "say what is reachable, without moving",
            "a tour or a drill plan, by file or shipped name",
            (_round, _skipping, _method, _model),
        ),
        (
            "ablate",
            "run a tour with and without the paper's detours and barrier",
            tour_name,
            (_output, _ablated_method, _model),
        ),
        ("exercise", "move every joint safely, for identify", "", (_output, _pace, _boom, _model)),
        (
            "identify",
            "fit a boom's valves and sensors to its commands and states",
            "a run's folder or a bag",
            (_identify,),
        ),
        ("report", "write report.html from a run or a bag", "a run's folder or a bag", (_report,)),
    ):
        command = commands.add_parser(name, help=about, description=f"{about.capitalize()}.")
        if job:
            shape = "DIR|BAG" if name in ("identify", "report") else "NAME|FILE"
            command.add_argument("job", metavar=shape, help=job)
        for add_options in option_groups:
            add_options(command)
    return parser


def _output(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--out", type=Path, metavar="DIR", help="the run's folder (default: a new one under runs/)"
    )
    command.add_argument("--overwrite", action="store_true", help="replace a run that is in DIR")


def _pace(command: argparse.ArgumentParser) -> None:
    command.add_argument("--ros", action="store_true", help="run the ROS 2 nodes, not one process")
    command.add_argument(
        "--speed",
        type=_positive,
        metavar="N",
        help="at most N times real time (default: 1 with --ros, else as fast as it goes)",
    )
    command.add_argument(
        "--no-sim",
        dest="sim",
        action="store_false",
        help="drive the boom of the shell's ROS graph, after each call of /sb60/resume",
    )


def _round(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("rounds")
    add = group.add_argument
    add("--outline", type=Path, metavar="FILE", help="CSV of a surveyed outline's y and z")
    add(
        "--scan",
        metavar="NAME|FILE",
        help="the rock as points or a mesh, in the plan's frame; or the shipped rough_heading",
    )
    add(
        "--collar-shift",
        type=_finite,
        metavar="METRES",
        help="how far a collar that is out of reach may move (default: 0)",
    )
    add(
        "--carrier",
        type=_finite,
        nargs=3,
        action="append",
        metavar=("X", "Y", "YAW"),
        help="park here (m, m, degrees); repeat it for more set-ups",
    )
    add(
        "--pose",
        type=_finite,
        nargs=6,
        action="append",
        dest="carrier",
        metavar=("X", "Y", "Z", "YAW", "PITCH", "ROLL"),
        help="as --carrier, with a whole surveyed pose",
    )
    add("--keep-order", action="store_true", help="drill in the order of the file")
    add(
        "--drill-rate",
        type=_positive,
        metavar="M_PER_MIN",
        help="stand at each hole as long as drilling takes, in place of --hold",
    )
    add("--drive", metavar="AXIS", help="the drive in the file's frame, as --drive=-y or degrees")
    add(
        "--origin",
        type=_finite,
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="where the floor meets the face's centreline, in the file's frame",
    )
    add(
        "--handedness",
        choices=("left", "right"),
        help="of the file's frame (default: what an IREDES file says, else right)",
    )


def _skipping(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--skip-unreachable", action="store_true", help="drill the rest if some holes are too far"
    )


def _resuming(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--resume", type=Path, metavar="DIR", help="drill what the stopped run in DIR left"
    )


def _method(command: argparse.ArgumentParser, **defaults: str) -> None:
    group = command.add_argument_group("method")
    for name, (choices, about) in METHOD_CHOICES.items():
        default = defaults.get(name, choices[0])
        group.add_argument(f"--{name}", choices=choices, help=f"{about} (default: {default})")
    group.add_argument(
        "--hold", type=_finite, metavar="SECONDS", help="at each target (default: 3)"
    )
    group.add_argument("--seed", type=int, metavar="N", help="of the search and the simulated boom")


def _ablated_method(command: argparse.ArgumentParser) -> None:
    _method(command, planner="detour", barrier="paper")


def _boom(command: argparse.ArgumentParser) -> None:
    choices, about = METHOD_CHOICES["plant"]
    command.add_argument("--plant", choices=choices, help=f"{about} (default: {choices[0]})")
    command.add_argument("--seed", type=int, metavar="N", help="of the simulated boom")


def _model(command: argparse.ArgumentParser) -> None:
    command.add_argument("--urdf", type=Path, metavar="FILE", help=_URDF)
    command.add_argument("--params", type=Path, metavar="FILE", help="YAML file of parameters")


def _identify(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--out", type=Path, metavar="FILE", help="for --params (default: beside the bag)")
    add("--overwrite", action="store_true", help="replace FILE even if it is no earlier result")
    add("--urdf", type=Path, metavar="FILE", help=_URDF)


def _report(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--out", type=Path, metavar="FILE", help="where to write it (default: beside the bag)")
    add("--picture", type=Path, metavar="PNG", help="also save a picture; needs Chromium")
    _model(command)


def _finite(text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number")


def _positive(text: str) -> float:
    if (number := _finite(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return number
