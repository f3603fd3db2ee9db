"""The parameters of the nonlinear MPC node and of its simulator."""

from dataclasses import dataclass

from symmpc_ros.apps.nonlinear.loading import SHIPPED
from symmpc_ros.control.settings import ControllerSettings, NodeSettings, SimulatorSettings
from symmpc_ros.core.parameters import parameter
from symmpc_ros.solvers.nonlinear.solver import HESSIANS
from symmpc_ros.solvers.qp.methods import METHODS


@dataclass(frozen=True, kw_only=True)
class ProblemSettings(NodeSettings):
    model: str = parameter(
        "`module:function` or `file.py:function`, which returns a `NonlinearMpc`.", trusted=SHIPPED
    )
    safe_input: tuple[float, ...] = parameter(
        "The safe command, which is sent when there is no usable plan: one number for each input."
    )


@dataclass(frozen=True, kw_only=True)
class NonlinearMpcSettings(ProblemSettings, ControllerSettings):
    schedule: str = parameter(
        "Repeating sequence of multi-level iteration modes, one letter for each period, such as "
        "`DAAB`; or `auto`. `D` is the standard real-time iteration.",
        "D",
    )
    background: str = parameter(
        "Multi-level iteration modes that a second thread runs alongside `schedule`, such as `D`. "
        "Empty: no second thread.",
        "",
    )
    hessian: str = parameter(
        "The Hessian approximation. `auto`: Gauss-Newton with the constraints' curvature, or BFGS "
        "if the problem has a general cost.",
        "auto", choices=HESSIANS,
    )  # fmt: skip
    qp: str = parameter(
        "The method that solves each iteration's QP. `auto`: chosen from the problem's dimensions.",
        "auto", choices=("auto", *METHODS),
    )  # fmt: skip
    start_iterations: int = parameter(
        "Maximum number of iterations spent on converging at the start and after a failure, before "
        "real-time iterations take over. 0: none.",
        100, low=0, high=10**6,
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class NonlinearSimulatorSettings(ProblemSettings, SimulatorSettings):
    stop_at_goal: bool = parameter(
        "End the run as soon as the goal is reached, even if the plant is only passing through it.",
        False,
    )
    initial_state: tuple[float, ...] = parameter(
        "Initial state of the simulated plant. Empty: the model's reference.", ()
    )
    initial_push: tuple[float, ...] = parameter(
        "An input that is applied for one second before the run starts, to disturb the initial "
        "state. Empty: none.",
        (),
    )
    push: tuple[float, ...] = parameter(
        "An input disturbance, unknown to the controller, that is added from `push_time` for "
        "`push_duration`. Empty: none.",
        (),
    )
    push_time: float = parameter(
        "Time at which the input disturbance `push` begins.", 0.0, unit="s", low=0
    )
    push_duration: float = parameter(
        "Duration of the input disturbance `push`.", 0.1, unit="s", low=0
    )
    true_parameters: tuple[float, ...] = parameter(
        "The parameter vector p of the simulated plant. Empty: the model's values.", ()
    )
    model_error: float = parameter(
        "Largest relative error of each input's gain in the simulated plant. The errors are drawn "
        "at random.",
        0.05, low=0, high=0.9,
    )  # fmt: skip
    noise: float = parameter("Standard deviation of the noise on each measurement.", 0.0, low=0)
    measure_every: int = parameter(
        "Only one sensor sample in this many is published. 1: every sample.", 1, low=1, high=10**6
    )
    reference: tuple[float, ...] = parameter(
        "The reference that the simulator publishes. Empty: the model's reference applies.", ()
    )
    goal_error: float = parameter(
        "The goal is reached when every state is within this distance of its reference.",
        0.05, low=0,
    )  # fmt: skip
