"""Run every kernel once while the node is configured, so that no tick waits for one to load."""

import numpy as np

from symmpc_ros.apps.follower import readings as names
from symmpc_ros.apps.follower.base import Base
from symmpc_ros.apps.follower.command import ROW
from symmpc_ros.apps.follower.journey import Journey
from symmpc_ros.apps.follower.motion import Motion
from symmpc_ros.apps.follower.pilot import Pilot
from symmpc_ros.apps.follower.scene.surroundings import Surroundings
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.apps.follower.swerve import best_bend
from symmpc_ros.control import Frames, Observation, Sample


def rehearse(settings: FollowerSettings, base: Base, scene: Surroundings, pilot: Pilot) -> None:
    """The parts must be reset afterwards."""
    here, normals = np.zeros(3), np.vstack([np.eye(3), -np.eye(3)])[None]
    box = names.Track(normals, normals @ [0.0, 90.0, 0.0] + 1, 1.0, here)
    values = {
        names.ODOMETRY: names.Odometry("odom", "base", here, here),
        names.SCAN: names.Scan("base", 0.0, 0.1, 0.0, 0.0, 99.0, np.full(2, 90.0)),
        names.GRID: names.Grid("odom", here, 1.0, np.zeros((1, 1), np.int8)),
        names.OBSTACLES: names.Sighting("odom", {"box": box}),
    }
    latest = {name: Sample(name, 0.0, value) for name, value in values.items()}
    motion = Motion(settings, base)
    for time in (-settings.period, 0.0):
        motion.take_odometry(Sample(names.ODOMETRY, time, values[names.ODOMETRY]))
    scene.update(Observation(0.0, latest), Frames("odom"), motion)
    journey = Journey(
        names.Goal("", np.array([0.0, 0, 0, 2, 0, 0])), here, settings, scene.may_reverse_along
    )
    pilot.steer(journey, here, motion, np.zeros(1 + ROW), 0.0, stalled=9.0)
    best_bend(pilot.contouring, np.eye(3))
