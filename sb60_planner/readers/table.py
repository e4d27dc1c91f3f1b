"""Read a table of lengths as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

from sb60_core.errors import InputError
from sb60_core.text_file import TextFile, may_be_thousands, parse_number, quoted
from sb60_planner.readers.titles import (
    METRES,
    RADIANS,
    Columns,
    completed_units,
    match_titles,
    split_title,
)
from sb60_planner.readers.workbook import Sheet

MAX_TITLE_ROWS = 100
SEPARATORS = ",;\t| "
_TOTAL = re.compile(r"((grand )?totals?|sum(me|ma)?|gesamt|yhteensä|average|mean):?", re.I)


@dataclass(frozen=True)
class Row:
    """The cells of the known columns."""

    line: int
    lengths: tuple[float, ...]  # m or rad, in the order asked for
    texts: dict[str, str]


@dataclass(frozen=True)
class _Header:
    separator: str
    line: int
    cells: list[str]
    indices: dict[str, list[int]]


def read_table(
    file: TextFile, lengths: Columns, texts: Columns, max_rows: int, angles: Collection[str] = ()
) -> tuple[list[Row], list[str]]:
    """The rows below the header, and notes. Columns of `lengths` are required, `texts` are not.

    Those of `lengths` that `angles` names are in degrees, unless they state another unit.
    """
    header = _find_header(file, lengths, texts)
    where = {name: indices[0] for name, indices in header.indices.items()}
    _refuse_rows_above(file, header, [where[name] for name in lengths])
    units = {name: split_title(header.cells[where[name]])[1] for name in lengths}
    records, notes = list(islice(_records(file, header), max_rows + 3)), []
    if records and (label := _total_label(records[-1][1], where.get("id"))):
        line, _ = records.pop()
        notes.append(
            f"Line {line} of {file.path.name}, '{label}', is taken as a total and skipped."
        )
    if records and (stated := _units_row(records[0][1], where, lengths)):
        units, records = units | stated, records[1:]
    units = completed_units(units, file.place(header.line), angles)
    if len(records) > max_rows:
        raise InputError(f"{file.path}: more rows than the limit of {max_rows:,}")
    if not records:
        raise InputError(f"{file.place(header.line)}: there are no rows below the header")
    numbers = _Numbers(file, [cells[where[name]] for _, cells in records for name in lengths])
    rows = [
        Row(
            line,
            tuple(numbers.in_si(line, name, cells[where[name]], units[name]) for name in lengths),
            {name: cells[where[name]] for name in texts if name in where},
        )
        for line, cells in records
    ]
    _refuse_commented_rows(file, records)
    return rows, notes


def _total_label(cells: list[str], id_column: int | None) -> str:
    """The word that marks a row of totals. A row with an id of its own is none."""
    if id_column is not None and cells[id_column]:
        cells = [cells[id_column]]
    label = next(filter(None, cells))
    return label if _TOTAL.fullmatch(label) else ""


def _refuse_rows_above(file: TextFile, header: _Header, columns: list[int]) -> None:
    """Sorting a sheet can push its header down among the data."""
    for line, cells in _title_rows(file, header.separator):
        filled = line < header.line and max(columns) < len(cells)
        if filled and all(parse_number(cells[index]) is not None for index in columns):
            raise InputError(
                f"{file.place(line)}: a row of numbers stands above the header, which is on line "
                f"{header.line}; move the header to the top"
            )


class _Numbers:
    """Turns cells into metres or radians, knowing which decimal marks the table is seen to use."""

    def __init__(self, file: TextFile, cells: list[str]) -> None:
        self.file = file
        endings = (re.search(r"([.,])\d+$", cell) for cell in cells if not may_be_thousands(cell))
        self.marks = {ending[1] for ending in endings if ending}
        if isinstance(file, Sheet):  # its numbers were stored, not typed
            self.marks.add(".")

    def in_si(self, line: int, column: str, cell: str, unit: str) -> float:
        start = f"{self.file.place(line)}: {column}"
        if not cell:
            raise InputError(f"{start} is empty")
        # Spreadsheets put an apostrophe before a number that is stored as text.
        number = parse_number(cell.removeprefix("'").removesuffix("°" * (unit == "deg")))
        if number is None:
            raise InputError(f"{start} must be a number, not {quoted(cell)}")
        # Thousands of metres or feet are no length on a face, so only small units leave doubt.
        if unit in ("cm", "mm") and may_be_thousands(cell) and self.marks != {cell[-4]}:
            raise InputError(
                f"{start} is {cell} {unit}, where '{cell[-4]}' could mark decimals or thousands; "
                "save the numbers without a thousands separator"
            )
        return number * (METRES | RADIANS)[unit]


def _rows(file: TextFile, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds anything, with the line on which it starts."""
    reader = csv.reader(io.StringIO(file.text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{file.place(line)}: not valid CSV ({error})") from None


def titles_found(file: TextFile, columns: Columns) -> set[str]:
    """Those of `columns` that the likeliest header has."""
    header = _likeliest_header(file, columns)
    return set(header.indices) if header else set()


def _likeliest_header(file: TextFile, columns: Columns) -> _Header | None:
    candidates = [
        _Header(separator, line, cells, match_titles(cells, columns))
        for separator in SEPARATORS
        for line, cells in _title_rows(file, separator)
    ]
    # A title or a comment may name the columns too, but it has words to spare.
    return max(
        candidates,
        key=lambda row: (len(row.indices), row.separator != " ", -row.line),
        default=None,
    )


def _find_header(file: TextFile, lengths: Columns, texts: Columns) -> _Header:
    if not (header := _likeliest_header(file, {**lengths, **texts})):
        raise InputError(f"{file.path}: the file is empty")
    wanted = f"the columns {', '.join(lengths)}"
    if not header.indices:
        raise InputError(f"{file.path}: no header with {wanted} in the first {MAX_TITLE_ROWS} rows")
    if missing := [name for name in lengths if name not in header.indices]:
        raise InputError(
            f"{file.place(header.line)}: the header lacks {', '.join(missing)}; it needs {wanted} "
            f"and has {quoted(', '.join(header.cells))}"
        )
    for name, indices in header.indices.items():
        if len(indices) > 1:
            titles = " and ".join(f"{i + 1} ({quoted(header.cells[i])})" for i in indices[:2])
            raise InputError(f"{file.place(header.line)}: columns {titles} both give {name}")
    return header


def _title_rows(file: TextFile, separator: str) -> Iterator[tuple[int, list[str]]]:
    try:
        yield from islice(_rows(file, separator), MAX_TITLE_ROWS)
    except InputError:
        return  # a wrong separator can open a quote that never closes


def _records(file: TextFile, header: _Header) -> Iterator[tuple[int, list[str]]]:
    """The rows of data, each as wide as the header."""
    width = len(header.cells)
    for line, cells in _rows(file, header.separator):
        if line <= header.line or cells == header.cells or _is_comment(cells) or _is_rule(cells):
            continue
        if any(cells[width:]):
            hint = "; with decimal commas, separate by semicolons" * (header.separator == ",")
            raise InputError(f"{file.place(line)}: {len(cells)} cells under {width} titles{hint}")
        if any(_holds_rows(cell, header) for cell in cells):
            raise InputError(f"{file.place(line)}: a quote opens here and takes in later rows")
        yield line, cells + [""] * (width - len(cells))


def _holds_rows(cell: str, header: _Header) -> bool:
    later_lines = cell.split("\n")[1:]
    return any(len(re.findall(r"\d+", line)) >= len(header.indices) for line in later_lines)


def _is_rule(cells: list[str]) -> bool:
    return not "".join(cells).strip("-–=:")


def _is_comment(cells: list[str]) -> bool:
    # '#7' may be an id when numbers follow it, and '#N/A' is a spreadsheet's error.
    if not cells[0].startswith("#") or re.fullmatch(r"#[A-Z][A-Z/0]+[!?]?", cells[0]):
        return False
    return all(parse_number(cell) is None for cell in cells[1:])


def _refuse_commented_rows(file: TextFile, records: list[tuple[int, list[str]]]) -> None:
    marked = [line for line, cells in records if cells[0].startswith("#")]
    if 0 < len(marked) < len(records):
        raise InputError(
            f"{file.place(marked[0])}: a row of numbers starts with '#', so it may be meant as "
            "a comment; delete the row or the '#'"
        )


def _units_row(cells: list[str], where: dict[str, int], lengths: Columns) -> dict[str, str] | None:
    parts = {name: split_title(cells[where[name]]) for name in lengths}
    units = {name: unit for name, (_, unit) in parts.items() if unit}
    return units if units and not any(rest for rest, _ in parts.values()) else None
