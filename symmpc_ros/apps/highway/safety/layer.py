"""Holds a plan's commands against everything in a scene, and says what it cannot promise."""

from collections.abc import Sequence

from symmpc_ros.apps.highway.safety.guard import Guard, Obstacle
from symmpc_ros.apps.highway.scene import Scene
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import STANDING, Track

# The guard stops it a little short of a line, so its line lies this far past a goal.
_OVERRUN = 0.3


class SafetyLayer:
    def __init__(self, settings: HighwayVehicleSettings, guard: Guard) -> None:
        self._settings, self._guard = settings, guard
        self.cuts = 0
        self.warnings: list[str] = []

    def limit(
        self, scene: Scene, wanted: Sequence[float], promised: Sequence[Track]
    ) -> list[float]:
        """`promised` are vehicles in other lanes that it has made room for."""
        guard, hardest = self._guard, -self._settings.build.braking
        others = [guard.obstacle(track) for track in (*scene.in_the_way, *promised)]
        lines = [guard.line(station + _OVERRUN) for station in scene.lines]
        lines += [] if scene.ramp_end is None else [guard.line(scene.ramp_end)]
        commands = guard.limit(wanted, [*others, *lines, guard.unseen(scene.seen_at)])
        is_moving = scene.ego.speed > STANDING
        self.cuts += is_moving and commands[0] < wanted[0]
        self.warnings = [guard.warning]
        if commands[0] == hardest and is_moving:
            self._explain(scene, others)
        if scene.goal is not None and scene.ego.front - scene.goal > 2 * _OVERRUN:
            self.warnings.append("the goal is behind it, and it does not reverse")
        if any(guard.braking_of(track) > guard.stated_for(track) for track in scene.in_the_way):
            self.warnings.append("a vehicle ahead has braked harder than was stated for it")
        return commands

    def _explain(self, scene: Scene, others: Sequence[Obstacle]) -> None:
        guard, hardest = self._guard, -self._settings.build.braking
        if any(guard.room(hardest, other) < -self._settings.min_gap for other in others):
            self.warnings.append("something ahead is too near to be sure to stop behind")
        for name, line in (("goal", scene.goal), ("path's end", scene.ego.road.length)):
            if line is not None and guard.room(hardest, guard.line(line + 2 * _OVERRUN)) < 0:
                self.warnings.append(f"the {name} is too near to be sure to stop at")
