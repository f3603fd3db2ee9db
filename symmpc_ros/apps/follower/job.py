"""The path follower's job: its parts, and how a run is judged."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from symmpc_ros.apps.follower.controller import PathFollower
from symmpc_ros.apps.follower.journey import State
from symmpc_ros.apps.follower.plot import draw_run
from symmpc_ros.apps.follower.settings import FollowerSettings, RobotSettings
from symmpc_ros.apps.follower.sim.settings import WorldSettings
from symmpc_ros.control import Job, Plant, RunLog


class FollowerJob(Job):
    name = "path_follower"
    controller_node = "path_follower"
    simulator_node = "path_simulator"
    controller_settings = FollowerSettings
    simulator_settings = WorldSettings
    spec_source = "symmpc_ros.nodes.follower.spec:PATH_FOLLOWER"
    agreed = tuple(field.name for field in fields(RobotSettings))

    def make_controller(self, settings: FollowerSettings) -> PathFollower:
        return PathFollower(settings)

    def make_plant(self, settings: WorldSettings) -> Plant:
        from symmpc_ros.apps.follower.sim.plant import RobotPlant  # A node has no use for it.

        return RobotPlant(settings)

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        (times, score), progress = log.truth("score"), log.reported("progress")[1]
        blocked = (progress[:, 1] == State.BLOCKED).sum() if len(progress) else 0
        return bool(score[-1, 3] and not score[-1, 1]), {
            "time_s": float(times[-1]),
            "driven_m": float(score[-1, 2]),
            "contacts": int(score[-1, 1]),
            "min_clearance": float(score[:, 0].min()),
            "blocked_s": float(blocked * log.controller_settings.period),
        }

    def draw(self, log: RunLog, figure: Any) -> None:
        draw_run(log, figure)
