"""sb60_launch_step: what the launch file runs before and after the nodes.

sb60_launch_step plan STAGE true|false tour|round ARGUMENTS...   (true: with a recorder)
sb60_launch_step conclude STAGE INTERRUPTION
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
        return 1


def _run(words: list[str]) -> int:
    # These take seconds to import, and Ctrl-C in that time should give no traceback.
    from sb60_bringup.commands import conclude
    from sb60_bringup.request import prepare
    from sb60_bringup.staging import recorded_digests, store_job, stored_job

    match words:
        case ["plan", folder, record, *argv]:
            arguments = build_parser().parse_args(argv)
            options = {"speed": arguments.speed or 1.0, "await_recorder": record == "true"}
            store_job(Stage(Path(folder)), prepare(arguments), **options)
            return 0
        case ["conclude", folder, interruption]:
            job = stored_job(Stage(Path(folder)))
            return conclude(job, recorded_digests(job), interruption)
    print(__doc__, file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
