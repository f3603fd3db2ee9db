"""The links of a model that MuJoCo has compiled. Each site is one too."""

from typing import Any

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.links import Joint, Link
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_mujoco
from symmpc_ros.geometry import shapes

_JOINTS = ("free", "ball", "slide", "hinge")


def mjcf_links(model: Any) -> list[Link]:
    links = [Link("world")]
    for body in map(model.body, range(1, model.nbody)):
        link = Link(body.name or f"body {body.id}", links[body.parentid[0]], _pose(body))
        if body.mocapid[0] >= 0:
            link.joint = Joint(link.name, "mocap")
        for joint in map(model.joint, body.jntadr[0] + np.arange(body.jntnum[0])):
            ends = joint.range.tolist() if joint.limited[0] else ()
            own = Joint(joint.name, _JOINTS[joint.type[0]], *ends)
            link.add_joint(own, joint.axis, joint.pos, joint.qpos0[0])
        links.append(link)
    for geom in map(model.geom, solid_geoms(model)):
        links[geom.bodyid[0]].shapes.append(_shape(model, geom).moved(_pose(geom)))
    sites = map(model.site, range(model.nsite))
    # A site hides a body of its name.
    return links + [Link(s.name, links[s.bodyid[0]], _pose(s)) for s in sites if s.name]


def solid_geoms(model: Any) -> np.ndarray:
    """Those that collide. If no body has one that does, its visible ones stand in."""
    collides, moves = (model.geom_contype | model.geom_conaffinity) > 0, model.geom_bodyid > 0
    return np.flatnonzero(collides if (collides & moves).any() else collides | moves)


def _shape(model: Any, geom: Any) -> shapes.Shape:
    kind = import_mujoco().mjtGeom(int(geom.type[0])).name.removeprefix("mjGEOM_").lower()
    size = geom.size
    if kind == "plane":
        return shapes.polytope(np.array([[0.0, 0.0, 1.0]]), np.zeros(1))
    if kind == "sphere":
        return shapes.sphere(size[0])
    if kind in ("capsule", "cylinder"):
        return (shapes.capsule if kind == "capsule" else shapes.cylinder)(size[0], 2 * size[1])
    if kind in ("box", "ellipsoid"):
        return shapes.box(2 * size)
    if kind != "mesh":
        raise InputError(f"geom {geom.id} ('{geom.name}') is of the type {kind}, which is not read")
    mesh = geom.dataid[0]
    faces = model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]]
    return shapes.mesh(model.mesh_vert[model.mesh_vertadr[mesh] + faces])


def _pose(element: Any) -> Array:
    return shapes.pose_of(element.pos, element.quat[[1, 2, 3, 0]])
