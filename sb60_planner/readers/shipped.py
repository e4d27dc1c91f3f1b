"""Find a job by its path, or among the shipped ones by its name."""

import os
from pathlib import Path

from sb60_core.errors import InputError, unknown
from sb60_core.resources import config_dir


def shipped_names(kind: str) -> list[str]:
    """The names of the shipped jobs of a kind, 'tour', 'plan' or 'scan'."""
    return sorted({path.stem for path in (config_dir() / f"{kind}s").glob("*.*")})


def locate(name_or_path: str | Path, *kinds: str) -> Path:
    """A file wins over a shipped name. A folder does not, since a run may bear its job's name."""
    text = str(name_or_path)
    try:
        path = Path(text).expanduser()
        if path.exists() and not path.is_dir():
            return path
    except (OSError, RuntimeError) as error:
        raise InputError(f"{text}: cannot be read ({error})") from None
    # Both kinds are searched, so that the reader can point to the right command.
    for folder in ("tours", "plans"):
        for job in sorted((config_dir() / folder).glob("*.*")):
            if text.lower() in (job.stem.lower(), job.name.lower()):
                return job
    names = [name for kind in kinds for name in shipped_names(kind)]
    cause = "this is a folder" if text and path.is_dir() else "no such file"
    raise InputError(f"{text}: {cause}, and an {unknown(' or '.join(kinds), path.stem, names)}")


def locate_scan(name_or_path: str | Path) -> Path:
    """Shipped scans bear the names of their plans, so they are looked up apart."""
    path = Path(os.path.expanduser(name_or_path))  # noqa: PTH111, for it never raises
    if path.is_file():
        return path
    for scan in (config_dir() / "scans").glob("*.*"):
        if str(name_or_path).lower() in (scan.stem.lower(), scan.name.lower()):
            return scan
    cause = "this is a folder or a pipe, not a file" if path.exists() else "no such file"
    raise InputError(f"{name_or_path}: {cause}; shipped scans: {', '.join(shipped_names('scan'))}")
