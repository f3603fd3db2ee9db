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
    safe_input: tuple[float, ...] = parameter("The safe command: one number for each input.")


@dataclass(frozen=True, kw_only=True)
class NonlinearMpcSettings(ProblemSettings, ControllerSettings):
    schedule: str = parameter("The modes in turn, such as `DAAB`; or `auto`.", "D")
    background: str = parameter("Modes that run on a thread beside those, such as `D`.", "")
    hessian: str = parameter(
        "`auto`: Gauss-Newton with the limits' curvature, or BFGS with a general cost.",
        "auto",
        choices=HESSIANS,
    )
    qp: str = parameter("`auto`: by the problem's shape.", "auto", choices=("auto", *METHODS))
    start_iterations: int = parameter(
        "Of `converge` at the most, at the start and after a failure. 0: none.",
        100,
        low=0,
        high=10**6,
    )


@dataclass(frozen=True, kw_only=True)
class NonlinearSimulatorSettings(ProblemSettings, SimulatorSettings):
    stop_at_goal: bool = parameter("End at the goal, even if the plant only passes it.", False)
    initial_state: tuple[float, ...] = parameter("Empty: the model's reference.", ())
    initial_push: tuple[float, ...] = parameter("An input for the second before the start.", ())
    push: tuple[float, ...] = parameter(
        "Added to the input for a while, unknown to the controller.", ()
    )
    push_time: float = parameter("When that begins.", 0.0, unit="s", low=0)
    push_duration: float = parameter("How long it lasts.", 0.1, unit="s", low=0)
    true_parameters: tuple[float, ...] = parameter("The plant's p. Empty: the model's.", ())
    model_error: float = parameter(
        "Each input's gain is off by up to this share.", 0.05, low=0, high=0.9
    )
    noise: float = parameter("The standard deviation of each measurement.", 0.0, low=0)
    measure_every: int = parameter(
        "Of the samples, only every so many are sent.", 1, low=1, high=10**6
    )
    reference: tuple[float, ...] = parameter("Published as the reference. Empty: the model's.", ())
    goal_error: float = parameter("The goal: each state this near its reference.", 0.05, low=0)
