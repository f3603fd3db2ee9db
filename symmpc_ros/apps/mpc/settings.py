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
        "The sensor topics. For each, give its message `type` and the message field that holds "
        "each measured variable."
    )
    references: dict[str, Any] = group(
        "The topics that supply settings of the problem, such as setpoints. For each, give its "
        "message `type` and the message field for each setting's key."
    )
    command: dict[str, Any] = group(
        "The command output: its `topic`, its message `type`, and the message field for each input "
        "of the model."
    )
    safe_input: dict[str, Any] = group(
        "The safe command, which is sent when there is no usable plan: a value for each input, by "
        "name."
    )
    tuning: dict[str, Any] = group(
        "Values of the problem's settings, such as weights, bounds and setpoints, by key. They can "
        "be changed while the node runs."
    )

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
        "The state estimator. `auto`: moving horizon if `estimate_bounds` is given, otherwise a "
        "Kalman filter, which is extended for a nonlinear model.",
        "auto", choices=ESTIMATORS,
    )  # fmt: skip
    noise: dict[str, Any] = group(
        "Standard deviation of the measurement noise, by measured variable. Empty: all states must "
        "be measured, and are taken as exact."
    )
    drift: dict[str, Any] = group(
        "Process noise, by state or parameter: the standard deviation of the model's error after "
        "one second. Larger values make the estimate follow the sensors faster."
    )
    initial: dict[str, Any] = group(
        "Initial estimate of states and parameters, by name. By default a measured state starts at "
        "its first reading."
    )
    uncertainty: dict[str, Any] = group(
        "Standard deviation of the initial estimate, by state or parameter. A parameter that is "
        "named here is estimated."
    )
    estimate_bounds: dict[str, Any] = group(
        "Bounds `[lower, upper]` on the estimate, by variable. They need the moving-horizon "
        "estimator."
    )
    estimate_horizon: int = parameter(
        "Number of steps in the window of the moving-horizon estimator.", 10, low=1, high=1000
    )
    gate: float = parameter(
        "Outlier gate: a reading that is more than this many standard deviations from its "
        "prediction is rejected. 0: none is rejected.",
        0.0, low=0,
    )  # fmt: skip
    solver: dict[str, Any] = group("Options of `Problem.solver`, such as `tolerance`.")
    path_variables: tuple[str, ...] = parameter(
        "Names of the variables for x, y and optionally the heading, whose prediction is published "
        "on `~/predicted_path`. Empty: no path is published.",
        (),
    )
    path_frame: str = parameter("Coordinate frame of the path on `~/predicted_path`.", "odom")


@dataclass(frozen=True, kw_only=True)
class ModelSimulatorSettings(WiredSettings, SimulatorSettings):
    stop_at_goal: bool = parameter(
        "End the run as soon as the goal is reached, even if the plant is only passing through it.",
        False,
    )
    initial_state: dict[str, Any] = group(
        "Initial state of the simulated plant, by name. Default: zero (identity for a quaternion)."
    )
    true_parameters: dict[str, Any] = group(
        "The simulated plant's values of model parameters, by name. Those left out keep the "
        "model's values."
    )
    model_error: float = parameter(
        "Largest relative error of each input's gain in the simulated plant. The errors are drawn "
        "at random.",
        0.05, low=0, high=0.9,
    )  # fmt: skip
    input_lag: float = parameter(
        "Time constant of the simulated actuators' first-order lag. 0: no lag.",
        0.0, unit="s", low=0,
    )  # fmt: skip
    extra_delay: float = parameter(
        "Dead time of the simulated plant in addition to the problem's `delay`. A negative value "
        "shortens the dead time.",
        0.0, unit="s",
    )  # fmt: skip
    sensor_noise: dict[str, Any] = group(
        "Standard deviation of the simulated measurement noise, by variable. Variables that are "
        "left out have no noise."
    )
    sensor_periods: dict[str, Any] = group(
        "Seconds between sensor messages, by topic. A topic that is left out is published at every "
        "sample."
    )
    setpoints: dict[str, Any] = group(
        "Values that the simulator publishes on the `references` topics, by the setting's key: one "
        "for each of the `setpoint_times`."
    )
    setpoint_times: tuple[float, ...] = parameter(
        "Times from the start of the run at which the successive values of `setpoints` are "
        "published.",
        (0.0,), unit="s", low=0,
    )  # fmt: skip
    goal_error: float = parameter(
        "The goal is reached when every tracked value is within this distance of its reference.",
        0.05, low=0,
    )  # fmt: skip
    limit_tolerance: float = parameter(
        "Amount by which the simulated plant may violate a hard state constraint before that "
        "counts as a violation.",
        1e-3, low=0,
    )  # fmt: skip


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
        "`module:name` or `file.py:name` of a `Model` to simulate, with the same inputs as the "
        "problem's model. Empty: the problem's own model.",
        "", trusted=("",),
    )  # fmt: skip
