"""`LinearSolver`, beginning with the ADMM whatever the problem's shape."""

from symmpc_ros.solvers.linear.admm import DEFAULT_TOLERANCE, Admm
from symmpc_ros.solvers.linear.handover import DEFAULT_MAX_ITERATIONS
from symmpc_ros.solvers.linear.linear_solver import LinearSolver
from symmpc_ros.solvers.linear.problem import LinearMpc
from symmpc_ros.solvers.linear.unit_problem import UnitMpc


class AdmmSolver(LinearSolver):
    """A `LinearSolver` with `method="admm"`, which tries the ADMM first at any problem size.

    Args:
        problem: The `LinearMpc` or `UnitMpc` to solve.
        symmetry: "auto" exploits any equal units. "none" works on the whole matrices, for
            comparison.
        tolerance: The accuracy of the inputs at which the ADMM stops, in the inputs' own units. It
            is an estimate, not a bound.
        symmetry_tolerance: Nearly equal units are replaced by their mean if that changes no entry
            by more than this fraction of its matrix's largest entry. It lies in 0..0.5.
        max_iterations: The most iterations of any one solve, counted over all methods.
    """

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
