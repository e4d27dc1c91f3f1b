"""A scan's file while it is read, and what the readers of all formats share."""

import importlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from sb60_core.errors import InputError, how_to_install

MAX_POINTS = 30_000_000
PART = 250_000  # points that are handled at a time
_ENDS = 2**16  # bytes that are kept of each end


class Source:
    def __init__(self, path: Path) -> None:
        self.path, self.size = path, path.stat().st_size
        with path.open("rb") as file:
            self.head = file.read(_ENDS)
            file.seek(max(self.size - _ENDS, 0))
            self.tail = file.read(_ENDS)
        self.notes: list[str] = []
        self.triangles: NDArray[np.int64] | None = None
        self.single = False  # whether the file holds its points in single precision

    def refuse(self, cause: str, line: int = 0) -> NoReturn:
        place = f"{self.path}, line {line}" if line else self.path
        raise InputError(f"{place}: {cause}") from None

    def cut_short(self, where: str, line: int = 0) -> NoReturn:
        self.refuse(f"the scan is cut short: it ends {where}; copy or export it again", line)

    def check_count(self, count: int) -> None:
        if count > MAX_POINTS:
            self.refuse(
                f"the scan is over the limit of {MAX_POINTS:,} points; cut the heading out of it"
            )

    def check_whole(self, found: int, stated: int, what: str = "points") -> None:
        if found < stated:
            self.cut_short(f"after {max(found, 0):,} of its {stated:,} {what}")

    def library(self, name: str) -> ModuleType:
        try:
            return importlib.import_module(name)
        except ImportError:
            self.refuse(f"this format needs {name.partition('.')[0]}; {how_to_install('scans')}")

    @contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """The libraries raise errors of every class on a damaged file."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            self.refuse(f"this is no {kind} file, or a damaged one ({cause})")


class Uncommented(io.BufferedReader):
    """A file without the comments of its header, which the libraries take for UTF-8."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))

    def readline(self, size: int | None = -1, /) -> bytes:
        while (line := super().readline(size)).startswith((b"#", b"comment", b"obj_info")):
            pass
        return line


def in_parts(rows: np.ndarray) -> Iterator[np.ndarray]:
    """Views of `rows`, so that what is computed from them stays small."""
    return (rows[start : start + PART] for start in range(0, len(rows), PART))
