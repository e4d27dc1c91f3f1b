"""Read the messages of a bag, MCAP or SQLite, as far as its files are whole.

The index and metadata.yaml are never used: a recorder that was killed leaves neither, and the
readers of `rosbags` refuse such a bag.
"""

import io
import re
import sqlite3
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from struct import Struct, unpack_from
from struct import error as StructError
from typing import BinaryIO

import lz4.frame
import zstandard

from sb60_analysis.bags.mcap_format import MAGIC, MESSAGE_HEAD, RECORD_HEAD_SIZE, Op
from sb60_core.errors import InputError

Entry = tuple[str, int, bytes]  # topic, time of recording in ns, serialised message
Choice = Callable[[str, str], bool]  # by topic and type

_STORAGE = re.compile(r".*\.(mcap|db3)(\.zstd)?$")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_SQLITE_MAGIC = b"SQLite format 3\0"
_RECORD = Struct("<BQ")
_MESSAGE = Struct("<H4xQ")
_DAMAGE = (StructError, zstandard.ZstdError, RuntimeError, ValueError, KeyError, sqlite3.Error)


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
        for path in self.files:
            try:
                for topic, stamp, data in self._file(path, wanted):
                    yield topic, stamp, _unzip(data) if data[:4] == _ZSTD_MAGIC else data
            except _DAMAGE:
                self.cut_short = True
            except OSError as cause:
                raise InputError(f"{path}: {cause.strerror}") from None

    def _file(self, path: Path, wanted: Choice) -> Iterator[Entry]:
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
                yield from _McapScan(self.types, wanted).file(file)
            elif start == _SQLITE_MAGIC:
                yield from self._sqlite(path, wanted)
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


class _McapScan:
    """Walks an MCAP file from its start. Raises ValueError where it ends early or is damaged."""

    def __init__(self, types: dict[str, str], wanted: Choice) -> None:
        self._types, self._wanted = types, wanted
        self._schemas: dict[int, str] = {}
        self._topics: dict[int, str] = {}  # of the wanted channels

    def file(self, file: BinaryIO) -> Iterator[Entry]:
        start = file.tell()
        size = file.seek(0, io.SEEK_END)
        file.seek(start)
        while True:
            op, length = _RECORD.unpack(head := file.read(RECORD_HEAD_SIZE))
            body = file.read(min(length, size))
            if op in (Op.DATA_END, Op.FOOTER):
                return
            if not op:
                raise ValueError("zeros, as a power cut leaves them")
            yield from self._records(_chunk(body, length) if op == Op.CHUNK else head + body)

    def _records(self, data: bytes) -> Iterator[Entry]:
        at, size, topics, message = 0, len(data), self._topics, int(Op.MESSAGE)
        while at < size:
            op, length = _RECORD.unpack_from(data, at)
            body = at + RECORD_HEAD_SIZE
            if body + length > size:
                raise ValueError("half a record")
            if op == message:
                channel, stamp = _MESSAGE.unpack_from(data, body)
                if channel in topics:
                    yield topics[channel], stamp, data[at + MESSAGE_HEAD.itemsize : body + length]
            elif op == Op.SCHEMA:
                self._schemas[unpack_from("<H", data, body)[0]] = _text(data, body + 2)
            elif op == Op.CHANNEL:
                channel, schema = unpack_from("<HH", data, body)
                topic = _text(data, body + 4)
                self._types[topic] = self._schemas.get(schema, "")
                if self._wanted(topic, self._types[topic]):
                    topics[channel] = topic
            at = body + length


def _chunk(body: bytes, length: int) -> bytes:
    """The records in a chunk; of a cut chunk, as many bytes as can be had."""
    (checksum,) = unpack_from("<I", body, 24)
    compression = _text(body, 28)
    start = 32 + len(compression) + 8
    data = body[start : start + unpack_from("<Q", body, start - 8)[0]]
    if compression:
        data = {"zstd": _unzip, "lz4": lz4.frame.LZ4FrameDecompressor().decompress}[compression](
            data
        )
    if checksum and len(body) == length and zlib.crc32(data) != checksum:
        raise ValueError("a chunk fails its checksum")
    return data


def _unzip(data: bytes) -> bytes:
    return zstandard.ZstdDecompressor().decompressobj().decompress(data)


def _text(data: bytes, at: int) -> str:
    return data[at + 4 : at + 4 + unpack_from("<I", data, at)[0]].decode()
