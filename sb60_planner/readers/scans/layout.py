"""Find where x, y and z stand in a text scan, from its first lines."""

import csv
import re
from dataclasses import dataclass

from sb60_core.text_file import may_be_thousands, parse_number
from sb60_planner.readers.scans.source import Source
from sb60_planner.readers.titles import METRES, completed_units, match_titles, split_title

_SEPARATORS = (";", "\t", "|", None, ",")  # None is any run of spaces; a comma may be decimal
_TITLES = {
    "x": ("point_x", "points_0", "x_coord", "pos_x", "easting", "east", "e"),
    "y": ("point_y", "points_1", "y_coord", "pos_y", "northing", "north", "n"),
    "z": ("point_z", "points_2", "z_coord", "pos_z", "elevation", "elev", "height", "rl", "h"),
}
_NO_VALUE = re.compile(r"|[+-]?(nan(\(\w*\))?|inf(inity)?|1\.#\w+)|n/?a|null|none", re.I)
SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,5}[!?])")


@dataclass(frozen=True)
class Layout:
    skipped: int  # lines above the first point
    columns: tuple[int, ...]
    separator: str | None = None
    metres: tuple[float, ...] = (1.0, 1.0, 1.0)  # in each column's unit
    stated: int | None = None  # the number of points, where the file gives it


def split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip("\"'") for cell in line.split()]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in cells]


def coordinate(cell: str) -> float | None:
    """NaN where a scanner or a spreadsheet says that there is no value; None for other text."""
    if _NO_VALUE.fullmatch(cell) or SHEET_ERROR.fullmatch(cell):
        return float("nan")
    return parse_number(cell)


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "//", "%")) and not SHEET_ERROR.match(line.lstrip())


def find_layout(source: Source, lines: list[str]) -> Layout:
    separator = max(_SEPARATORS, key=lambda mark: len(_data_rows(lines, mark)))
    data = _data_rows(lines, separator)
    _refuse_two_axes(source, lines[: next(iter(data), len(lines))])
    if not data:
        if len(list(filter(str.strip, lines))) < 4:
            source.refuse("the scan is empty: it holds no row of three numbers")
        source.refuse("no row near its start holds three numbers; is it a scan?")
    first, rows = next(iter(data)), list(data.values())
    count = lines[first - 1].strip() if first else ""  # as Leica's PTS and CloudCompare write it
    stated = int(count) if count.isdecimal() else None
    for index in reversed(range(first + 1)):
        titles = _titles(lines[index], separator)
        if len(found := match_titles(titles, _TITLES)) == 3:
            columns = tuple(found[axis][0] for axis in "xyz")
            layout = Layout(index + 1, columns, separator, stated=stated)
            return _titled(source, lines, index, titles, layout)
    if separator == "," and len(rows[0]) >= 6 and not any("." in "".join(row) for row in rows):
        source.refuse("with decimal commas, separate by semicolons or spaces", first + 1)
    while first and re.match(r"(?i)\s*([+-]?\d+[.,]\d|[+-]?nan|[+-]?inf)", lines[first - 1]):
        first -= 1  # a damaged point is no title
    return Layout(first, _untitled(source, rows), separator, stated=stated)


def _refuse_two_axes(source: Source, lines: list[str]) -> None:
    """The third column of a sheet with x and y may be anything."""
    found = [match_titles(re.split(r"[\s,;|]+", line), _TITLES) for line in lines]
    if (best := max(found, key=len, default={})) and set(best) == {"x", "y"}:
        source.refuse("the header lacks z; title the columns x, y and z", found.index(best) + 1)


def _data_rows(lines: list[str], separator: str | None) -> dict[int, list[str]]:
    rows = {i: split(line, separator) for i, line in enumerate(lines) if not is_comment(line)}
    return {i: row for i, row in rows.items() if sum(map(_is_number, row[:20])) >= 3}


def _is_number(cell: str) -> bool:
    return bool(cell) and coordinate(cell) is not None


def _titles(line: str, separator: str | None) -> list[str]:
    line = line.lstrip("#/% ")
    if separator is None:  # a unit belongs to the title before it
        return re.split(r"[\s,;]+(?![\s(\[])", line.strip())
    return split(line, separator)


def _titled(
    source: Source, lines: list[str], index: int, titles: list[str], layout: Layout
) -> Layout:
    units = [split_title(titles[column])[1] for column in layout.columns]
    skipped, separator = layout.skipped, layout.separator
    below = [split_title(cell) for cell in split("".join(lines[skipped:][:1]), separator)]
    if len(below) > max(layout.columns) and all(below[c][1] for c in layout.columns):
        units, skipped = [below[column][1] for column in layout.columns], skipped + 1
    given = completed_units(
        dict(zip("xyz", units, strict=True)), f"{source.path}, line {index + 1}"
    )
    metres = tuple(METRES[unit] for unit in given.values())
    rows = _data_rows(lines, separator)
    for number, row in rows.items():
        if separator == "," and any(row[len(titles) :]) and "." not in "".join(row):
            cause = f"{len(row)} cells under {len(titles)} titles"
            source.refuse(f"{cause}; with decimal commas, separate by semicolons", number + 1)
    cells = [cell for row in rows.values() for c in layout.columns for cell in row[c : c + 1]]
    marked = [cell for cell in cells if re.search("[.,]", cell)]
    if min(metres) < 0.1 and marked and all(map(may_be_thousands, marked)):
        source.refuse(f"'{marked[0]}' could hold decimals or thousands; save it without separators")
    return Layout(skipped, layout.columns, separator, metres, layout.stated)


def _untitled(source: Source, rows: list[list[str]]) -> tuple[int, ...]:
    """The first three columns of numbers, unless the first of four counts the points."""
    width = max(map(len, rows))
    columns = [
        column
        for column in range(min(width, 20))
        if 2 * sum(_is_number(row[column]) for row in rows if column < len(row)) > len(rows)
    ]
    if len(columns) < 3:
        source.refuse("its numbers stand in no three columns; add a header with x, y and z")
    firsts = ["".join(row[columns[0] :][:1]) for row in rows]
    if len(columns) > 3 and all(map(str.isdecimal, firsts)) and len(set(firsts)) == len(rows) > 1:
        del columns[0]
    if columns[:3] != [0, 1, 2]:
        x, y, z = (column + 1 for column in columns[:3])
        source.notes.append(
            f"{source.path.name} has no header; columns {x}, {y} and {z} are taken as x, y and z."
        )
    return tuple(columns[:3])
