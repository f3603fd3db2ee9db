"""Arms for tests: random ones as MJCF, and the shipped one in a cell of the test's choosing."""

import mujoco
import numpy as np

from support.lockstep import Lockstep
from symmpc_ros.apps.manipulator.arm.command import ArmCommand
from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel
from symmpc_ros.apps.manipulator.arm.model.mjcf import mjcf_links
from symmpc_ros.apps.manipulator.arm.model.skeleton import skeleton_of
from symmpc_ros.apps.manipulator.arm.planning.navigator import State
from symmpc_ros.apps.manipulator.arm.readings import ArmGoal, Change, Kind
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.geometry import shapes

HOME = np.array([-1.22, 0.75, 1.65, 0.0, 0.74, -1.22])
ACROSS = HOME * [-1, 1, 1, 1, 1, -1]
ALONE = ("person_file=''", "needs_people=false")
TABLE = "fixtures=[0.15, 0, -0.05, 1.3, 1.6, 0.1]"


def arm_settings(joints, **changes):
    given = {"period": 0.01, "max_joint_speed": 2.0, "max_speed": 100.0, "safety_radius": 0.0}
    return ManipulatorSettings(
        protect="arm", joints=tuple(joints), tracking_error=1e-4, **given | changes
    )


def random_arm(rng, count=5):
    """Hinges and slides at any angle, with a sphere on each link. The model, and MuJoCo's."""

    def words(size, scale=1.0):
        return " ".join(map(str, scale * rng.normal(size=size)))

    text = f'<site name="tool" pos="{words(3, 0.1)}" quat="{words(4)}"/>'
    for k in reversed(range(count)):
        kind, span = ("slide", 0.3) if rng.random() < 0.25 else ("hinge", 3)
        text = f"""<body name="link{k}" pos="{words(3, 0.15)}" quat="{words(4)}">
            <joint name="j{k}" type="{kind}" axis="{words(3)}" pos="{words(3, 0.05)}"
                ref="{words(1, 0.1)}" range="{-span} {span}"/>
            <geom size="0.03" pos="{words(3, 0.1)}"/>{text}</body>"""
    theirs = mujoco.MjModel.from_xml_string(
        f'<mujoco><compiler angle="radian"/><worldbody>{text}</worldbody></mujoco>'
    )
    settings = arm_settings([f"j{k}" for k in rng.permutation(count)])
    return ArmModel(skeleton_of(mjcf_links(theirs), "tool"), settings), settings, theirs


def placed(shape, position, orientation=(0, 0, 0, 1)):
    return shape.moved(shapes.pose_of(np.array(position, float), np.array(orientation, float)))


def crate(name, position, size, **more):
    return Change(name, **{"frame": "world", "shapes": [placed(shapes.box(size), position)]} | more)


class Cell(Lockstep):
    """The shipped arm over its table, with nobody near, and no goal but the test's."""

    def __init__(self, *changes):
        super().__init__("manipulator_arm", *ALONE, TABLE, *changes)
        self.spoil = lambda readings: readings

    def tick(self, count=1):
        for _ in range(count):
            record = self.step(
                lambda given: self.spoil({k: v for k, v in given.items() if k != "goal"})
            )
        return record

    def go(self, goal, most=1200):
        """Until the arm is there or gives up. Joints stand for their goal."""
        self.put(
            "arm_goal", goal if isinstance(goal, ArmGoal) else ArmGoal(Kind.JOINTS, joints=goal)
        )
        return self.finish(most)

    def finish(self, most=1200):
        for _ in range(most):
            record = self.tick()
            if self.state in (State.ARRIVED, State.UNREACHABLE):
                break
        return record

    def set_off(self, periods=50):
        self.go(ACROSS, periods)
        assert np.abs(self.command.velocities).max() > 0.5
        return self

    @property
    def state(self):
        progress = self.log.ticks[-1].signals.get("progress")
        return None if progress is None else State(int(progress[1]))

    @property
    def command(self):
        return ArmCommand.of(self.log.ticks[-1].command)

    @property
    def kept_its_limits(self):
        return self.log.states[-1].constraint_violations == 0
