"""Write a rosbag2 in MCAP form that is complete on disk after every checkpoint."""

import os
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import IO, Any, cast

import yaml
from mcap.writer import Writer

from symmpc_ros import __version__
from symmpc_ros.bags.definitions import definition, type_name
from symmpc_ros.errors import InputError
from symmpc_ros.parameter_files import FORMAT_VERSION

_STORAGE = "bag_0.mcap"
_ORIGIN = {"symmpc_ros": __version__, "format_version": str(FORMAT_VERSION)}
_UNLIMITED = ("deadline", "lifespan", "liveliness_lease_duration")
# Keep the last, reliable, transient local: `ros2 bag play` then serves late subscribers too.
_LATCHED = yaml.safe_dump(
    [
        dict.fromkeys(("history", "depth", "reliability", "durability", "liveliness"), 1)
        | {name: {"sec": 9223372036, "nsec": 854775807} for name in _UNLIMITED}
        | {"avoid_ros_namespace_conventions": False}
    ]
)


class _Pending:
    """The bytes since the last checkpoint, as a stream that knows its place in the file."""

    def __init__(self) -> None:
        self.offset, self.data = 0, bytearray()

    def write(self, data: bytes) -> None:
        self.data += data

    def tell(self) -> int:
        return self.offset + len(self.data)


class BagWriter:
    """Each checkpoint writes the new messages and a new footer over the old footer, in one call.

    So a recorder that is killed leaves a whole, standard bag and not one that needs repair.
    """

    def __init__(
        self, folder: Path, topics: Mapping[str, type], latched: Collection[str] = ()
    ) -> None:
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            raise InputError(f"{folder} exists, and a bag is never overwritten") from None
        except OSError as error:
            raise InputError(f"cannot make {folder}: {error.strerror}") from None
        self._folder, self._topics = folder, topics
        self._profiles = {topic: _LATCHED if topic in latched else "" for topic in topics}
        self._file = os.open(folder / _STORAGE, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._pending = _Pending()
        self._counts: Counter[str] = Counter()
        self._first = self._last = 0
        # Without chunks the footer has no index, and so does not grow with the recording.
        self._writer = Writer(
            cast(IO[Any], self._pending), use_chunking=False, use_summary_offsets=False
        )
        self._writer.start(profile="ros2")
        schemas = {
            kind: self._writer.register_schema(
                type_name(kind), "ros2msg", definition(kind).encode()
            )
            for kind in dict.fromkeys(topics.values())
        }
        self._channels = {
            topic: self._writer.register_channel(
                topic, "cdr", schemas[kind], {"offered_qos_profiles": self._profiles[topic]}
            )
            for topic, kind in topics.items()
        }
        self._writer.add_metadata("symmpc_ros", _ORIGIN)
        self.checkpoint()

    def write(self, topic: str, time: int, data: bytes) -> None:
        """Add a serialised message, received at `time` nanoseconds."""
        self._first, self._last = min(self._first or time, time), max(self._last, time)
        self._counts[topic] += 1
        self._writer.add_message(self._channels[topic], time, data, publish_time=time)

    def checkpoint(self) -> None:
        pending, end_of_messages = self._pending, self._pending.tell()
        self._writer.finish()
        written = 0
        while written < len(pending.data):
            written += os.pwrite(self._file, pending.data[written:], pending.offset + written)
        pending.offset, pending.data = end_of_messages, bytearray()
        draft = self._folder / "metadata.yaml.new"
        draft.write_text(yaml.safe_dump(self._metadata(), sort_keys=False), encoding="utf-8")
        draft.replace(self._folder / "metadata.yaml")

    def close(self) -> None:
        """What was written since the last checkpoint is dropped."""
        os.close(self._file)

    def _metadata(self) -> dict[str, Any]:
        def extent() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": self._first},
                "duration": {"nanoseconds": self._last - self._first},
                "message_count": self._counts.total(),
            }

        topics = [
            {
                "topic_metadata": {
                    "name": topic,
                    "type": type_name(kind),
                    "serialization_format": "cdr",
                    "offered_qos_profiles": self._profiles[topic],
                    "type_description_hash": "",
                },
                "message_count": self._counts[topic],
            }
            for topic, kind in self._topics.items()
        ]
        return {
            "rosbag2_bagfile_information": {
                "version": 8,
                "storage_identifier": "mcap",
                **extent(),
                "topics_with_message_count": topics,
                "compression_format": "",
                "compression_mode": "",
                "relative_file_paths": [_STORAGE],
                "files": [{"path": _STORAGE, **extent()}],
                "custom_data": dict(_ORIGIN),
                "ros_distro": os.environ.get("ROS_DISTRO", ""),
            }
        }
