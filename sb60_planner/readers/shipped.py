"""Find a job by its path, or among the shipped ones by its name."""

from pathlib import Path

from sb60_core.errors import InputError, unknown
from sb60_core.resources import config_dir


def shipped_names(kind: str) -> list[str]:
    """The names of the shipped jobs of a kind, 'tour' or 'plan'."""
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
