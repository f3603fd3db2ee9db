"""The triangles in the mesh files that a URDF names: STL, OBJ and COLLADA."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.tables import read_bytes

_STL_HEADER = 84
_STL_FACE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def locate(name: str, folder: Path) -> Path:
    """A package is looked for among the installed ones, and then round the folder."""
    if not name.startswith("package://"):
        return folder / name.removeprefix("file://")
    inside = name.removeprefix("package://")
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    for place in (*(Path(prefix, "share") for prefix in prefixes), folder, *folder.parents):
        if (place / inside).is_file():
            return place / inside
    raise InputError(f"{name} is in no package on AMENT_PREFIX_PATH, nor in one round {folder}")


def read_mesh(path: Path) -> Array:
    """(triangles, 3, 3). Those of a COLLADA file only span its points, which a hull needs."""
    readers = {".stl": _stl, ".obj": _obj, ".dae": _collada}
    if path.suffix.lower() not in readers:
        raise InputError(f"{path} must be an STL, OBJ or COLLADA file")
    data = read_bytes(str(path))
    try:
        triangles = readers[path.suffix.lower()](data)
    except (ValueError, LookupError, RecursionError, ElementTree.ParseError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not triangles.size or not np.isfinite(triangles).all():
        raise InputError(f"{path} has no triangles, or one that is not finite")
    return triangles


def _stl(data: bytes) -> Array:
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if count and len(data) >= _STL_HEADER + count * _STL_FACE.itemsize:
        return np.frombuffer(data, _STL_FACE, count, _STL_HEADER)["corners"].astype(float)
    if b"endsolid" not in data:
        raise ValueError("it is cut short")
    return np.array(re.findall(rb"vertex\s+(\S+)\s+(\S+)\s+(\S+)", data), float).reshape(-1, 3, 3)


def _obj(data: bytes) -> Array:
    points, faces = list[list[bytes]](), list[list[int]]()
    for kind, *words in filter(None, map(bytes.split, data.splitlines())):
        if kind == b"v":
            points.append(words[:3])
        elif kind == b"f":
            numbers = [int(word.split(b"/")[0]) for word in words]
            first, *rest = (n - 1 if n > 0 else len(points) + n for n in numbers)
            faces += [[first, *rest[i : i + 2]] for i in range(len(rest) - 1)]
    return np.take(np.array(points, float).reshape(-1, 3), np.array(faces, int).reshape(-1, 3), 0)


def _collada(data: bytes) -> Array:
    """As in ROS, the file's unit counts and its up axis does not."""
    root = ElementTree.fromstring(data)
    by_id = {f"#{element.get('id')}": element for element in root.iter()}
    scenes = root.iterfind("{*}library_visual_scenes/{*}visual_scene")
    points = np.vstack([p for scene in scenes for p in _points(scene, np.eye(4), by_id)])
    for unit in root.iterfind("{*}asset/{*}unit"):
        points *= float(unit.get("meter", 1))
    return np.asarray(np.resize(points, (-(-len(points) // 3), 3, 3)))


def _points(
    node: ElementTree.Element, pose: Array, by_id: dict[str, ElementTree.Element]
) -> Iterator[Array]:
    from scipy.spatial.transform import Rotation  # Large, and seldom needed.

    for child in node:
        tag, step = child.tag.rpartition("}")[2], np.eye(4)
        if tag in ("node", "instance_node"):
            yield from _points(child if tag == "node" else by_id[child.attrib["url"]], pose, by_id)
        elif tag == "instance_geometry":
            query = "{*}mesh/{*}vertices/{*}input[@semantic='POSITION']"
            for source in by_id[child.attrib["url"]].iterfind(query):
                text = by_id[source.attrib["source"]].findtext("{*}float_array", "")
                yield np.array(text.split(), float).reshape(-1, 3) @ pose[:3, :3].T + pose[:3, 3]
        elif tag in ("matrix", "translate", "rotate", "scale"):
            values = np.array((child.text or "").split(), float)
            if tag == "matrix":
                step = values.reshape(4, 4)
            elif tag == "translate":
                step[:3, 3] = values
            elif tag == "scale":
                step[:3, :3] *= values
            else:
                step[:3, :3] = Rotation.from_rotvec(values[:3] * np.radians(values[3])).as_matrix()
        pose = pose @ step
