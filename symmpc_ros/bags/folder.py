"""Which storage files a bag has."""

import re
from pathlib import Path

from symmpc_ros.core.errors import InputError
from symmpc_ros.files.parameter_files import parse_yaml
from symmpc_ros.files.tables import read_text

_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


def bag_path(path: str | Path) -> Path:
    """The folder that `symmpc run --out` made stands for the bag in it."""
    return Path(path, "bag") if Path(path, "bag").is_dir() else Path(path)


def printable(text: str) -> str:
    """A name from a bag must not control the terminal."""
    return text if text.isprintable() else ascii(text)


def storage_files(path: Path) -> tuple[list[Path], int]:
    """The files in order, and how many messages the metadata counts."""
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_file():
        return [path], 0
    if not path.is_dir():
        raise InputError(f"there is no bag at {path}")
    files = {file.name for file in path.iterdir() if file.name.endswith(_SUFFIXES)}
    # rosbag2 unpacks a compressed file beside the original when it plays one.
    files -= {name + ".zstd" for name in files}
    listed, promised = _read_metadata(path / "metadata.yaml")
    for name in listed:
        if not {name, name.removesuffix(".zstd"), name + ".zstd"} & files:
            raise InputError(f"{path} lacks {printable(name)}, which its metadata.yaml lists")
    if not files:
        raise InputError(f"{path} is not a bag: it holds no .mcap or .db3 file")
    return [path / name for name in sorted(files, key=_split_order)], promised


def _read_metadata(path: Path) -> tuple[list[str], int]:
    try:
        information = parse_yaml(read_text(path), str(path))["rosbag2_bagfile_information"]
        # Before version 4 each path began with the folder's name.
        names = [Path(name).name for name in information["relative_file_paths"]]
        return names, int(information["message_count"])
    except (KeyError, TypeError, ValueError):
        return [], 0


def _split_order(name: str) -> str:
    """bag_10 comes after bag_9."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)
