"""A rosbag2 folder as Jazzy and Kilted write it: one MCAP file and metadata.yaml."""

import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from sb60_analysis.bags.cdr import Rows, Stamps, typestore
from sb60_analysis.bags.mcap_writer import McapWriter
from sb60_core.errors import Sb60Error
from sb60_core.ros.topics import Topic

METADATA_VERSION = 9
FLUSH_PERIOD = 1.0  # s of wall time, and so the most that a kill can lose
CHUNK_BYTES = 2**20
_FOREVER = {"sec": 9223372036, "nsec": 854775807}


class BagWriter:
    """Takes serialised messages, with stamps in nanoseconds. Call `flush_if_due` often."""

    def __init__(self, folder: Path, namespace: str = "/") -> None:
        self._path = Path(folder) / f"{Path(folder).name}_0.mcap"
        self._prefix = namespace.rstrip("/") + "/"
        self._channels: dict[Topic, int] = {}
        self._flushed = time.monotonic()
        self.is_open = True
        # Compression and the disk need no GIL, so they run beside the control loop.
        self._worker = ThreadPoolExecutor(1)
        self._writing: Future | None = None
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._mcap = McapWriter(self._path)
        except OSError as cause:
            raise Sb60Error(f"cannot start the bag {self._path}: {cause.strerror}") from None

    def write(self, topic: Topic, stamp: int, data: bytes) -> None:
        self._mcap.add_message(self._channel(topic), stamp, data)

    def write_rows(self, topic: Topic, stamps: Stamps, rows: Rows) -> None:
        self._mcap.add_messages(self._channel(topic), stamps, rows)

    def flush_if_due(self) -> None:
        now = time.monotonic()
        due = now - self._flushed >= FLUSH_PERIOD or self._mcap.pending_bytes >= CHUNK_BYTES
        if due and self.is_open:
            self._flushed = now
            with self._disk():
                self._writing = self._worker.submit(
                    self._mcap.write_chunk, self._mcap.take_pending()
                )

    def close(self) -> None:
        """Finish the bag. Does nothing after an earlier close or a failed write."""
        if not self.is_open:
            return
        with self._disk():
            self._mcap.write_chunk(self._mcap.take_pending())
            metadata = self._metadata()
            self._mcap.finish("rosbag2", {"serialized_metadata": _yaml(metadata)})
            text = _yaml({"rosbag2_bagfile_information": metadata})
            self._path.with_name("metadata.yaml").write_text(text, encoding="utf-8")
        self._release()

    def _release(self) -> None:
        self.is_open = False
        self._worker.shutdown()
        self._mcap.close()

    @contextmanager
    def _disk(self) -> Iterator[None]:
        """A turn at the file, once the worker has written its chunk."""
        try:
            if self._writing:
                self._writing.result()
            yield
        except OSError as cause:
            self._release()
            raise Sb60Error(
                f"cannot write {self._path}: {cause.strerror}. "
                "`sb60 report` can read what was recorded until now."
            ) from None

    def _channel(self, topic: Topic) -> int:
        if not self.is_open:
            raise Sb60Error(f"the bag {self._path} is closed")
        if topic not in self._channels:
            definition, _ = typestore().generate_msgdef(topic.type, ros_version=2)
            notes = {
                "offered_qos_profiles": _yaml([_qos(topic)]),
                "topic_type_hash": typestore().hash_rihs01(topic.type),
            }
            with self._disk():
                name = self._prefix + topic.name
                self._channels[topic] = self._mcap.add_channel(name, topic.type, definition, notes)
        return self._channels[topic]

    def _metadata(self) -> dict[str, Any]:
        start, end = self._mcap.span
        totals = {
            "duration": {"nanoseconds": end - start},
            "starting_time": {"nanoseconds_since_epoch": start},
            "message_count": self._mcap.counts.total(),
        }
        topics = [
            {
                "topic_metadata": {
                    "name": self._prefix + topic.name,
                    "type": topic.type,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": [_qos(topic)],
                    "type_description_hash": typestore().hash_rihs01(topic.type),
                },
                "message_count": self._mcap.counts[channel],
            }
            for topic, channel in self._channels.items()
        ]
        return {
            "version": METADATA_VERSION,
            "storage_identifier": "mcap",
            **totals,
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._path.name],
            "files": [{"path": self._path.name, **totals}],
            "custom_data": None,
            "ros_distro": "jazzy",
        }


def _qos(topic: Topic) -> dict[str, Any]:
    """What `ros2 bag play` offers for the topic."""
    return {
        "history": "keep_last",
        "depth": 1 if topic.latched else 10,
        "reliability": "reliable",
        "durability": "transient_local" if topic.latched else "volatile",
        "deadline": _FOREVER,
        "lifespan": _FOREVER,
        "liveliness": "automatic",
        "liveliness_lease_duration": _FOREVER,
        "avoid_ros_namespace_conventions": False,
    }


class _PlainDumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _yaml(data: Any) -> str:
    return yaml.dump(data, Dumper=_PlainDumper, sort_keys=False)
