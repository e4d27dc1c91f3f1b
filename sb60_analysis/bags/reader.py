"""Read the messages of a bag, MCAP or SQLite, as far as its files are whole.

The index and metadata.yaml are never used: a recorder that was killed leaves neither, and the
readers of `rosbags` refuse such a bag.
"""

import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import zstandard

from sb60_analysis.bags.blocks import Block, Entry, bytes_at, gathered
from sb60_analysis.bags.mcap_format import MAGIC
from sb60_analysis.bags.mcap_reader import DAMAGE, Choice, McapScan, unzip
from sb60_core.errors import InputError

_STORAGE = re.compile(r".*\.(mcap|db3)(\.zstd)?$")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_SQLITE_MAGIC = b"SQLite format 3\0"


def storage_files(path: Path) -> list[Path]:
    """The files of the bag at `path`, in the order of recording. Empty if it is no bag."""
    if path.name == "metadata.yaml":
        path = path.parent
    files = path.iterdir() if path.is_dir() else [path]
    found = [file for file in files if _STORAGE.match(file.name) and file.is_file()]
    # A compressed twin of a plain file is one that the recorder did not finish.
    found = [file for file in found if file.with_suffix("") not in found]
    return sorted(found, key=lambda file: [*map(int, re.findall(r"\d+", file.name))])


class BagReader:
    def __init__(self, path: Path) -> None:
        self.files = storage_files(path)
        if not self.files:
            raise InputError(f"{path}: found no bag here (no .mcap or .db3 file)")
        self.types: dict[str, str] = {}  # of each topic met so far
        self.cut_short = False  # known once `messages` has run to its end

    def messages(self, wanted: Choice) -> Iterator[Entry]:
        """In the order of the files, which is that of recording."""
        for block in self.blocks(wanted):
            yield from block.entries()

    def blocks(self, wanted: Choice) -> Iterator[Block]:
        """The same messages in bulk."""
        for path in self.files:
            try:
                for block in filter(len, self._file(path, wanted)):
                    yield from _unzipped(block)
            except (*DAMAGE, sqlite3.Error):
                self.cut_short = True
            except OSError as cause:
                raise InputError(f"{path}: {cause.strerror}") from None

    def _file(self, path: Path, wanted: Choice) -> Iterator[Block]:
        with path.open("rb") as file:
            start = file.read(len(_SQLITE_MAGIC))
            if start.startswith(_ZSTD_MAGIC):
                file.seek(0)
                with tempfile.TemporaryDirectory(prefix="sb60-") as folder:
                    with (Path(folder) / path.stem).open("wb") as plain:
                        zstandard.ZstdDecompressor().copy_stream(file, plain)
                    yield from self._file(Path(folder) / path.stem, wanted)
            elif start.startswith(MAGIC):
                file.seek(len(MAGIC))
                yield from McapScan(self.types, wanted).blocks(file)
            elif start == _SQLITE_MAGIC:
                yield from gathered(self._sqlite(path, wanted))
            elif MAGIC.startswith(start):
                self.cut_short = True
            else:
                raise InputError(f"{path}: this is neither an MCAP nor an SQLite file")

    def _sqlite(self, path: Path, wanted: Choice) -> Iterator[Entry]:
        # Only a killed recorder leaves a write-ahead log; `immutable` would ignore it.
        killed = Path(f"{path}-wal").exists()
        self.cut_short |= killed
        address = f"{path.resolve().as_uri()}?{'mode=ro' if killed else 'immutable=1'}"
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # lets SQLite read a truncated file
            topics = database.execute("SELECT id, name, type FROM topics").fetchall()
            self.types |= {name: kind for _, name, kind in topics}
            names = {key: name for key, name, kind in topics if wanted(name, kind)}
            query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
            for key, stamp, data in database.execute(query):
                if key in names and data:
                    yield names[key], stamp, data


def _unzipped(block: Block) -> Iterator[Block]:
    """A recorder may compress each message by itself."""
    size = len(_ZSTD_MAGIC)
    firsts = bytes_at(block.data, block.starts[block.sizes >= size], size)
    if _ZSTD_MAGIC not in firsts.view(f"S{size}"):
        return iter([block])
    return gathered(
        (topic, stamp, unzip(data) if data.startswith(_ZSTD_MAGIC) else data)
        for topic, stamp, data in block.entries()
    )
