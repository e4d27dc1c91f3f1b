"""The launch file's arguments, and the `sb60` command line that they stand for.

Each option of `sb60 tour` and `sb60 round` is an argument: `--keep-order` is `keep_order:=true`,
and `--no-sim` is `sim:=false`.
"""

from argparse import Action
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sb60_bringup.cli import build_parser
from sb60_core.errors import InputError

# What launch conditions, YAML and Python's `str` make of a switch, in any case.
_SPELLINGS = {"true": ("true", "1", "yes", "y", "on"), "false": ("false", "0", "no", "n", "off")}


@dataclass(frozen=True)
class Argument:
    about: str
    default: str = ""  # empty leaves the choice to the command line
    choices: list[str] | None = None
    flag: str = ""  # of `sb60`
    splits: bool = False  # it takes several numbers; a semicolon repeats the flag

    @property
    def is_switch(self) -> bool:
        return self.default in _SPELLINGS


def _options_of(command: str) -> dict[str, Action]:
    (commands,) = (action for action in build_parser()._actions if action.dest == "command")
    assert isinstance(commands.choices, dict)
    return {a.option_strings[-1]: a for a in commands.choices[command]._actions if a.option_strings}


def _job_arguments() -> Iterator[tuple[str, Argument]]:
    of_tours, of_rounds = _options_of("tour"), _options_of("round")
    for flag, option in (of_tours | of_rounds).items():
        if flag in ("--help", "--ros"):
            continue
        about = f"{flag} {_form(option)}".strip() + f": {option.help}"
        about = about if flag in of_tours else f"Rounds, {about}"
        name = flag.removeprefix("--").removeprefix("no-").replace("-", "_")
        if flag.startswith("--no-"):
            yield name, Argument(f"false for {about}", "true", flag=flag)
        elif option.nargs == 0:
            yield name, Argument(about, "false", flag=flag)
        else:
            choices = ["", *option.choices] if option.choices else None
            yield name, Argument(about, "", choices, flag, isinstance(option.nargs, int))


def _form(option: Action) -> str:
    return " ".join(option.metavar) if isinstance(option.metavar, tuple) else option.metavar or ""


ARGUMENTS = {
    "tour": Argument("A shipped tour's name, or a YAML file", "task2"),
    "round": Argument("A shipped drill plan's name, or a file; wins over `tour`"),
    "rviz": Argument("Start RViz 2, where it is installed and has a display", "true"),
    "record": Argument("Write the bag, the summary and the report", "true"),
    "namespace": Argument("Of every node and topic, below any that was pushed"),
    "end_launch": Argument("Once the job is over, end a launch that includes this one", "false"),
    **dict(_job_arguments()),
}


def plain_values(given: dict[str, str]) -> dict[str, str]:
    """A value for each argument, with every switch as `true` or `false`."""
    values = {}
    for name, argument in ARGUMENTS.items():
        value = given.get(name) or argument.default
        values[name] = _switch(name, value) if argument.is_switch else value
    return values


def _switch(name: str, value: str) -> str:
    for meaning, spellings in _SPELLINGS.items():
        if value.strip().lower() in spellings:
            return meaning
    raise InputError(f"{name} must be true or false, not '{value}'")


def command_line(values: dict[str, str], unrecorded_out: Path) -> list[str]:
    """The arguments of `sb60`. A run that is not recorded leaves `out` alone."""
    values = plain_values(values)
    if values["record"] == "false":
        values["out"] = str(unrecorded_out)
    kind = "round" if values["round"] else "tour"
    words = [kind, values[kind]]
    for name, argument in ARGUMENTS.items():
        if not argument.flag or (value := values[name]) == argument.default:
            continue
        if argument.is_switch:
            words.append(argument.flag)
        elif argument.splits:
            for numbers in filter(str.strip, value.split(";")):
                words += [argument.flag, *numbers.replace(",", " ").split()]
        else:
            words.append(f"{argument.flag}={value}")
    return words
