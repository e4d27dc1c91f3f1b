"""The titles of a table's columns, and the units that they state."""

import math
import re
from collections.abc import Collection, Mapping

from sb60_core.errors import InputError

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
RADIANS = {"deg": math.pi / 180, "gon": math.pi / 200, "rad": 1.0}
_UNIT_WORDS = {"metres": "m", "meters": "m", "feet": "ft", "degrees": "deg", "radians": "rad"}

Columns = Mapping[str, tuple[str, ...]]  # each column, and the other titles that it may have


def split_title(cell: str) -> tuple[str, str]:
    """'End X (mm)' gives ('endx', 'mm')."""
    words = re.findall(r"[^\W_]+", re.sub("[°º]", " deg", cell.lower()))
    unit = _UNIT_WORDS.get(words[-1], words[-1]) if words else ""
    return ("".join(words[:-1]), unit) if unit in METRES | RADIANS else ("".join(words), "")


def match_titles(cells: list[str], columns: Columns) -> dict[str, list[int]]:
    """Where each column stands. Its own name wins over its other titles."""
    titles = [split_title(cell)[0] for cell in cells[:1000]]
    found = {}
    for name, others in columns.items():
        for spelling in (name, *others):
            if (wanted := spelling.replace("_", "")) in titles:
                found[name] = [i for i, title in enumerate(titles) if title == wanted]
                break
    return found


def completed_units(
    units: dict[str, str], place: str, angles: Collection[str] = ()
) -> dict[str, str]:
    """A length that states no unit is in metres, unless another's unit leaves that in doubt."""
    for name, unit in units.items():
        if unit in (METRES if name in angles else RADIANS):
            raise InputError(f"{place}: {name} cannot be in {unit}")
    bare = [name for name, unit in units.items() if not unit and name not in angles]
    if bare and (others := sorted(set(units.values()) - {"", "m", *RADIANS})):
        raise InputError(
            f"{place}: some lengths are in {others[0]}, but no unit is given for "
            f"{', '.join(bare)}; give each its unit, as in '{bare[0]} ({others[0]})'"
        )
    return {name: unit or ("deg" if name in angles else "m") for name, unit in units.items()}
