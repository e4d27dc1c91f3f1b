"""`sb60 identify`."""

from argparse import Namespace
from pathlib import Path

from sb60_analysis.identify.files import IDENTIFIED, check_files, write_files
from sb60_analysis.identify.log import read_log
from sb60_analysis.identify.page import identification_text
from sb60_analysis.identify.result import Identification
from sb60_analysis.report.run_folder import find_bags
from sb60_core.errors import InputError
from sb60_description.rig import Rig


def identify(arguments: Namespace) -> int:
    """1 if a joint is left out, and 2 if all are."""
    path = Path(arguments.job)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if not (bags := find_bags(path)):
        raise InputError(f"{path}: is neither a run's folder nor a bag (no .mcap or .db3 file)")
    out = arguments.out or (path if path.is_dir() else path.parent) / IDENTIFIED
    check_files(out, arguments.overwrite)
    log, boom = read_log(bags, Rig.load(arguments.urdf)[0] if arguments.urdf else None)
    check_files(out, arguments.overwrite, Rig(boom).labels)
    logs = [(log, boom), *(read_log(bags, other) for other in boom.booms[1:])]
    booms = [Identification.of(*each) for each in logs]
    written = write_files(booms, out, path.resolve().name)
    lines = [text for found in booms for text in (identification_text(found), "")]
    lines += [f"{label}: {at}" for label, at in written.items()]
    if not any(found.section for found in booms):
        raise InputError(f"{path}: " + "\n".join(lines).rstrip())
    print("\n".join(lines))
    return int(any(found.refused for found in booms))
