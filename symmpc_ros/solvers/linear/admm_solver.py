"""`LinearSolver`, beginning with the ADMM whatever the problem's shape."""

from symmpc_ros.solvers.linear.admm import DEFAULT_TOLERANCE, Admm
from symmpc_ros.solvers.linear.handover import DEFAULT_MAX_ITERATIONS
from symmpc_ros.solvers.linear.linear_solver import LinearSolver
from symmpc_ros.solvers.linear.problem import LinearMpc
from symmpc_ros.solvers.linear.unit_problem import UnitMpc


class AdmmSolver(LinearSolver):
    """The arguments are those of `LinearSolver`."""

    def __init__(
        self,
        problem: LinearMpc | UnitMpc,
        symmetry: str = "auto",
        tolerance: float = DEFAULT_TOLERANCE,
        *,
        symmetry_tolerance: float = 0.0,
        max_iterations: int = DEFAULT_MAX_ITERATIONS,
    ) -> None:
        super().__init__(
            problem, symmetry, tolerance, method=Admm.name, symmetry_tolerance=symmetry_tolerance,
            max_iterations=max_iterations,
        )  # fmt: skip
