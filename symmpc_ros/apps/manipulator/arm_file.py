"""An arm's file as a MuJoCo model."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_mujoco
from symmpc_ros.files.tables import read_text

_MJCF_KEPT = {"compiler", "default", "worldbody", "body", "frame", "joint", "freejoint", "site"}
_MJCF_ELSEWHERE = {"include", "attach", "replicate"}
_URDF_KEPT = {"link", "joint", "parent", "child", "origin", "axis", "limit"}
# Without geoms and inertias the bodies need some mass. Fixed links must keep their names.
_COMPILER = {"boundmass": "1", "boundinertia": "1", "fusestatic": "false"}


def load_whole(path: str) -> Any:
    """With all that it refers to, for a simulation."""
    root, folder = parse_model(read_text(path), path), Path(path).resolve().parent
    if root.tag == "robot":
        raise InputError(f"{path}: the simulator needs MJCF, as URDF has no servos")
    if root.find(".//include") is not None:
        return _compile(path)
    for compiler in root.findall("compiler") or [ElementTree.SubElement(root, "compiler")]:
        for name in ("meshdir", "texturedir"):
            compiler.set(name, str(folder / compiler.get(name, compiler.get("assetdir", ""))))
    return _compile(path, root)


def load_skeleton(path: str) -> Any:
    """Bodies, joints and sites alone. It needs no other file, so the text in a bag is enough."""
    root = parse_model(read_text(path), path)
    for element in root.iter():
        if element.tag in _MJCF_ELSEWHERE:
            raise InputError(f"{path} has an <{element.tag}>; save the model as one plain file")
    kept = _URDF_KEPT if root.tag == "robot" else _MJCF_KEPT
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag in kept]
        parent.attrib.pop("material", None)
    # Joints in line on one body have a singular inertia, of which MuJoCo would write a log file.
    for joint in root.iter("joint") if root.tag == "mujoco" else ():
        joint.set("armature", "1")
    options = ElementTree.SubElement(root, "mujoco") if root.tag == "robot" else root
    for compiler in options.findall("compiler") or [ElementTree.SubElement(options, "compiler")]:
        compiler.attrib.update(_COMPILER)
    return _compile(path, root)


def parse_xml(text: str, path: str) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not XML: {error}") from None


def parse_model(text: str, path: str) -> ElementTree.Element:
    root = parse_xml(text, path)
    if root.tag not in ("mujoco", "robot"):
        raise InputError(f"{path} must be MJCF or URDF, and begins with <{root.tag}>")
    if any("xacro}" in element.tag for element in root.iter()):
        raise InputError(f"{path} has macros; run xacro on it first")
    return root


def _compile(path: str, root: ElementTree.Element | None = None) -> Any:
    try:
        if root is None:
            return import_mujoco().MjModel.from_xml_path(path)
        return import_mujoco().MjModel.from_xml_string(ElementTree.tostring(root, "unicode"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from None
