"""The manipulator's controller: where the tool is, what is round it, and where it goes next."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from symmpc_ros.apps.manipulator import readings, setpoints
from symmpc_ros.apps.manipulator.arm_file import load_skeleton
from symmpc_ros.apps.manipulator.command import FORCE, Command, blind_stop
from symmpc_ros.apps.manipulator.follower import Follower
from symmpc_ros.apps.manipulator.guidance import Guidance
from symmpc_ros.apps.manipulator.kinematics import Kinematics
from symmpc_ros.apps.manipulator.linkage import Linkage
from symmpc_ros.apps.manipulator.memory import ObstacleMemory
from symmpc_ros.apps.manipulator.readings import ToolState
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.apps.manipulator.view import View
from symmpc_ros.control import Controller, Observation, Plan, Prediction, Sample
from symmpc_ros.control.time_budget import Share, StepBudget
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.rotations import unit
from symmpc_ros.solvers import Solution, Status
from symmpc_ros.solvers.homotopy.tracks import Resampler


class ManipulatorController(Controller):
    message_inputs = ("goal",)
    pooled_inputs = ("obstacles",)
    piecewise_constant = True

    def __init__(self, settings: ManipulatorSettings) -> None:
        self._settings, self._sensor = (
            settings,
            "joint_states" if settings.arm_model else "odometry",
        )
        self.inputs = (self._sensor, "obstacles")
        self.input_timeouts = {"obstacles": settings.obstacle_timeout}
        # The safe command and the checks run beside a step, and so have their own.
        self._arm = self._holding_arm = None
        if settings.arm_model:
            geometry = Linkage(load_skeleton(settings.arm_model), settings).geometry()
            self._arm, self._holding_arm = Kinematics(geometry), Kinematics(geometry)
        self._resampler, self._checker = Resampler(3), Resampler(3)
        self._guidance, self._follower = Guidance(settings), Follower(settings, self._arm)
        self._memory = ObstacleMemory(settings.obstacle_timeout, settings.max_obstacles)
        self._shared_joints = readings.SharedJoints(settings.joints)
        self.reset()

    def describe(self) -> str:
        ahead = self._settings.horizon * self._guidance.step_time
        return f"looking {ahead:.3g} s ahead; only the tool's point is kept out of obstacles"

    def reset(self) -> None:
        self._guidance.reset()
        self._follower.reset()
        self._home: Array | None = None
        self._measured: tuple[float, ToolState] | None = None

    def ignores(self, sample: Sample) -> bool:
        return self._shared_joints.is_foreign(sample)

    def check(self, sample: Sample) -> None:
        value, settings = sample.value, self._settings
        if sample.input == "joint_states":
            readings.by_name(value, settings.joints)
            return
        readings.check_frame(value.frame, settings.frame_id)
        if sample.input == "obstacles":
            readings.check_tracks(value.tracks, self._checker)
            return
        readings.bounded("position", value.position)
        if sample.input == "odometry":
            readings.bounded("velocity", value.velocity)
        if sample.input == "odometry" or settings.max_turn_rate:
            readings.check_orientation(value.orientation)

    def admits(self, command: Array) -> bool:
        return bool(np.abs(command[FORCE]).max() <= self._settings.max_force)

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return blind_stop(len(self._settings.joints))

    def safe_command_after(
        self, last: Array, latest: Mapping[str, Sample], now: float | None
    ) -> Array:
        sample, tool = latest.get(self._sensor), None
        if (
            sample
            and now is not None
            and abs(now - sample.time) <= self._settings.input_timeout_ns / 1e9
        ):
            tool = self._state_of(sample, self._holding_arm)
        return setpoints.hold(self._settings, Command.of(last), tool).to_vector()

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        budget, settings, guidance = StepBudget(time_limit), self._settings, self._guidance
        now, tool = observation.time, self._locate(observation)
        objection = self._remember_obstacles(observation)
        goal, orientation = self._goal(observation, tool)
        obstacles = {
            name: self._resampler.prediction(
                track, now - seen, guidance.step_time, 0 if objection else settings.horizon
            )
            for name, (seen, track) in list(self._memory.known.items())[: settings.max_obstacles]
        }
        view = View(now, tool, goal, obstacles, np.zeros((0, 3)), guidance.step_time, objection)
        if objection:
            return Plan(np.zeros(0), objection=objection, signals=view.signals(), view=view)

        last = observation.sent[-1].value if observation.sent else self.safe_command({})
        start = setpoints.starting_point(settings, Command.of(last), tool)
        has_movers = any(len(prediction) > 1 for prediction in obstacles.values())
        if objection := self._follower.objection(start, tool, has_movers=has_movers):
            view = replace(view, notice=objection)
            return Plan(np.zeros(0), objection=objection, signals=view.signals(), view=view)
        state = np.concatenate([start.position, start.velocity])
        left = budget.left(Share.PATH_SEARCH)
        solution = guidance.solve(now, state, goal, list(obstacles.values()), left, iteration_limit)
        if solution.status is Status.NUMERICAL_ERROR:
            return Plan(np.zeros(0), solution.status, iterations=solution.iterations)

        commands, slowed = self._follower.follow(
            guidance.by_period(solution), solution.states, start, tool, orientation
        )
        objection = "" if commands else "the path is out of the arm's reach"
        blocked = _blockage(solution, list(obstacles), settings)
        view = replace(view, path=solution.states[:, :3], notice=objection or blocked)
        status = Status.FEASIBLE if blocked or slowed else Status.SOLVED
        return Plan(
            commands=np.array([command.to_vector() for command in commands]),
            # A replay stops where the clock did, if the status says so.
            status=Status.TIME_LIMIT
            if left is not None and solution.solve_time >= left
            else status,
            feasible=True,
            iterations=solution.iterations,
            detail=blocked or slowed,
            signals=view.signals(),
            objection=objection,
            view=view,
            prediction=partial(self._prediction, solution.states, view.step_time),
        )

    def _prediction(self, states: Array, step_time: float) -> Prediction:
        most, courses = self._settings.max_speed, dict(zip("xyz", states.T, strict=False))
        active = Prediction.bounds_met("velocity", states[:, 3:], -most, most)
        times = step_time * np.arange(len(states))
        return Prediction(times, courses | {"velocity": states[:, 3:]}, active)

    def _state_of(self, sample: Sample, arm: Kinematics | None) -> ToolState:
        if arm:
            return arm.state(*readings.by_name(sample.value, self._settings.joints))
        _, position, orientation, velocity = sample.value
        return ToolState(position, unit(orientation), velocity, np.zeros(0))

    def _locate(self, observation: Observation) -> ToolState:
        """At the tick, and not at the stamp. A velocity that is not measured is a difference."""
        sample = observation.latest[self._sensor]
        tool = self._state_of(sample, self._arm)
        if (velocity := tool.velocity) is None:
            then, before = self._measured or (sample.time, replace(tool, velocity=np.zeros(3)))
            passed = sample.time - then
            velocity = (tool.position - before.position) / passed if passed > 0 else before.velocity
            assert velocity is not None
        self._measured = sample.time, replace(tool, velocity=velocity)
        position = tool.position + (observation.time - sample.time) * velocity
        return replace(tool, position=position, velocity=velocity)

    def _remember_obstacles(self, observation: Observation) -> str:
        """After a reset, those that are still fresh stay: they may be another tracker's."""
        samples = [sample for sample in observation.samples if sample.input == "obstacles"]
        if self._home is None:
            self._memory.drop_stale(observation.time)
            samples = [s for s in samples if self._memory.is_fresh(s.time, observation.time)]
            samples.append(observation.latest["obstacles"])
        for sample in samples:
            self._memory.take(sample)
        return self._memory.objection(observation.time)

    def _goal(self, observation: Observation, tool: ToolState) -> tuple[Array, Array | None]:
        if self._home is None:
            self._home = np.array(self._settings.goal or tool.position)
        if (sample := observation.latest.get("goal")) is None:
            return self._home, None
        turning = self._settings.max_turn_rate
        return sample.value.position, unit(sample.value.orientation) if turning else None


def _blockage(solution: Solution, names: list[str], settings: ManipulatorSettings) -> str:
    if solution.violation is None:
        return ""
    cause = solution.violation.constraint
    if solution.violation.name == "obstacles":
        cause = f"obstacle '{names[solution.violation.index[0]]}'"
        if solution.violation.step == settings.horizon:
            needed = settings.safety_radius + settings.tracking_error + settings.drift
            return f"blocked by {cause}: it is, or will be, within {needed:.3g} m of the goal"
    return f"blocked by {cause}: no free path was found, so the tool brakes and waits"
