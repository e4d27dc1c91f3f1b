"""Choose and claim a run's folder. An earlier run is never overwritten unasked."""

import os
import re
import shutil
import time
from pathlib import Path

from sb60_core.errors import InputError

# What a run or an ablation writes. Anything else in the folder is the user's, and stays.
ABLATION_FOLDERS = ("full", "planner_only", "barrier_only", "neither")
DRAWN_BOOM = "drawn_boom.yaml"  # what was identified before the run; its page lies beside it
_RUN_PART = re.compile(
    rf"bag|setup_\d+|summary\.json|holes\.csv|report\.html|drawn_boom(\.yaml|(-\w+)?\.html)|"
    rf"journal\.jsonl|drilled\.xml|{'|'.join(ABLATION_FOLDERS)}"
)


def check_folder(out: Path | None, overwrite: bool) -> None:
    """Refuse `out` before time goes into planning."""
    if out is None:
        return
    try:
        nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
        if not nearest.is_dir():
            raise InputError(f"{out}: cannot be a run's folder, since {nearest} is a file")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{out}: cannot be a run's folder, since {nearest} is read-only")
        if (parts := _run_parts(out)) and not overwrite:
            raise InputError(
                f"{out} already holds a run ({', '.join(part.name for part in parts)}); "
                "choose another --out, or add --overwrite"
            )
    except OSError as cause:
        raise InputError(f"{out}: cannot be a run's folder: {cause.strerror}") from None


def claim_folder(out: Path | None, overwrite: bool, job_name: str) -> Path:
    """Make the folder, or empty it of its run. Call this only once the job is accepted."""
    check_folder(out, overwrite)
    out = out or _fresh_folder(job_name)
    try:
        for part in _run_parts(out):
            if part.is_dir() and not part.is_symlink():
                shutil.rmtree(part)
            else:
                part.unlink()
        out.mkdir(parents=True, exist_ok=True)
    except OSError as cause:
        raise InputError(f"{out}: cannot be a run's folder: {cause.strerror}") from None
    return out


def _run_parts(out: Path) -> list[Path]:
    return sorted(part for part in out.glob("*") if _RUN_PART.fullmatch(part.name))


def _fresh_folder(job_name: str) -> Path:
    stem = re.sub(r"[^\w.-]", "_", job_name)[:80] + time.strftime("-%Y%m%d-%H%M%S")
    folder, number = Path("runs", stem), 1
    while folder.exists():
        number += 1
        folder = Path("runs", f"{stem}-{number}")
    return folder
