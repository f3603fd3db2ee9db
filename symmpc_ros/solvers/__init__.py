"""The mathematics: no ROS, no files."""

from typing import TYPE_CHECKING

from symmpc_ros.core.lazy import lazy_names

if TYPE_CHECKING:
    from symmpc_ros.geometry.polytope import Polytope
    from symmpc_ros.solvers.chance.risk import Risk
    from symmpc_ros.solvers.chance.uncertainty import Chance
    from symmpc_ros.solvers.consensus.graph import CommunicationGraph
    from symmpc_ros.solvers.consensus.local_program import LocalProgram
    from symmpc_ros.solvers.consensus.local_qp import LocalQp
    from symmpc_ros.solvers.consensus.solver import ConsensusSolution, ConsensusSolver
    from symmpc_ros.solvers.distributed.agent import ArbitratedAgent
    from symmpc_ros.solvers.distributed.graph import CouplingGraph
    from symmpc_ros.solvers.distributed.target import Target
    from symmpc_ros.solvers.homotopy import obstacles
    from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
    from symmpc_ros.solvers.homotopy.solver import HomotopySolver
    from symmpc_ros.solvers.integer.hybrid.problem import Mode, PwaMpc
    from symmpc_ros.solvers.integer.hybrid.solver import BranchAndBoundSolver
    from symmpc_ros.solvers.integer.hybrid.terminal import Terminal
    from symmpc_ros.solvers.integer.switched.problem import SwitchedMpc
    from symmpc_ros.solvers.integer.switched.solver import TreeSearchSolver
    from symmpc_ros.solvers.linear.admm_solver import AdmmSolver
    from symmpc_ros.solvers.linear.backend_solver import BackendSolver
    from symmpc_ros.solvers.linear.basis import inverse_symmetric_transform, symmetric_transform
    from symmpc_ros.solvers.linear.coupling import Coupling
    from symmpc_ros.solvers.linear.layout import Symmetry
    from symmpc_ros.solvers.linear.linear_solver import LinearSolver
    from symmpc_ros.solvers.linear.problem import LinearMpc
    from symmpc_ros.solvers.linear.unit_problem import UnitMpc
    from symmpc_ros.solvers.nonlinear.problem import Constraint, NonlinearMpc
    from symmpc_ros.solvers.nonlinear.solver import MultiLevelSolver
    from symmpc_ros.solvers.qp.active_set_solver import ActiveSetSolver
    from symmpc_ros.solvers.qp.qp_solution import QpSolution
    from symmpc_ros.solvers.scenario_approach import samples_needed, violation_bound
    from symmpc_ros.solvers.solution import Residuals, Solution, Status, Violation

__all__ = [
    "ActiveSetSolver",
    "AdmmSolver",
    "ArbitratedAgent",
    "AvoidanceProblem",
    "BackendSolver",
    "BranchAndBoundSolver",
    "Chance",
    "CommunicationGraph",
    "ConsensusSolution",
    "ConsensusSolver",
    "Constraint",
    "Coupling",
    "CouplingGraph",
    "HomotopySolver",
    "LinearMpc",
    "LinearSolver",
    "LocalProgram",
    "LocalQp",
    "Mode",
    "MultiLevelSolver",
    "NonlinearMpc",
    "Polytope",
    "PwaMpc",
    "QpSolution",
    "Residuals",
    "Risk",
    "Solution",
    "Status",
    "SwitchedMpc",
    "Symmetry",
    "Target",
    "Terminal",
    "TreeSearchSolver",
    "UnitMpc",
    "Violation",
    "inverse_symmetric_transform",
    "obstacles",
    "samples_needed",
    "symmetric_transform",
    "violation_bound",
]

# Loaded on first use, so that a program pays only for the solvers that it runs.
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "chance.risk": ["Risk"],
        "chance.uncertainty": ["Chance"],
        "consensus.graph": ["CommunicationGraph"],
        "consensus.local_program": ["LocalProgram"],
        "consensus.local_qp": ["LocalQp"],
        "consensus.solver": ["ConsensusSolution", "ConsensusSolver"],
        "distributed.agent": ["ArbitratedAgent"],
        "distributed.graph": ["CouplingGraph"],
        "distributed.target": ["Target"],
        "homotopy": ["obstacles"],
        "homotopy.problem": ["AvoidanceProblem"],
        "homotopy.solver": ["HomotopySolver"],
        "integer.hybrid.problem": ["Mode", "Polytope", "PwaMpc"],
        "integer.hybrid.solver": ["BranchAndBoundSolver"],
        "integer.hybrid.terminal": ["Terminal"],
        "linear.admm_solver": ["AdmmSolver"],
        "linear.backend_solver": ["BackendSolver"],
        "linear.basis": ["inverse_symmetric_transform", "symmetric_transform"],
        "linear.coupling": ["Coupling"],
        "linear.layout": ["Symmetry"],
        "linear.linear_solver": ["LinearSolver"],
        "linear.problem": ["LinearMpc"],
        "linear.unit_problem": ["UnitMpc"],
        "nonlinear.problem": ["Constraint", "NonlinearMpc"],
        "nonlinear.solver": ["MultiLevelSolver"],
        "qp.active_set_solver": ["ActiveSetSolver"],
        "qp.qp_solution": ["QpSolution"],
        "scenario_approach": ["samples_needed", "violation_bound"],
        "solution": ["Residuals", "Solution", "Status", "Violation"],
        "integer.switched.problem": ["SwitchedMpc"],
        "integer.switched.solver": ["TreeSearchSolver"],
    },
)
