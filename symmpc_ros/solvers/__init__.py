"""The mathematics: no ROS, no files."""

from symmpc_ros.solvers.distributed.agent import ArbitratedAgent
from symmpc_ros.solvers.distributed.graph import CouplingGraph
from symmpc_ros.solvers.distributed.target import Target
from symmpc_ros.solvers.homotopy import obstacles
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
from symmpc_ros.solvers.homotopy.solver import HomotopySolver
from symmpc_ros.solvers.hybrid.polytope import Polytope
from symmpc_ros.solvers.hybrid.problem import Mode, PwaMpc
from symmpc_ros.solvers.hybrid.solver import BranchAndBoundSolver
from symmpc_ros.solvers.hybrid.terminal import Terminal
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
    "ArbitratedAgent",
    "AvoidanceProblem",
    "BackendSolver",
    "BranchAndBoundSolver",
    "Coupling",
    "CouplingGraph",
    "HomotopySolver",
    "LinearMpc",
    "Mode",
    "Polytope",
    "PwaMpc",
    "Solution",
    "Status",
    "Symmetry",
    "Target",
    "Terminal",
    "UnitMpc",
    "Violation",
    "inverse_symmetric_transform",
    "obstacles",
    "symmetric_transform",
]
