"""Walk an MCAP file from its start, without its index."""

import io
import zlib
from collections.abc import Callable, Iterator
from struct import Struct, unpack_from
from struct import error as StructError
from typing import BinaryIO

import lz4.frame
import numpy as np
import zstandard

from sb60_analysis.bags.blocks import BLOCK_BYTES, Block, bytes_at
from sb60_analysis.bags.mcap_format import MESSAGE_HEAD, RECORD_HEAD_SIZE, Op
from sb60_core.compiled import kernel

Choice = Callable[[str, str], bool]  # by topic and type

DAMAGE = (StructError, zstandard.ZstdError, RuntimeError, ValueError, KeyError)
_RECORD = Struct("<BQ")
_MESSAGE, _MESSAGE_HEAD_SIZE = int(Op.MESSAGE), MESSAGE_HEAD.itemsize
_LARGEST_TRUSTED = 2**26  # bytes that are set aside on the word of a chunk's head


class McapScan:
    """Where the file ends early or is damaged, it gives what came before and raises DAMAGE."""

    def __init__(self, types: dict[str, str], wanted: Choice) -> None:
        self._types, self._wanted = types, wanted
        self._schemas: dict[int, str] = {}
        self._topics: dict[int, str] = {}  # of the wanted channels
        self._is_wanted = np.zeros(2**16, bool)

    def blocks(self, file: BinaryIO) -> Iterator[Block]:
        for records in _runs_of_records(file):
            data = np.frombuffer(records, np.uint8)
            bounds = np.empty(len(data) // RECORD_HEAD_SIZE + 1, np.int64)
            bounds = bounds[: _find_records(data, bounds) + 1]
            starts, end = bounds[:-1], bounds[-1]
            ops = data[starts]
            for start in starts[(ops == Op.SCHEMA) | (ops == Op.CHANNEL)].tolist():
                try:
                    self._declare(records, start)
                except DAMAGE:
                    end = start
                    break
            yield self._block(records, starts[(ops == _MESSAGE) & (starts < end)])
            if end < len(records):
                raise ValueError("half a record")

    def _block(self, records: bytes, starts: np.ndarray) -> Block:
        heads = bytes_at(records, starts, _MESSAGE_HEAD_SIZE).view(MESSAGE_HEAD)[:, 0]
        sizes = heads["length"].astype(np.int64) + RECORD_HEAD_SIZE - _MESSAGE_HEAD_SIZE
        places = heads["channel"], heads["log_time"], starts + _MESSAGE_HEAD_SIZE, sizes
        return Block(records, self._topics, *places)[self._is_wanted[heads["channel"]]]

    def _declare(self, records: bytes, start: int) -> None:
        body = start + RECORD_HEAD_SIZE
        if records[start] == Op.SCHEMA:
            self._schemas[unpack_from("<H", records, body)[0]] = _text(records, body + 2)
            return
        channel, schema = unpack_from("<HH", records, body)
        topic = _text(records, body + 4)
        self._types[topic] = self._schemas.get(schema, "")
        if self._wanted(topic, self._types[topic]):
            self._topics[channel], self._is_wanted[channel] = topic, True


def unzip(data: bytes) -> bytes:
    """As much of a zstd frame as is there."""
    return zstandard.ZstdDecompressor().decompressobj().decompress(data)


def _runs_of_records(file: BinaryIO) -> Iterator[bytes]:
    """The contents of chunks and the records outside them, joined while they are small."""
    start = file.tell()
    size = file.seek(0, io.SEEK_END)
    file.seek(start)
    waiting, count = list[bytes](), 0
    try:
        while True:
            op, length = _RECORD.unpack(head := file.read(RECORD_HEAD_SIZE))
            body = file.read(min(length, size))
            if op in (Op.DATA_END, Op.FOOTER):
                break
            if not op:
                raise ValueError("zeros, as a power cut leaves them")
            if op != Op.MESSAGE_INDEX:
                waiting.append(_chunk(body, length) if op == Op.CHUNK else head + body)
                count += len(waiting[-1])
            if count >= BLOCK_BYTES:
                yield b"".join(waiting)
                waiting, count = [], 0
    except DAMAGE:
        yield b"".join(waiting)
        raise
    yield b"".join(waiting)


@kernel
def _find_records(data: np.ndarray, bounds: np.ndarray) -> int:
    """Count the whole records. `bounds` gets where each starts, and where the last ends."""
    count = at = bounds[0] = 0
    while at + RECORD_HEAD_SIZE <= len(data):
        length = np.int64(0)
        for byte in range(8):
            length |= np.int64(data[at + 1 + byte]) << (8 * byte)
        least = _MESSAGE_HEAD_SIZE - RECORD_HEAD_SIZE if data[at] == _MESSAGE else 0
        if not least <= length <= len(data) - at - RECORD_HEAD_SIZE:
            break
        count, at = count + 1, at + RECORD_HEAD_SIZE + int(length)
        bounds[count] = at
    return count


def _chunk(body: bytes, length: int) -> bytes:
    """The records in a chunk; of a cut chunk, as many bytes as can be had."""
    size, checksum = unpack_from("<QI", body, 16)
    compression, is_whole = _text(body, 28), len(body) == length
    start = 32 + len(compression) + 8
    data = body[start : start + unpack_from("<Q", body, start - 8)[0]]
    if compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data)
    elif compression == "zstd":
        at_once = is_whole and zstandard.frame_content_size(data) == size <= _LARGEST_TRUSTED
        data = zstandard.decompress(data) if at_once else unzip(data)
    elif compression:
        raise ValueError("an unknown compression")
    if checksum and is_whole and zlib.crc32(data) != checksum:
        raise ValueError("a chunk fails its checksum")
    if is_whole and len(data) != size:
        raise ValueError("a chunk is not as long as it says")
    return data


def _text(data: bytes, at: int) -> str:
    return data[at + 4 : at + 4 + unpack_from("<I", data, at)[0]].decode()
