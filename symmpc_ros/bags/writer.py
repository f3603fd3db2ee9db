"""Write a rosbag2 in MCAP form that is complete and indexed on disk after every checkpoint."""

import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from mcap.records import Channel, Schema, Statistics

from symmpc_ros import __version__
from symmpc_ros.bags.definitions import definition, type_name
from symmpc_ros.bags.mcap_file import McapFile
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.parameter_files import FORMAT_VERSION

SPLIT_BYTES = 512 * 10**6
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


class BagWriter:
    """A recorder that is killed leaves a whole, standard bag and not one that needs repair."""

    def __init__(
        self,
        folder: Path,
        topics: Mapping[str, type],
        latched: Collection[str] = (),
        split: int = SPLIT_BYTES,
    ) -> None:
        """A new file is begun once one has `split` bytes."""
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            raise InputError(f"{folder} exists, and a bag is never overwritten") from None
        except OSError as error:
            raise InputError(f"cannot make {folder}: {error.strerror}") from None
        self._folder, self._topics = folder, topics
        self._profiles = {topic: _LATCHED if topic in latched else "" for topic in topics}
        schemas = {
            kind: Schema(
                id=number, name=type_name(kind), encoding="ros2msg", data=definition(kind).encode()
            )
            for number, kind in enumerate(dict.fromkeys(topics.values()), start=1)
        }
        self._channels = {topic: number for number, topic in enumerate(topics, start=1)}
        channels = [
            Channel(
                id=self._channels[topic],
                topic=topic,
                message_encoding="cdr",
                schema_id=schemas[kind].id,
                metadata={"offered_qos_profiles": self._profiles[topic]},
            )
            for topic, kind in topics.items()
        ]
        self._declarations, self._split = (list(schemas.values()), channels), split
        self._totals: list[Statistics] = []
        self._file = self._begin_file()
        self.checkpoint()

    def write(self, topic: str, time: int, data: bytes) -> None:
        """Add a serialised message, received at `time` nanoseconds."""
        if self._file.size >= self._split:
            self.checkpoint()
            full, self._file = self._file, self._begin_file()
            full.close()
        self._file.write(self._channels[topic], time, data)

    def checkpoint(self) -> None:
        self._file.checkpoint()
        draft = self._folder / "metadata.yaml.new"
        draft.write_text(yaml.safe_dump(self._metadata(), sort_keys=False), encoding="utf-8")
        draft.replace(self._folder / "metadata.yaml")

    def close(self) -> None:
        """What was written since the last checkpoint is dropped."""
        self._file.close()

    def _begin_file(self) -> McapFile:
        path = self._folder / _file_name(len(self._totals))
        file = McapFile(path, *self._declarations, {"symmpc_ros": _ORIGIN})
        try:
            file.checkpoint()
        except OSError:
            file.close()
            path.unlink()
            raise
        self._totals.append(file.statistics)
        return file

    def _metadata(self) -> dict[str, Any]:
        files = {_file_name(number): totals for number, totals in enumerate(self._totals)}
        topics = [
            {
                "topic_metadata": {
                    "name": topic,
                    "type": type_name(kind),
                    "serialization_format": "cdr",
                    "offered_qos_profiles": self._profiles[topic],
                    "type_description_hash": "",
                },
                "message_count": sum(
                    totals.channel_message_counts[self._channels[topic]] for totals in self._totals
                ),
            }
            for topic, kind in self._topics.items()
        ]
        return {
            "rosbag2_bagfile_information": {
                "version": 8,
                "storage_identifier": "mcap",
                **_extent(self._totals),
                "topics_with_message_count": topics,
                "compression_format": "",
                "compression_mode": "",
                "relative_file_paths": list(files),
                "files": [{"path": name, **_extent([totals])} for name, totals in files.items()],
                "custom_data": dict(_ORIGIN),
                "ros_distro": os.environ.get("ROS_DISTRO", ""),
            }
        }


def _file_name(number: int) -> str:
    return f"bag_{number}.mcap"


def _extent(files: Sequence[Statistics]) -> dict[str, Any]:
    start = min((file.message_start_time for file in files if file.message_count), default=0)
    end = max(file.message_end_time for file in files)
    return {
        "starting_time": {"nanoseconds_since_epoch": start},
        "duration": {"nanoseconds": end - start},
        "message_count": sum(file.message_count for file in files),
    }
