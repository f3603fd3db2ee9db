"""The parameters of the linear MPC node and of its simulator."""

from dataclasses import dataclass

from symmpc_ros.control.settings import ControllerSettings, NodeSettings, SimulatorSettings
from symmpc_ros.core.parameters import parameter
from symmpc_ros.solvers.linear.admm import DEFAULT_TOLERANCE
from symmpc_ros.solvers.linear.arranged import SYMMETRY_CHOICES
from symmpc_ros.solvers.linear.handover import DEFAULT_MAX_ITERATIONS
from symmpc_ros.solvers.linear.problem import MAX_HORIZON, MAX_UNITS


@dataclass(frozen=True, kw_only=True)
class ModelSettings(NodeSettings):
    model: str = parameter("The model file: YAML, .npz or .mat.", is_file=True)
    units: int = parameter(
        "The number of units, in place of the file's. 0: as in the file.", 0, low=0, high=MAX_UNITS
    )


@dataclass(frozen=True, kw_only=True)
class LinearMpcSettings(ModelSettings, ControllerSettings):
    horizon: int = parameter("Periods to look ahead.", 20, low=1, high=MAX_HORIZON)
    backend: str = parameter(
        "The method that is tried first: `auto`, `admm`, `active-set`, `interior-point`, or any "
        "installed solver that qpsolvers knows.", "auto",
    )  # fmt: skip
    symmetry: str = parameter("Whether the solver exploits it.", "auto", choices=SYMMETRY_CHOICES)
    symmetry_tolerance: float = parameter(
        "Above 0, `admm` may change matrices by this share to make the units equal.",
        0.0, low=0, high=0.5,
    )  # fmt: skip
    tolerance: float = parameter(
        "The wanted accuracy of the inputs.", DEFAULT_TOLERANCE, low=1e-12, high=1e6
    )
    max_iterations: int = parameter(
        "Where a solve gives up.", DEFAULT_MAX_ITERATIONS, low=1, high=10**9
    )
    offset_free: bool = parameter("Estimate the model's error, and remove steady offset.", False)
    offset_gain: float = parameter(
        "The share of a new error that the offset's estimate takes in each period.",
        0.2, low=1e-6, high=1,
    )  # fmt: skip
    noise_ratio: float = parameter(
        "Sensor noise over the state's noise in a period, for a model with `measured`.",
        1.0, low=1e-6, high=1e6,
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class LinearSimulatorSettings(ModelSettings, SimulatorSettings):
    """A list is a number for all, one unit's entries and the shared ones, or the whole vector."""

    stop_at_goal: bool = parameter("End at the goal, even if the plant only passes it.", False)
    model_error: float = parameter(
        "Each state's speed and each input's gain is off by up to this share.", 0.1, low=0, high=0.9
    )
    input_offset: float = parameter("Each input has an unknown offset of up to this.", 0.0, low=0)
    noise: float = parameter("The standard deviation of each measurement.", 0.0, low=0)
    initial_state: tuple[float, ...] = parameter("Empty: zero.", ())
    initial_spread: tuple[float, ...] = parameter("Each entry is off by up to this.", ())
    reference: tuple[float, ...] = parameter("Published as the reference. Empty: the model's.", ())
    reference_spread: tuple[float, ...] = parameter("Each entry is off by up to this.", ())
    disturbance_mean: tuple[float, ...] = parameter("Of the known disturbances. Empty: zero.", ())
    disturbance_swing: tuple[float, ...] = parameter("The amplitude of their cycle.", ())
    disturbance_period: float = parameter("It begins at their lowest.", 86400.0, unit="s", low=1e-6)
    disturbance_shift: tuple[float, ...] = parameter(
        "Each entry's cycle is early or late by up to this share.", ()
    )
    forecast_steps: int = parameter(
        "Periods that their forecast covers.", 24, low=1, high=MAX_HORIZON
    )
    goal_error: float = parameter(
        "The goal: each tracked value this near its reference.", 0.1, low=0
    )
