"""The links of a URDF, and the pairs that its SRDF exempts from the check of self-collision."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.links import Joint, Link
from symmpc_ros.apps.manipulator.arm.model.meshes import locate, read_mesh
from symmpc_ros.apps.manipulator.arm_file import parse_xml
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.files.tables import read_text
from symmpc_ros.geometry import shapes

_KINDS = {"revolute": "hinge", "continuous": "hinge", "prismatic": "slide"}


def urdf_links(robot: Element, folder: Path) -> list[Link]:
    """`folder` is where the relative names of meshes begin."""
    links: dict[str, Link] = {}
    for element in robot.findall("link"):
        if not (name := element.get("name", "")) or name in links:
            raise InputError(f"each link needs a name of its own, got '{name}'")
        try:
            found = [_shape(part, folder) for part in element.findall("collision")]
        except InputError as error:
            raise InputError(f"link '{name}': {error}") from None
        links[name] = Link(name, shapes=found)
    for element in robot.findall("joint"):
        try:
            _join(element, links)
        except InputError as error:
            raise InputError(f"joint '{element.get('name')}': {error}") from None
    if len(roots := [name for name, link in links.items() if not link.parent]) != 1:
        raise InputError(f"one link must be the root, and these have no parent: {roots}")
    return list(links.values())


def read_exceptions(path: str) -> set[frozenset[str]]:
    """Each is a pair of links, or one link that is exempt from all."""
    root = parse_xml(read_text(path), path)
    pairs = {
        tag: {frozenset((e.get("link1", ""), e.get("link2", ""))) for e in root.findall(tag)}
        for tag in ("disable_collisions", "enable_collisions")
    }
    alone = {e.get("link", "") for e in root.findall("disable_default_collisions")}
    alone -= {name for pair in pairs["enable_collisions"] for name in pair}
    return pairs["disable_collisions"] | {frozenset([name]) for name in alone}


def _join(element: Element, links: dict[str, Link]) -> None:
    names = [_part(element, role).get("link", "") for role in ("parent", "child")]
    for name in names:
        if name not in links:
            raise unknown_name("link", name, links)
    parent, child = (links[name] for name in names)
    if child.parent or child in parent.lineage():
        raise InputError(f"it closes a loop at the link '{child.name}'")
    child.parent, child.origin = parent, _origin(element)
    if (kind := element.get("type", "")) == "fixed":
        return
    limit = element.find("limit")
    joint = Joint(element.get("name", ""), _KINDS.get(kind, kind))
    joint = joint._replace(speed=_numbers(limit, "velocity", "0")[0] or math.inf)
    if kind in ("revolute", "prismatic"):
        lower, upper = (
            _numbers(_part(element, "limit"), end, "0")[0] for end in ("lower", "upper")
        )
        joint = joint._replace(lower=lower, upper=upper)
    axis = _numbers(element.find("axis"), "xyz", "1 0 0")
    if joint.lower > joint.upper or joint.speed < 0 or not axis.any():
        raise InputError("its limits are crossed, or its axis is zero")
    child.add_joint(joint, axis, np.zeros(3))


def _shape(collision: Element, folder: Path) -> shapes.Shape:
    form = _part(_part(collision, "geometry"), "*")
    if form.tag == "mesh":
        triangles = read_mesh(locate(form.get("filename", ""), folder))
        shape = shapes.mesh(triangles * _numbers(form, "scale", "1 1 1"))
    elif form.tag == "box":
        shape = shapes.box(_sizes(form, "size", 3))
    elif form.tag == "sphere":
        shape = shapes.sphere(*_sizes(form, "radius"))
    elif form.tag in ("cylinder", "capsule"):
        make = shapes.cylinder if form.tag == "cylinder" else shapes.capsule
        shape = make(*_sizes(form, "radius"), *_sizes(form, "length"))
    else:
        raise unknown_name("shape", form.tag, ("box", "capsule", "cylinder", "mesh", "sphere"))
    return shape.moved(_origin(collision))


def _origin(element: Element) -> Array:
    origin, pose = element.find("origin"), np.eye(4)
    for axis, angle in zip(np.eye(3), _numbers(origin, "rpy", "0 0 0"), strict=True):
        turn = np.append(axis * math.sin(angle / 2), math.cos(angle / 2))
        pose = shapes.pose_of(np.zeros(3), turn) @ pose
    pose[:3, 3] = _numbers(origin, "xyz", "0 0 0")
    return pose


def _part(element: Element, tag: str) -> Element:
    if (part := element.find(tag)) is None:
        raise InputError(f"a <{element.tag}> lacks its <{tag.replace('*', 'shape')}>")
    return part


def _sizes(element: Element, name: str, count: int = 1) -> Array:
    if (sizes := _numbers(element, name, "? " * count)).min() < 0:
        raise InputError(f"the {name} of a <{element.tag}> is negative")
    return sizes


def _numbers(element: Element | None, name: str, default: str) -> Array:
    text, count = default if element is None else element.get(name, default), len(default.split())
    try:
        values = np.array(text.split(), float)
    except ValueError:
        values = np.zeros(0)
    if len(values) != count or not np.isfinite(values).all():
        raise InputError(f"{name} must be {count} finite number(s), got '{text.strip('? ')}'")
    return values
