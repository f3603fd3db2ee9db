"""The tool in a MuJoCo model, and the joints that move it."""

from typing import Any

import numpy as np

from symmpc_ros.apps.manipulator.readings import ToolState
from symmpc_ros.apps.manipulator.settings import ToolSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.core.optional import import_mujoco
from symmpc_ros.geometry.chain import Geometry


class Linkage:
    def __init__(self, model: Any, settings: ToolSettings) -> None:
        self._mujoco = import_mujoco()
        self._model, self._data = model, self._mujoco.MjData(model)
        self._body, self._position, self._axes = self._find_tool(settings.tool)
        self._joints = joints = self._find_joints(settings)
        self.addresses, self.dofs = model.jnt_qposadr[joints], model.jnt_dofadr[joints]

    def position(self, joints: Array) -> Array:
        """By MuJoCo, so that a simulation does not take the controller's word for it."""
        self._data.qpos[self.addresses] = joints
        self._mujoco.mj_kinematics(self._model, self._data)
        return self._position.copy()

    def state(self, joints: Array) -> ToolState:
        position, quaternion = self.position(joints), np.zeros(4)
        self._mujoco.mju_mat2Quat(quaternion, self._axes)
        return ToolState(position, quaternion[[1, 2, 3, 0]], None, joints)

    def geometry(self) -> Geometry:
        model, joints = self._model, self._joints
        tool = self.state(model.qpos0[self.addresses])
        limited = model.jnt_limited[joints, None].astype(bool)
        return Geometry(
            order=np.argsort(joints),
            slides=(model.jnt_type[joints] == int(self._mujoco.mjtJoint.mjJNT_SLIDE)).astype(
                np.intp
            ),
            axes=self._data.xaxis[joints],
            anchors=self._data.xanchor[joints],
            rest=tool.joints,
            ranges=np.where(limited, model.jnt_range[joints], [-np.inf, np.inf]),
            tool=np.concatenate([tool.position, tool.orientation]),
        )

    def _find_tool(self, name: str) -> tuple[int, Array, Array]:
        """Its body, and views of its position and axes."""
        model, data = self._model, self._data
        sites = [model.site(i).name for i in range(model.nsite)]
        bodies = [model.body(i).name for i in range(model.nbody)]
        if name and name in sites:
            site = sites.index(name)
            return int(model.site_bodyid[site]), data.site_xpos[site], data.site_xmat[site]
        if name and name in bodies:
            return (body := bodies.index(name)), data.xpos[body], data.xmat[body]
        raise unknown_name("tool", name, filter(None, sites + bodies))

    def _find_joints(self, settings: ToolSettings) -> list[int]:
        model, kinds, bodies = self._model, self._mujoco.mjtJoint, self._bodies()
        chain = {model.joint(j).name: j for j in range(model.njnt) if model.jnt_bodyid[j] in bodies}
        for name, joint in chain.items():
            if not name or model.jnt_type[joint] not in (
                int(kinds.mjJNT_HINGE),
                int(kinds.mjJNT_SLIDE),
            ):
                raise InputError(f"joint {joint} ('{name}') must be a hinge or a slide with a name")
        if not chain:
            raise InputError(f"no joint moves the tool '{settings.tool}'")
        if sorted(settings.joints) != sorted(chain):
            raise InputError(
                f"joints must be those that move '{settings.tool}', in any order: "
                f"{list(chain)}; got {list(settings.joints)}"
            )
        return [chain[name] for name in settings.joints]

    def _bodies(self) -> list[int]:
        bodies, body = [], self._body
        while body:
            bodies.append(body)
            body = int(self._model.body_parentid[body])
        return bodies
