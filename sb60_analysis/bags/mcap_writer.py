"""An indexed MCAP file that takes messages in bulk.

The writers of `mcap` and `rosbags` spend microseconds of Python on each message, which for four
topics at 200 Hz is more than the controller needs.
"""

import zlib
from collections import Counter
from pathlib import Path
from struct import pack

import numpy as np
import zstandard

from sb60_analysis.bags.cdr import Rows, Stamps
from sb60_analysis.bags.mcap_format import MAGIC, MESSAGE_HEAD, RECORD_HEAD_SIZE, Op

Pending = tuple[list[bytes], Stamps, np.ndarray]  # records, their times and their channels

_HEAD_REST = MESSAGE_HEAD.itemsize - RECORD_HEAD_SIZE


class McapWriter:
    """Messages wait in memory until they are taken, in time order, and written as one chunk."""

    def __init__(self, path: Path) -> None:
        self.counts: Counter[int] = Counter()
        self.pending_bytes = 0
        self._file = path.open("xb", buffering=0)
        self._compressor = zstandard.ZstdCompressor(level=-1)
        self._schema_ids: dict[str, int] = {}
        self._summary: dict[Op, list[bytes]] = {Op.SCHEMA: [], Op.CHANNEL: [], Op.CHUNK_INDEX: []}
        self._chunk_spans: list[tuple[int, int]] = []
        self._records: list[bytes] = []
        self._stamps: list[int] = []
        self._channels: list[int] = []
        self._write(MAGIC + _record(Op.HEADER, _text("ros2"), _text("sb60")))

    @property
    def span(self) -> tuple[int, int]:
        """The first and last time of the written messages."""
        starts, ends = zip(*self._chunk_spans or [(0, 0)], strict=True)
        return min(starts), max(ends)

    def add_channel(self, topic: str, type_name: str, definition: str, notes: dict) -> int:
        if type_name not in self._schema_ids:
            schema = self._schema_ids[type_name] = len(self._schema_ids) + 1
            texts = map(_text, (type_name, "ros2msg", definition))
            self._declare(Op.SCHEMA, pack("<H", schema), *texts)
        channel = len(self._summary[Op.CHANNEL]) + 1
        ids = pack("<HH", channel, self._schema_ids[type_name])
        self._declare(Op.CHANNEL, ids, _text(topic), _text("cdr"), _text_map(notes))
        return channel

    def add_message(self, channel: int, stamp: int, data: bytes) -> None:
        head = pack("<BQHIQQ", Op.MESSAGE, _HEAD_REST + len(data), channel, 0, stamp, stamp)
        self._records.append(head + data)
        self._stamps.append(stamp)
        self._channels.append(channel)
        self.pending_bytes += len(data)

    def add_messages(self, channel: int, stamps: Stamps, rows: Rows) -> None:
        count, size = rows.shape
        records = np.zeros(count, [("head", MESSAGE_HEAD), ("data", "u1", size)])
        head = records["head"]
        head["op"], head["length"], head["channel"] = Op.MESSAGE, _HEAD_REST + size, channel
        head["log_time"] = head["publish_time"] = stamps
        records["data"] = rows
        self._records += records.view(f"V{records.itemsize}").tolist()
        self._stamps += stamps.tolist()
        self._channels += [channel] * count
        self.pending_bytes += rows.size

    def take_pending(self) -> Pending:
        order = np.argsort(stamps := np.array(self._stamps, np.int64), kind="stable")
        records = [self._records[index] for index in order.tolist()]
        channels = np.array(self._channels)[order]
        self._records, self._stamps, self._channels, self.pending_bytes = [], [], [], 0
        return records, stamps[order], channels

    def finish(self, name: str, metadata: dict[str, str]) -> None:
        """Write a metadata record and the index."""
        record = _record(Op.METADATA, _text(name), _text_map(metadata))
        place = pack("<QQ", self._write(record), len(record))
        self._write(_record(Op.DATA_END, pack("<I", 0)))
        groups = self._summary | {
            Op.METADATA_INDEX: [_record(Op.METADATA_INDEX, place, _text(name))],
            Op.STATISTICS: [self._statistics()],
        }
        start, offsets = self._file.tell(), []
        for op, records in groups.items():
            if group := b"".join(records):
                where = pack("<BQQ", op, self._write(group), len(group))
                offsets.append(_record(Op.SUMMARY_OFFSET, where))
        offsets_start = self._write(b"".join(offsets))
        self._write(_record(Op.FOOTER, pack("<QQI", start, offsets_start, 0)) + MAGIC)

    def close(self) -> None:
        self._file.close()

    def _write(self, data: bytes) -> int:
        """Returns where `data` starts. A nearly full disk takes a part before it refuses."""
        start, rest = self._file.tell(), memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        return start

    def _declare(self, op: Op, *parts: bytes) -> None:
        self._summary[op].append(record := _record(op, *parts))
        self._write(record)

    def write_chunk(self, pending: Pending) -> None:
        """Messages may be added meanwhile, from another thread."""
        records, stamps, channels = pending
        if not records:
            return
        raw = b"".join(records)
        packed = self._compressor.compress(raw)
        span = int(stamps[0]), int(stamps[-1])
        head = pack("<QQQI", *span, len(raw), zlib.crc32(raw)) + _text("zstd")
        start = self._write(_record(Op.CHUNK, head, pack("<Q", len(packed)), packed))
        end = self._file.tell()
        sizes = np.fromiter(map(len, records), np.int64, len(records))
        entries = np.column_stack([stamps, np.cumsum(sizes) - sizes]).astype("<u8")
        indexes = b""
        for channel in np.flatnonzero(np.bincount(channels)).tolist():
            own = entries[channels == channel]
            self.counts[channel] += len(own)
            index = _record(Op.MESSAGE_INDEX, pack("<H", channel), _sized(own.tobytes()))
            indexes += pack("<HQ", channel, self._write(index))
        self._chunk_spans.append(span)
        self._summary[Op.CHUNK_INDEX].append(
            _record(
                Op.CHUNK_INDEX,
                pack("<QQQQ", *span, start, end - start),
                _sized(indexes),
                pack("<Q", self._file.tell() - end),
                _text("zstd"),
                pack("<QQ", len(packed), len(raw)),
            )
        )

    def _statistics(self) -> bytes:
        schemas, channels, chunks = map(len, self._summary.values())
        totals = pack("<QHIIIIQQ", self.counts.total(), schemas, channels, 0, 1, chunks, *self.span)
        counts = b"".join(pack("<HQ", *count) for count in sorted(self.counts.items()))
        return _record(Op.STATISTICS, totals, _sized(counts))


def _record(op: Op, *parts: bytes) -> bytes:
    return b"".join([pack("<BQ", op, sum(map(len, parts))), *parts])


def _sized(data: bytes) -> bytes:
    return pack("<I", len(data)) + data


def _text(text: str) -> bytes:
    return _sized(text.encode())


def _text_map(texts: dict[str, str]) -> bytes:
    return _sized(b"".join(_text(key) + _text(value) for key, value in texts.items()))
