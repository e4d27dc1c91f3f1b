"""The errors that users see. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable


class Sb60Error(Exception):
    """Root of every error that this suite raises on purpose."""

    exit_status = 1


class InputError(Sb60Error):
    """A file, argument or message was refused. The text names the place and the cause."""

    exit_status = 2


class UnreachableError(InputError):
    """The boom cannot get to a target or a hole."""


def how_to_install(extra: str) -> str:
    """pip knows the name from the installed package, so this line works in any folder."""
    return f'install the extra with pip install "sb60_bringup[{extra}]"'


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, with the likeliest meaning and the valid choices."""
    valid = list(choices)
    close = difflib.get_close_matches(str(name), valid, n=1)
    hint = f" (did you mean '{close[0]}'?)" if close else ""
    return f"unknown {kind} '{name}'{hint}; valid choices: {', '.join(valid)}"
