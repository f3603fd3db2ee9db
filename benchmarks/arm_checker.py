"""MotionBenchMaker's problems, and a judge of contacts that shares no code with the planner."""

import tarfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
import yaml
from scipy.spatial.transform import Rotation


@dataclass
class Problem:
    robot: str
    kind: str
    number: str
    start: dict
    goal: dict
    objects: list
    """Each is an id, a type, dimensions, a position and a rotation."""


def read_problems(folder):
    for archive in sorted(Path(folder).glob("*_problems.tar.xz")):
        robot, loader = (
            archive.name.partition("_problems")[0],
            getattr(yaml, "CSafeLoader", yaml.SafeLoader),
        )
        with tarfile.open(archive) as tar:
            texts = {m.name: tar.extractfile(m).read() for m in tar if m.name.endswith(".yaml")}
        for name in sorted(n for n in texts if Path(n).name.startswith("request")):
            request, scene = (
                yaml.load(texts[n], loader) for n in (name, name.replace("request", "scene"))
            )
            state, wanted = request["start_state"]["joint_state"], request["goal_constraints"][0]
            yield Problem(
                robot, Path(name).parent.name.removesuffix(f"_{robot}"), Path(name).stem[7:],
                dict(zip(state["name"], state["position"], strict=True)),
                {c["joint_name"]: c["position"] for c in wanted["joint_constraints"]},
                list(_objects(scene)),
            )  # fmt: skip


def _objects(scene):
    for thing in scene["world"]["collision_objects"]:
        outer = thing.get("pose", {"position": [0, 0, 0], "orientation": [0, 0, 0, 1]})
        turn = Rotation.from_quat(outer["orientation"])
        for k, (part, pose) in enumerate(
            zip(thing["primitives"], thing["primitive_poses"], strict=True)
        ):
            place = (
                outer["position"] + turn.apply(pose["position"]),
                turn * Rotation.from_quat(pose["orientation"]),
            )
            yield f"{thing['id']} {k}", part["type"], np.array(part["dimensions"], float), *place


def _always_touching(model):
    """As MoveIt's set-up assistant finds them. The UR5's spheres have one such pair of links."""
    data, pairs = mujoco.MjData(model), None
    for data.qpos in np.random.default_rng(0).uniform(*model.jnt_range.T, (100, model.nq)):
        mujoco.mj_kinematics(model, data)
        mujoco.mj_collision(model, data)
        found = {tuple(sorted(pair)) for pair in model.geom_bodyid[data.contact.geom].tolist()}
        pairs = found if pairs is None else pairs & found
    return [[model.body(body).name for body in pair] for pair in pairs]


class Checker:
    """MuJoCo reads the URDF by itself, and finds the contacts."""

    def __init__(self, urdf, srdf, joints, objects=()):
        robot = ElementTree.parse(urdf).getroot()
        for link in robot.iter("link"):
            link[:] = link.findall("collision")
        options = {
            "boundmass": "1",
            "boundinertia": "1",
            "fusestatic": "false",
            "balanceinertia": "true",
        }
        ElementTree.SubElement(ElementTree.SubElement(robot, "mujoco"), "compiler", options)
        spec = mujoco.MjSpec.from_string(ElementTree.tostring(robot, "unicode"))
        spec.option.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_FILTERPARENT)
        names = {body.name for body in spec.bodies}
        for pair in ElementTree.parse(srdf).iter("disable_collisions"):
            if {pair.get("link1"), pair.get("link2")} <= names:
                spec.add_exclude(bodyname1=pair.get("link1"), bodyname2=pair.get("link2"))
        for first, second in _always_touching(spec.compile()):
            spec.add_exclude(bodyname1=first, bodyname2=second)
        for _, kind, sizes, position, turn in objects:
            half = {
                "box": sizes / 2,
                "cylinder": [sizes[-1], sizes[0] / 2, 0],
                "sphere": [sizes[0], 0, 0],
            }
            spec.worldbody.add_geom(
                type=getattr(mujoco.mjtGeom, f"mjGEOM_{kind.upper()}"), size=half[kind],
                pos=position, quat=turn.as_quat()[[3, 0, 1, 2]],
            )  # fmt: skip
        self.model = spec.compile()
        self.data = mujoco.MjData(self.model)
        self._places = np.array([self.model.joint(name).qposadr[0] for name in joints])
        self.ranges = np.array([self.model.joint(name).range for name in joints])

    def touches(self, joints):
        self.data.qpos[self._places] = joints
        mujoco.mj_kinematics(self.model, self.data)
        mujoco.mj_collision(self.model, self.data)
        return bool(self.data.ncon and self.data.contact.dist.min() < 0)

    def touches_along(self, path, spacing=0.002):
        """Looks at least every `spacing` radians."""
        lengths = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
        places = np.union1d(lengths, np.arange(0, lengths[-1], spacing))
        return any(
            map(self.touches, np.column_stack([np.interp(places, lengths, q) for q in path.T]))
        )
