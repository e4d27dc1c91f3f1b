"""A round's journal: a line for each hole as it ends. It is on disk before any boom moves on.

A resumed run also writes to the journal of the round's first run, so that resuming any of its
folders drills no hole twice.
"""

import json
import os
import time
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from sb60_core.errors import InputError, Sb60Error
from sb60_description.steps import DRILLED, FAILED, LEFT
from sb60_description.tunnel import Hole

JOURNAL = "journal.jsonl"
_SAME_PLACE = 0.002  # m


@dataclass(frozen=True)
class Entry:
    hole: str
    status: str  # DRILLED, FAILED or LEFT
    boom: str
    cause: str
    collar: tuple[float, ...]  # in the tunnel frame, as is the end
    end: tuple[float, ...]
    began: float  # s since 1970; the simulated seconds of a run count from its start
    ended: float


class Journal:
    """The one in `folder`. `entries` has each hole's last, and a drilled hole stays drilled."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / JOURNAL
        self._head, entries = _read(self._file)
        self._files = [self._file]
        if first := self._head.get("first"):
            with suppress(InputError):  # its lines were copied when this run began
                head, others = _read(Path(first))
                if head["round"] == self._head["round"] and not self._file.samefile(first):
                    self._files.append(Path(first))
                    entries = others + entries
        self.entries: dict[str, Entry] = {}
        for entry in entries:
            self._keep(entry)

    @classmethod
    def begin(cls, folder: Path, earlier: "Journal | None" = None) -> "Journal":
        head = {"round": uuid.uuid4().hex}
        if earlier:
            head = {"round": earlier._head["round"], "first": str(earlier._files[-1].absolute())}
        lines = [head, *map(asdict, earlier.entries.values() if earlier else ())]
        _write(folder / JOURNAL, lines)
        return cls(folder)

    @classmethod
    def of_run(cls, folder: Path) -> "Journal":
        return cls(folder) if (folder / JOURNAL).exists() else cls.begin(folder)

    @property
    def clock(self) -> float:
        """A time for the start of a set-up, which is after all entries."""
        return max([time.time(), *(entry.ended for entry in self.entries.values())])

    def add(self, entry: Entry) -> None:
        self._keep(entry)
        for file in self._files:
            _write(file, [asdict(entry)])

    def drilled(self, holes: Sequence[Hole]) -> tuple[str, ...]:
        """The ids of those that are drilled. Refused if the journal is that of another plan."""
        ends = {hole.id: hole.end for hole in holes}
        done = [entry for entry in self.entries.values() if entry.status == DRILLED]
        for entry in done:
            if entry.hole not in ends:
                raise InputError(f"{self._file}: hole {entry.hole} is not in this plan")
            if (way := np.linalg.norm(ends[entry.hole] - entry.end)) > _SAME_PLACE:
                raise InputError(
                    f"{self._file}: hole {entry.hole} ends {way:.3f} m from this plan's; "
                    "resume with the plan and the options of that run"
                )
        return tuple(entry.hole for entry in done)

    def _keep(self, entry: Entry) -> None:
        if entry.hole not in self.entries or self.entries[entry.hole].status != DRILLED:
            self.entries[entry.hole] = entry


def _read(file: Path) -> tuple[dict[str, str], list[Entry]]:
    try:
        lines = file.read_text(encoding="utf-8-sig", errors="replace").split("\n")
    except OSError as cause:
        raise InputError(f"{file}: no journal of a round can be read: {cause.strerror}") from None
    head, entries = dict[str, str](), []
    for number, line in enumerate(lines, 1):
        try:
            if line.strip() and head:
                entries.append(_entry(json.loads(line)))
            elif line.strip():
                head = {key: str(value) for key, value in json.loads(line).items()}
                head["round"]
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            if number < len(lines):  # a kill may cut the last line short
                raise InputError(f"{file}, line {number}: not a line of a journal") from None
    if "round" not in head:
        raise InputError(f"{file}: not the journal of a round")
    return head, entries


def _entry(data: dict) -> Entry:
    collar, end = (tuple(map(float, data[key])) for key in ("collar", "end"))
    times = float(data["began"]), float(data["ended"])
    is_sound = len(collar) == len(end) == 3 and np.isfinite([*collar, *end]).all()
    if not is_sound or data["status"] not in (DRILLED, FAILED, LEFT):
        raise ValueError
    if not all(0 <= each < 2e11 for each in times):
        raise ValueError
    words = (str(data[key]) for key in ("hole", "status", "boom", "cause"))
    return Entry(next(words), next(words), next(words), next(words), collar, end, *times)


def _write(file: Path, lines: Iterable[dict]) -> None:
    try:
        with file.open("a+b") as stream:
            stream.seek(0)
            rest = (text := stream.read()).rpartition(b"\n")[2]
            try:
                stream.write(b"\n" if rest and json.loads(rest) else b"")
            except ValueError:  # what a kill cut short
                stream.truncate(len(text) - len(rest))
            stream.write("".join(json.dumps(line) + "\n" for line in lines).encode())
            stream.flush()
            os.fsync(stream.fileno())
    except OSError as cause:
        raise Sb60Error(f"cannot write {file}: {cause.strerror}") from None
