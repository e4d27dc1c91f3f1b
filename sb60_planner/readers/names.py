"""The rules for target names and hole ids."""

from collections.abc import Iterable
from pathlib import Path

from sb60_core.errors import InputError
from sb60_core.text_file import quoted

MAX_NAME_LENGTH = 200


def check_names(path: Path, kind: str, names: Iterable[tuple[int, str]]) -> None:
    """Each name, given with its line, must be one short line of text that no other repeats."""
    lines: dict[str, int] = {}
    for line, name in names:
        start = f"{path}, line {line}: the {kind}"
        if not name:
            raise InputError(f"{start} is empty")
        if len(name) > MAX_NAME_LENGTH:
            raise InputError(f"{start} is over the limit of {MAX_NAME_LENGTH} characters")
        if not name.isprintable():
            raise InputError(f"{start} {quoted(name)} holds a line break or a control character")
        if name in lines:
            raise InputError(f"{start} '{name}' is a duplicate; line {lines[name]} has it too")
        lines[name] = line
