"""Read an Excel workbook's sheet as the CSV file that it would be saved as."""

import contextlib
import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from sb60_core.errors import InputError
from sb60_core.text_file import MEGABYTE, TextFile, plain_spaces, read_bytes

MAX_UNPACKED = 100 * MEGABYTE
MAX_ROWS, MAX_COLUMNS = 30_000, 200


@dataclass(frozen=True)
class Sheet(TextFile):
    """A line of the text is a row of the sheet."""

    name: str = ""

    def place(self, line: int) -> str:
        return f"{self.path}, sheet '{self.name}', row {line}"


def is_workbook(path: Path) -> bool:
    """Whether the file starts as an archive does. A pipe is left unread."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) == b"PK\x03\x04"
    return False


def read_sheet(path: Path, max_bytes: int, fitness: Callable[[TextFile], int]) -> Sheet:
    """The fittest of the visible sheets. Among equals, the one that was open when it was saved."""
    raw = read_bytes(path, max_bytes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions
            sheets = list(_sheets(path, raw))
        best = max(sheets, key=fitness)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises errors of every class on a damaged file
        raise InputError(
            f"{path}: this is no .xlsx workbook, or a damaged one ({error}); "
            "save it again as .xlsx or CSV"
        ) from None
    if len(sheets) == 1:
        return best
    rivals = [f"'{s.name}'" for s in sheets if s is not best and fitness(s) == fitness(best)]
    note = f"Sheet '{best.name}' of {path.name} was read."
    if rivals:
        note += f" To read {' or '.join(rivals)}, save the workbook with that sheet open."
    return Sheet(path, best.text, (note,), best.name)


def _sheets(path: Path, raw: bytes) -> Iterator[Sheet]:
    from openpyxl import load_workbook  # slow to import

    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MAX_UNPACKED:
        raise InputError(f"{path}: unpacked, it is over the limit of {MAX_UNPACKED // MEGABYTE} MB")
    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
    for sheet in sorted(book.worksheets, key=lambda sheet: sheet is not book.active):
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # some programs state them wrongly
            text = io.StringIO()
            writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
            for row in islice(sheet.iter_rows(), MAX_ROWS):
                writer.writerow(map(_shown, row[:MAX_COLUMNS]))
            yield Sheet(path, text.getvalue(), name=sheet.title)


def _shown(cell: Any) -> str:
    if cell.value is None:
        return ""
    if isinstance(cell.value, int | float) and float(cell.value).is_integer():
        width = len(cell.number_format) * (set(cell.number_format) == {"0"})
        return str(int(cell.value)).zfill(width)  # an id such as 007
    return " ".join(plain_spaces(str(cell.value)).splitlines())
