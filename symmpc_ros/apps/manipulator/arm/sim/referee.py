"""The true distances of a simulated arm, by MuJoCo and from the model's own shapes."""

from typing import Any, NamedTuple

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.mjcf import solid_geoms
from symmpc_ros.apps.manipulator.arm.sim.person import LIMBS, RADII
from symmpc_ros.apps.manipulator.settings import ToolSimulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_mujoco

SIGHT = 0.3
"""Metres beyond the safety radius, up to which distances are measured."""
_OWN, _FIXED, _MOVING = 1, 2, 4
_STARTS, _ENDS = np.eye(len(RADII))[LIMBS.T]
_SPANS, _MIDDLES = _ENDS - _STARTS, (_STARTS + _ENDS) / 2


class Distances(NamedTuple):
    own: float
    """Negative if the arm touches itself, or what its model stands on."""
    fixed: float
    moving: float


class Referee:
    """It has a model of its own, so that nothing pushes the simulated arm."""

    def __init__(self, settings: ToolSimulatorSettings) -> None:
        self._mujoco, self._far = import_mujoco(), settings.safety_radius + SIGHT
        try:
            self._model = model = self._compile(settings)
        except ValueError as error:
            raise InputError(f"{settings.arm_model}: {' '.join(str(error).split())}") from None
        self._data = self._mujoco.MjData(model)
        self._addresses = np.array([model.joint(name).qposadr[0] for name in settings.joints])
        if model.nkey:
            self._data.qpos[:] = model.key_qpos[0]
        self._limbs = slice(model.ngeom - len(LIMBS), model.ngeom)
        self._turns, self._quaternion = list(self._data.geom_xmat[self._limbs]), np.zeros(4)
        self._arm = np.flatnonzero(model.geom_contype & _MOVING)
        middles, halves = model.geom_aabb[self._arm, :3], model.geom_aabb[self._arm, 3:]
        self._radii = np.median(halves, axis=1)
        spokes = np.eye(3)[halves.argmax(axis=1)] * (halves.max(axis=1) - self._radii)[:, None]
        self._ends = np.stack([middles + spokes, middles - spokes], axis=1)
        # The limbs are placed and stretched by hand, which no bounding volume may rule out.
        model.opt.disableflags |= int(self._mujoco.mjtDisableBit.mjDSBL_MIDPHASE)
        model.geom_rbound[self._limbs] = 2.0

    def judge(self, joints: Array, hand: Array | None, person: Array | None) -> Distances:
        model, data = self._model, self._data
        data.qpos[self._addresses] = joints
        if hand is not None:
            data.mocap_pos[-2] = hand
        self._mujoco.mj_kinematics(model, data)
        if person is not None:
            spans = _SPANS @ person
            lengths = np.sqrt((spans * spans).sum(axis=1))
            data.geom_xpos[self._limbs], model.geom_size[self._limbs, 1] = (
                _MIDDLES @ person,
                lengths / 2,
            )
            for turn, span in zip(self._turns, spans, strict=True):
                self._mujoco.mju_quatZ2Vec(self._quaternion, span)
                self._mujoco.mju_quat2Mat(turn, self._quaternion)
        self._mujoco.mj_collision(model, data)
        least, found = dict.fromkeys((_OWN, _FIXED, _MOVING), self._far), data.contact
        for pair, gap in zip(found.geom.tolist(), found.dist.tolist(), strict=True):
            if gap < least[role := self._roles[max(pair)]]:
                least[role] = gap
        return Distances(*least.values())

    def outline(self) -> Array:
        """For pictures: each of the arm's shapes as a capsule, by its two ends and its radius."""
        turns = self._data.geom_xmat[self._arm].reshape(-1, 3, 3)
        ends = self._data.geom_xpos[self._arm, None] + self._ends @ turns.swapaxes(1, 2)
        return np.column_stack([ends.reshape(-1, 6), self._radii]).ravel()

    def _compile(self, settings: ToolSimulatorSettings) -> Any:
        spec, kinds = self._mujoco.MjSpec.from_file(settings.arm_model), self._mujoco.mjtGeom
        # In MuJoCo 3.3.0, only its name leads from a geom to its index.
        for number, geom in enumerate(spec.geoms):
            geom.name = geom.name or f"unnamed geom {number}"
        plain = spec.compile()
        solid, welds = set(solid_geoms(plain).tolist()), plain.body_weldid[plain.geom_bodyid]
        for geom in spec.geoms:
            index = plain.geom(geom.name).id
            is_first = not plain.body_weldid[plain.body_parentid[welds[index]]]
            geom.contype = geom.conaffinity = geom.margin = 0
            if index in solid and welds[index]:
                # The first link stands on something.
                geom.contype, geom.conaffinity = _MOVING | (0 if is_first else _OWN | _FIXED), _OWN
            elif index in solid:
                geom.conaffinity = _OWN
        roles = [_OWN] * plain.ngeom

        def add(body: Any, role: int, kind: Any, size: Any, **more: Any) -> None:
            body.add_geom(
                type=kind,
                size=np.maximum(size, 1e-6),
                contype=0,
                conaffinity=role,
                margin=self._far,
                **more,
            )
            roles.append(role)

        cell, hand, person = (spec.worldbody.add_body(mocap=True) for _ in range(3))
        for centre, size in np.reshape(settings.fixtures, (-1, 2, 3)):
            add(cell, _FIXED, kinds.mjGEOM_BOX, size / 2, pos=centre)
        if settings.hand_size:
            add(hand, _MOVING, kinds.mjGEOM_BOX, np.array(settings.hand_size) / 2)
        for radius in RADII[LIMBS].max(axis=1):
            add(
                person, _MOVING * bool(settings.person_file), kinds.mjGEOM_CAPSULE, [radius, 0.1, 0]
            )
        self._roles = roles
        return spec.compile()
