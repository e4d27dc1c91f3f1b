"""Rows of numbers: XYZ, CSV and PTS files, and the text forms of PLY and PCD.

NumPy parses a block at a time. Only the few lines round one that it refuses are read one by one.
"""

import csv
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TextIO

import numpy as np

from sb60_core.joints import Array
from sb60_core.text_file import marked_encoding, plain_spaces, quoted
from sb60_planner.readers.scans.layout import (
    SHEET_ERROR,
    Layout,
    coordinate,
    find_layout,
    is_comment,
    split,
)
from sb60_planner.readers.scans.source import Source

_BLOCK = 2**18  # characters
_FIRST_LINES, _FEW_LINES = 300, 20
_FORMATS = "PLY, PCD, LAS, LAZ, OBJ, STL, or rows of x, y and z"


def read_rows(source: Source) -> Iterator[Array]:
    with _open(source) as file:
        start = plain_spaces(file.read(_BLOCK)).rstrip("\0\x1a")
    if re.search("[\0-\x08]", start[:1000]):
        source.refuse(f"this is neither text nor a known format; a scan is {_FORMATS}")
    lines = [line[:2000] for line in start.split("\n")[:_FIRST_LINES]]
    layout, found = find_layout(source, lines), 0
    for part in _parts(source, layout, set(lines[: layout.skipped])):
        found += len(part)
        yield part * layout.metres
    source.check_whole(found, layout.stated or 0)


def read_body(source: Source, skipped: int, names: Sequence[str], count: int) -> Iterator[Array]:
    """The `count` points that follow a header, which gave the `names` of their columns."""
    layout, found = Layout(skipped, tuple(map(names.index, "xyz")), stated=count), 0
    for part in _parts(source, layout, set(), limit=count):
        found += len(part)
        yield part
    source.check_whole(found, count)


def _open(source: Source) -> TextIO:
    return source.path.open(encoding=marked_encoding(source.head) or "utf-8", errors="replace")


def _parts(
    source: Source, layout: Layout, titles: set[str], limit: int | None = None
) -> Iterator[Array]:
    with _open(source) as file:
        line = sum(1 for _ in islice(file, layout.skipped)) + 1
        before: list[str] = []
        while limit != 0 and (block := file.read(_BLOCK) + file.readline(_BLOCK)):
            block = block.rstrip("\0\x1a")
            lines = (block if block.isascii() else plain_spaces(block)).split("\n")
            if lines[-1].strip():
                _check_last(source, layout, [*before, *lines], line + len(lines) - 1)
            rows = lines if limit is None else list(islice(filter(str.strip, lines), limit))
            yield (part := _parse(source, layout, titles, rows, line))
            line, before = line + len(lines) - 1, lines[-50:-1]
            limit = limit and limit - len(part)


def _parse(source: Source, layout: Layout, titles: set[str], lines: list[str], first: int) -> Array:
    try:
        return _parse_quickly("\n".join(lines), layout)
    except ValueError:
        if len(lines) <= _FEW_LINES:
            return _parse_slowly(source, layout, titles, lines, first)
    step = len(lines) // _FEW_LINES + 1
    starts = range(0, len(lines), step)
    return np.vstack(
        [_parse(source, layout, titles, lines[i : i + step], first + i) for i in starts]
    )


def _parse_quickly(text: str, layout: Layout) -> Array:
    if "#" in text and (".#" in text or SHEET_ERROR.search(text)):
        raise ValueError("this '#' opens no comment")
    if layout.separator != ",":
        text = text.replace(",", ".")
    elif '"' in text:
        pieces = text.split('"')
        pieces[1::2] = [piece.replace(",", ".") for piece in pieces[1::2]]
        text = "".join(pieces)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a block that has no rows
        lines = text.replace('"', "").split("\n")
        return np.loadtxt(lines, delimiter=layout.separator, usecols=layout.columns, ndmin=2)


def _parse_slowly(
    source: Source, layout: Layout, titles: set[str], lines: list[str], first: int
) -> Array:
    points = []
    for number, line in enumerate(lines, first):
        if line in titles or is_comment(line) or not line.strip(' \t,;|"-=`'):
            continue
        try:
            cells = split(line, layout.separator)
        except csv.Error:
            cells = []
        if layout.stated and len(cells) == 1 and cells[0].isdecimal():
            continue  # the count of the points that follow
        if len(cells) <= max(layout.columns):
            source.refuse(f"expected x, y and z, not {quoted(line)}", number)
        points.append(point := [coordinate(cells[column]) for column in layout.columns])
        if None in point:
            axis = point.index(None)
            cell = quoted(cells[layout.columns[axis]])
            source.refuse(f"{'xyz'[axis]} must be a number, not {cell}", number)
    return np.array(points, float).reshape(-1, 3)


def _check_last(source: Source, layout: Layout, lines: list[str], number: int) -> None:
    """A last line that has no line end must be as complete as all those above it."""

    def extent(line: str) -> tuple[int, int]:
        cells = list(filter(None, split(line[:2000], layout.separator))) or [""]
        return len(cells), len(re.sub(r"^[+-]?\d*", "", cells[-1]))

    if is_comment(lines[-1]) or not re.search(r"\d|^\s*-$", lines[-1]):
        return
    above = [extent(line) for line in lines[-50:-1] if line.strip() and not is_comment(line)]
    cells, decimals = extent(lines[-1])
    fewer_cells = above and cells < min(above)[0]
    fewer_decimals = len(above) > 10 and len(set(above)) == 1 and (cells, decimals) < above[0]
    if fewer_cells or fewer_decimals:
        source.cut_short(f"inside this line, at {quoted(lines[-1])}", number)
