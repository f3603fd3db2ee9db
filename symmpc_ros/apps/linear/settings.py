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
        "Number of identical subsystems (units) in the model. 0: as in the model file.",
        0, low=0, high=MAX_UNITS,
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class LinearMpcSettings(ModelSettings, ControllerSettings):
    horizon: int = parameter("Prediction horizon, in periods.", 20, low=1, high=MAX_HORIZON)
    backend: str = parameter(
        "The QP method that is tried first: `auto`, `admm`, `active-set`, `interior-point`, or any "
        "installed solver that qpsolvers knows.",
        "auto",
    )
    symmetry: str = parameter(
        "Whether the solver detects and exploits symmetry among the model's units (`auto`) or "
        "ignores it (`none`).",
        "auto", choices=SYMMETRY_CHOICES,
    )  # fmt: skip
    symmetry_tolerance: float = parameter(
        "Relative change that `admm` may make to the matrices, to treat nearly equal units as "
        "equal. 0: only exact symmetry is used.",
        0.0, low=0, high=0.5,
    )  # fmt: skip
    tolerance: float = parameter(
        "Solver tolerance: the accuracy to which the inputs are computed.",
        DEFAULT_TOLERANCE, low=1e-12, high=1e6,
    )  # fmt: skip
    max_iterations: int = parameter(
        "Maximum number of solver iterations in one solve.",
        DEFAULT_MAX_ITERATIONS, low=1, high=10**9,
    )  # fmt: skip
    offset_free: bool = parameter(
        "Estimate the model's error as a disturbance, to remove steady-state offset.", False
    )
    offset_gain: float = parameter(
        "Gain of the `offset_free` disturbance estimator: the fraction of a new error that it "
        "takes up in each period. A larger value is faster and noisier.",
        0.2, low=1e-6, high=1,
    )  # fmt: skip
    noise_ratio: float = parameter(
        "Ratio of the standard deviations of measurement noise and process noise in the Kalman "
        "filter, for a model with `measured`. A larger value trusts the model more.",
        1.0, low=1e-6, high=1e6,
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class LinearSimulatorSettings(ModelSettings, SimulatorSettings):
    """A list is a number for all, one unit's entries and the shared ones, or the whole vector."""

    stop_at_goal: bool = parameter(
        "End the run as soon as the goal is reached, even if the plant is only passing through it.",
        False,
    )
    model_error: float = parameter(
        "Largest relative error of each state's rate of change and each input's gain in the "
        "simulated plant.",
        0.1, low=0, high=0.9,
    )  # fmt: skip
    input_offset: float = parameter(
        "Largest magnitude of a constant random offset on each input, which the controller does "
        "not know.",
        0.0, low=0,
    )  # fmt: skip
    noise: float = parameter("Standard deviation of the noise on each measurement.", 0.0, low=0)
    initial_state: tuple[float, ...] = parameter(
        "Initial state of the simulated plant. Empty: zero.", ()
    )
    initial_spread: tuple[float, ...] = parameter(
        "Largest random deviation of each entry of the initial state from `initial_state`. Empty: "
        "none.",
        (),
    )
    reference: tuple[float, ...] = parameter(
        "The reference that the simulator publishes. Empty: the model file's reference.", ()
    )
    reference_spread: tuple[float, ...] = parameter(
        "Largest random deviation of each entry of the published reference from `reference`. "
        "Empty: none.",
        (),
    )
    disturbance_mean: tuple[float, ...] = parameter(
        "Mean value of the known disturbances. Empty: zero.", ()
    )
    disturbance_swing: tuple[float, ...] = parameter(
        "Amplitude of the known disturbances' cycle around `disturbance_mean`. Empty: they are "
        "constant.",
        (),
    )
    disturbance_period: float = parameter(
        "Period of the known disturbances' cycle, which starts at its minimum.",
        86400.0, unit="s", low=1e-6,
    )  # fmt: skip
    disturbance_shift: tuple[float, ...] = parameter(
        "Largest random phase shift of each disturbance, as a fraction of `disturbance_period`. "
        "Empty: none.",
        (),
    )
    forecast_steps: int = parameter(
        "Number of periods that the published forecast of the disturbances covers.",
        24, low=1, high=MAX_HORIZON,
    )  # fmt: skip
    goal_error: float = parameter(
        "The goal is reached when every tracked value is within this distance of its reference.",
        0.1, low=0,
    )  # fmt: skip
