"""The mathematics: no ROS, no files."""

from symmpc_ros.solvers.linear.admm_solver import AdmmSolver
from symmpc_ros.solvers.linear.backend_solver import BackendSolver
from symmpc_ros.solvers.linear.basis import inverse_symmetric_transform, symmetric_transform
from symmpc_ros.solvers.linear.coupling import Coupling
from symmpc_ros.solvers.linear.layout import Symmetry
from symmpc_ros.solvers.linear.problem import LinearMpc
from symmpc_ros.solvers.linear.unit_problem import UnitMpc
from symmpc_ros.solvers.solution import Solution, Status, Violation

__all__ = [
    "AdmmSolver",
    "BackendSolver",
    "Coupling",
    "LinearMpc",
    "Solution",
    "Status",
    "Symmetry",
    "UnitMpc",
    "Violation",
    "inverse_symmetric_transform",
    "symmetric_transform",
]
