"""The launch file's arguments, and the `sb60` command line that they stand for."""

from dataclasses import dataclass
from pathlib import Path

from sb60_bringup.cli import METHOD_CHOICES

_SWITCH = ["true", "false"]


@dataclass(frozen=True)
class Argument:
    about: str
    default: str = ""  # empty leaves the choice to the command line
    choices: list[str] | None = None


_OF_ANY_JOB = {
    "out": Argument("The run's folder; a new one under runs/ if empty"),
    "overwrite": Argument("Replace a run that is in `out`", "false", _SWITCH),
    "speed": Argument(
        "1 for the wall clock, else lockstep at up to this many times real time", "1"
    ),
    **{
        name: Argument(f"{about[0].upper()}{about[1:]}; {choices[0]} if empty", "", ["", *choices])
        for name, (choices, about) in METHOD_CHOICES.items()
    },
    "hold": Argument("Seconds at each target; 3 if empty"),
    "seed": Argument("Of the search and the plant's gains"),
    "urdf": Argument("A URDF file in place of the shipped one"),
    "params": Argument("A YAML file of parameters"),
}
_OF_A_ROUND = {
    "outline": Argument("Rounds: a CSV file of a convex outline's y and z"),
    "carrier": Argument("Rounds: set-ups as 'X Y YAW; X Y YAW', in metres and degrees"),
    "keep_order": Argument("Rounds: drill in the order of the file", "false", _SWITCH),
    "skip_unreachable": Argument("Rounds: drill the rest if some are too far", "false", _SWITCH),
    "drive": Argument("Rounds: the drive in the file's frame, as an axis such as -y, or degrees"),
    "origin": Argument("Rounds: 'X Y Z' where the floor meets the face's centreline"),
}
ARGUMENTS = {
    "tour": Argument("A shipped tour's name, or a YAML file", "task2"),
    "round": Argument("A shipped drill plan's name, or a CSV or IREDES file; wins over `tour`"),
    "rviz": Argument("Start RViz 2, where it is installed and has a display", "true", _SWITCH),
    "record": Argument("Write the bag, the summary and the report", "true", _SWITCH),
    "namespace": Argument("Of every node and topic"),
    **_OF_ANY_JOB,
    **_OF_A_ROUND,
}


def command_line(values: dict[str, str], unrecorded_out: Path) -> list[str]:
    """The arguments of `sb60`. A run that is not recorded leaves `out` alone."""
    if values["record"] == "false":
        values = values | {"out": str(unrecorded_out)}
    kind = "round" if values["round"] else "tour"
    words = [kind, values[kind]]
    for name, argument in (_OF_ANY_JOB | _OF_A_ROUND).items():
        flag, value = "--" + name.replace("_", "-"), values[name]
        if value == argument.default:
            continue
        if argument.choices == _SWITCH:
            words.append(flag)
        elif name in ("carrier", "origin"):
            for numbers in filter(str.strip, value.split(";")):
                words += [flag, *numbers.replace(",", " ").split()]
        else:
            words.append(f"{flag}={value}")
    return words
