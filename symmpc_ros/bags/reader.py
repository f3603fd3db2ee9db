"""Read a rosbag2 of any storage and age.

The storage files are the truth. `metadata.yaml` is used only to notice that something is lost,
since it can be missing, stale, or at odds with them about types.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import zstandard
from rclpy.serialization import deserialize_message

from symmpc_ros.bags.definitions import type_name
from symmpc_ros.bags.folder import bag_path, printable, storage_files
from symmpc_ros.bags.storage import DamagedStorage, Entry, read_storage
from symmpc_ros.core.errors import InputError

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class BagMessage(NamedTuple):
    topic: str
    time: int
    message: Any


class Bag:
    """`path` is a bag's folder, the folder that `symmpc run --out` made, or one storage file."""

    def __init__(self, path: str | Path) -> None:
        self.path = bag_path(path)
        self._files, promised = storage_files(self.path)
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self.damage: dict[Path, str] = {}
        """What is wrong with a file. The messages that are whole are read."""
        for entry in self._entries():
            self.types[entry.topic] = entry.type
            self.counts[entry.topic] += entry.data is not None
        if self.damage and not self.types:
            raise InputError("; ".join(self.damage.values()))
        if (found := self.counts.total()) < promised:
            self.damage[self.path] = f"metadata.yaml counts {promised} messages; {found} were read"

    def messages(self, topics: Mapping[str, type]) -> Iterator[BagMessage]:
        """The messages of these topics in recorded order. Types are never imported by name."""
        for topic, kind in topics.items():
            if topic in self.types and not self.holds(topic, kind):
                raise InputError(f"{topic} holds {self.types[topic]}, and not {type_name(kind)}")
        for topic, _, time, data in self._entries():
            if data is not None and topic in topics:
                yield BagMessage(topic, time, _decode(topic, data, topics[topic]))

    def holds(self, topic: str, kind: type) -> bool:
        # The oldest bags leave out the "msg".
        name = type_name(kind)
        return self.types.get(topic) in (name, name.replace("/msg/", "/"))

    def lacks(self, what: str) -> InputError:
        """An error that lists what the bag does have."""
        lines = [
            f"\n  {printable(topic)}  {printable(self.types[topic])}  {count} messages"
            for topic, count in sorted(self.counts.items())
        ]
        have = f"Its {self.counts.total()} messages are on:" if lines else "It has no topics."
        return InputError(f"{self.path} has no {what}. {have}{''.join(lines)}")

    def _entries(self) -> Iterator[Entry]:
        for file in self._files:
            try:
                yield from read_storage(file)
            except DamagedStorage as error:
                self.damage[file] = str(error)


def _decode(topic: str, data: bytes, kind: type) -> Any:
    try:
        # CDR begins with a zero byte, so this can only be per-message compression.
        if data.startswith(_ZSTD_MAGIC):
            data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
        return deserialize_message(data, kind)
    except Exception as error:
        raise InputError(
            f"a message on {topic} is not a valid {type_name(kind)}: {error}"
        ) from None
