"""sb60_launch_step: what the launch file runs before and after the nodes.

sb60_launch_step plan STAGE true|false tour|round ARGUMENTS... [--ros-args ...]
sb60_launch_step conclude STAGE INTERRUPTION

With `true`, the job is planned for a recorder.
"""

import sys
from pathlib import Path

from sb60_bringup.cli import build_parser
from sb60_bringup.nodes import Stage
from sb60_core.errors import Sb60Error


def main() -> int:
    try:
        return _run(sys.argv[1:])
    except Sb60Error as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("sb60: interrupted", file=sys.stderr)
        return 1


def _run(words: list[str]) -> int:
    # These take seconds to import, and Ctrl-C in that time should give no traceback.
    from sb60_bringup.commands import conclude
    from sb60_bringup.staging import recorded_digests, stored_job

    match words:
        case ["plan", folder, record, *argv]:
            _plan(Stage(Path(folder)), record == "true", argv)
            return 0
        case ["conclude", folder, interruption]:
            job = stored_job(Stage(Path(folder)))
            return conclude(job, recorded_digests(job), interruption)
    print(__doc__, file=sys.stderr)
    return 2


def _plan(stage: Stage, records: bool, argv: list[str]) -> None:
    from sb60_bringup.request import prepare
    from sb60_bringup.staging import check_pace, store_job

    split = [*argv, "--ros-args"].index("--ros-args")
    arguments, inherited = build_parser().parse_args(argv[:split]), None
    if {"-p", "--param", "--params-file"} & {*argv[split:]}:
        from sb60_bringup.inherited import inherit

        inherited = inherit(argv[split:], arguments, stage)
    speed = arguments.speed or 1.0
    check_pace(speed, arguments.sim)
    job = prepare(arguments)
    store_job(stage, job, inherited, arguments.sim, speed=speed, await_recorder=records)


if __name__ == "__main__":
    from sb60_bringup.entry import launch_step

    sys.exit(launch_step())
