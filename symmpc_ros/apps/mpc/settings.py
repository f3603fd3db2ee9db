"""The parameters of a named problem's controller and of its simulator."""

from dataclasses import dataclass
from typing import Any

from symmpc_ros.control.settings import ControllerSettings, NodeSettings, SimulatorSettings
from symmpc_ros.control.wiring import Wiring
from symmpc_ros.core.parameters import group, parameter

ESTIMATORS = ("auto", "kalman", "extended_kalman", "moving_horizon")


@dataclass(frozen=True, kw_only=True)
class WiredSettings(NodeSettings):
    measurements: dict[str, Any] = group(
        "For each topic, its `type` and a field for each variable."
    )
    references: dict[str, Any] = group("The same for topics that carry settings, by their keys.")
    command: dict[str, Any] = group("Its `topic` and `type`, and a field for each input.")
    safe_input: dict[str, Any] = group("The safe command: a value for each input.")
    tuning: dict[str, Any] = group("The problem's settings, by key. They can be set at any time.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.wiring()

    def wiring(self) -> Wiring:
        return Wiring(self.measurements, self.references, self.command)


@dataclass(frozen=True, kw_only=True)
class PipelineSettings(WiredSettings, ControllerSettings):
    wait_for_references: bool = parameter(
        "Send the safe command until each key of `references` has had a value.", True
    )
    estimator: str = parameter(
        "`auto`: the moving horizon if there are bounds, else the filter that suits the model.",
        "auto", choices=ESTIMATORS,
    )  # fmt: skip
    noise: dict[str, Any] = group("Each sensor's standard deviation. Empty: all states are exact.")
    drift: dict[str, Any] = group("How far the model goes wrong in a second. See the estimators.")
    initial: dict[str, Any] = group("The first estimate of states and parameters.")
    uncertainty: dict[str, Any] = group("The standard deviation of that.")
    estimate_bounds: dict[str, Any] = group("A pair for the moving horizon, by variable.")
    estimate_horizon: int = parameter("The steps in its window.", 10, low=1, high=1000)
    gate: float = parameter(
        "Readings that are so many standard deviations off are left out. 0: none is.", 0.0, low=0
    )
    solver: dict[str, Any] = group("Options of `Problem.solver`, such as `tolerance`.")
    path_variables: tuple[str, ...] = parameter(
        "The x, y and perhaps heading of which to publish the plan as a Path.", ()
    )
    path_frame: str = parameter("The frame of that.", "odom")


@dataclass(frozen=True, kw_only=True)
class ModelSimulatorSettings(WiredSettings, SimulatorSettings):
    stop_at_goal: bool = parameter("End at the goal, even if the plant only passes it.", False)
    initial_state: dict[str, Any] = group("The plant's, by name. Those left out are zero.")
    true_parameters: dict[str, Any] = group("Those in which the plant differs from its model.")
    model_error: float = parameter(
        "Each input's gain is off by up to this share.", 0.05, low=0, high=0.9
    )
    input_lag: float = parameter("The actuators' time constant.", 0.0, unit="s", low=0)
    extra_delay: float = parameter("Dead time beyond the problem's `delay`.", 0.0, unit="s")
    sensor_noise: dict[str, Any] = group("The standard deviation of readings, by variable.")
    sensor_periods: dict[str, Any] = group(
        "Seconds between messages, by topic. Default: each sample."
    )
    setpoints: dict[str, Any] = group(
        "Settings to publish, by key: a value for each of their times."
    )
    setpoint_times: tuple[float, ...] = parameter("From the start.", (0.0,), unit="s", low=0)
    goal_error: float = parameter(
        "The goal: each tracked value this near its reference.", 0.05, low=0
    )
    limit_tolerance: float = parameter(
        "By how much the plant may pass a hard limit on its state.", 1e-3, low=0
    )


@dataclass(frozen=True, kw_only=True)
class ProblemSource(NodeSettings):
    problem: str = parameter(
        "`module:name` or `file.py:name` of a `Problem`, or of a function that gives one.",
        trusted=(),
    )


@dataclass(frozen=True, kw_only=True)
class MpcSettings(ProblemSource, PipelineSettings):
    pass


@dataclass(frozen=True, kw_only=True)
class MpcSimulatorSettings(ProblemSource, ModelSimulatorSettings):
    plant: str = parameter(
        "Likewise a `Model` to simulate, with the same inputs. Empty: the problem's.",
        "",
        trusted=("",),
    )
