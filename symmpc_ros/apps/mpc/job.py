"""The job of a named problem: its parts, and how a run is judged."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from symmpc_ros.apps.mpc import assembly
from symmpc_ros.apps.mpc.plant import ModelPlant
from symmpc_ros.apps.mpc.plot import draw_run
from symmpc_ros.apps.mpc.settings import (
    ModelSimulatorSettings,
    MpcSettings,
    MpcSimulatorSettings,
    PipelineSettings,
)
from symmpc_ros.control import Job, Plant, RunLog
from symmpc_ros.control.pipeline import Pipeline
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.user_code import call_user_code
from symmpc_ros.estimation import Estimator
from symmpc_ros.ocp import Model, Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ProblemJob(Job):
    """A job that controls a plant with a named `Problem`.

    Subclass it, and define `name` and `problem`. The scenario file gives the topics, the estimator
    and the timing.
    """

    controller_settings: type[PipelineSettings] = PipelineSettings
    simulator_settings: type[ModelSimulatorSettings] = ModelSimulatorSettings
    spec_source = "symmpc_ros.nodes.pipeline:PIPELINE"
    figure_height = 8.0

    @abstractmethod
    def problem(self, settings: Any) -> Problem:
        """Return the optimal control problem that the controller solves.

        Args:
            settings: The controller's settings. In a simulation, the method is called with the
                simulator's settings too.
        """

    def true_model(self, settings: Any) -> Model | None:
        """Return a model to simulate, with the problem's inputs, or None for the problem's own.

        Args:
            settings: The simulator's settings.
        """
        return None

    def make_estimator(self, problem: Problem, settings: Any) -> Estimator:
        """Return the state estimator. By default it is the one that the parameters describe.

        Args:
            problem: The problem that the method `problem` has returned.
            settings: The controller's settings.
        """
        return assembly.make_estimator(problem, settings)

    def make_controller(self, settings: PipelineSettings) -> Pipeline:
        problem = self._checked_problem(settings)
        safe = problem.equations.inputs.pack("safe_input", settings.safe_input)
        estimator, solver = (
            self.make_estimator(problem, settings),
            assembly.make_solver(problem, settings),
        )
        wait = settings.wait_for_references
        return Pipeline(
            solver, estimator, settings.wiring(), safe, settings, wait_for_references=wait
        )

    def make_plant(self, settings: ModelSimulatorSettings) -> Plant:
        problem = self._checked_problem(settings)
        return ModelPlant(problem, self.true_model(settings) or problem.model, settings)

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        """Return whether the final tracking error is within `goal_error`, and error figures.

        Args:
            log: The record of a simulated run.
        """
        errors = np.abs(log.truth("error")[1]).max(axis=1, initial=0.0)
        return bool(errors[-1] <= log.simulator_settings.goal_error), {
            "initial_error": float(errors[0]),
            "final_error": float(errors[-1]),
            "rms_error": float(np.sqrt(np.mean(errors**2))),
        }

    def draw(self, log: RunLog, figure: "Figure") -> None:
        draw_run(log, figure)

    def _checked_problem(self, settings: Any) -> Problem:
        if not isinstance(problem := self.problem(settings), Problem):
            raise InputError(f"the job's problem must be a Problem, got {type(problem).__name__}")
        assembly.check_wiring(problem, settings)
        return problem


class MpcJob(ProblemJob):
    """Its scenario names the problem too."""

    name = "mpc"
    controller_settings = MpcSettings
    simulator_settings = MpcSimulatorSettings

    def problem(self, settings: Any) -> Problem:
        return call_user_code("problem", settings.problem, Problem)

    def true_model(self, settings: Any) -> Model | None:
        return call_user_code("plant", settings.plant, Model) if settings.plant else None
