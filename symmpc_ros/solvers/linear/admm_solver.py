"""The solver for linear MPC problems, which finds their symmetry by itself."""

import math

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros import checks
from symmpc_ros.errors import InputError, unknown_name
from symmpc_ros.solvers.linear import decomposition
from symmpc_ros.solvers.linear.admm import DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE, Admm
from symmpc_ros.solvers.linear.layout import NONE, Layout, Symmetry
from symmpc_ros.solvers.linear.linear_solver import LinearSolver
from symmpc_ros.solvers.linear.problem import LinearMpc
from symmpc_ros.solvers.linear.unit_problem import UnitMpc
from symmpc_ros.solvers.linear.workspace import WEIGHTED_SUM
from symmpc_ros.solvers.solution import Solution

SYMMETRY_CHOICES = ("auto", "none")


class AdmmSolver(LinearSolver):
    """Set up once for a problem; owns its buffers and its warm start. Not for two threads at once.

    Args:
        symmetry: "auto" exploits what there is, and `.symmetry` then tells what. "none" runs the
            same iterations on the whole matrices, for comparison.
        tolerance: The wanted accuracy of the inputs, in their own units.
        symmetry_tolerance: Above zero, units that are nearly equal are replaced by their mean, if
            that changes no entry by more than this share of its matrix's largest.
        max_iterations: Where a solve gives up.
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
        super().__init__(problem)
        if symmetry not in SYMMETRY_CHOICES:
            raise unknown_name("symmetry", str(symmetry), SYMMETRY_CHOICES)
        allowed = checks.number("symmetry_tolerance", symmetry_tolerance, 0, 0.5)
        if allowed and symmetry == NONE:
            raise InputError('symmetry_tolerance needs symmetry="auto"')
        self._outputs = outputs = decomposition.Outputs.of(problem, self._limits.other_rows)
        reason, distance, twins = "", 0.0, None
        if isinstance(problem, UnitMpc):
            layout, matrices = decomposition.stated_matrices(problem, outputs)
        else:
            # Only this needs the graph library.
            from symmpc_ros.solvers.linear.detection.search import find_symmetry

            whole = decomposition.whole_matrices(problem, outputs)
            layout, distance, reason = find_symmetry(whole, outputs.kinds, allowed)
            matrices = decomposition.fit_matrices(whole, layout)
        if symmetry == NONE and layout.group != NONE:
            if isinstance(problem, UnitMpc):
                whole = decomposition.whole_matrices(problem.to_linear_mpc(), outputs)
            twins, reason = layout.twins(), 'symmetry="none" was asked for'
            layout = Layout.plain({space: len(part.signs) for space, part in layout.spaces.items()})
            matrices = decomposition.fit_matrices(whole, layout)

        x, u, y = (layout.spaces[space] for space in "xuy")
        self.symmetry = Symmetry(layout.group, layout.units, x.owned.T, u.owned.T, reason, distance)
        self._input_order, self._output_order = u.order, y.order
        self._admm = Admm(
            decomposition.decompose(problem, outputs, layout, matrices),
            x.order,
            u.order,
            outputs.soft_weights[y.channels],
            self._name_bound,
            tolerance=tolerance,
            max_iterations=max_iterations,
            twins=twins,
        )
        self._on_new_bounds()
        self._on_new_tracking()

    def solve(
        self, x0: ArrayLike, time_limit: float | None = None, iteration_limit: int | None = None
    ) -> Solution:
        """Plan from the state `x0`, for at most `time_limit` seconds.

        A solve that the clock stopped after n iterations is repeated by `iteration_limit=n`.
        """
        return self._admm.solve(x0, time_limit, iteration_limit, self._conflict)

    def reset(self) -> None:
        """Forget the warm start."""
        self._admm.reset()

    def _on_new_tracking(self) -> None:
        self._admm.track(*(self._vectors[name] for name in ("x_ref", "u_ref", "disturbance")))

    def _on_new_bounds(self) -> None:
        vectors, limits, rows = self._vectors, self._limits, self._outputs.rows
        y_min, y_max, u_min, u_max = self._bounds()
        steps = self.problem.horizon if self._outputs.terminal.any() else len(y_min)
        lower = np.full((steps, len(self._outputs.terminal)), -math.inf)
        upper = -lower
        lower[:, : len(rows)], upper[:, : len(rows)] = y_min[:, rows], y_max[:, rows]
        lower[-1, len(rows) :] = vectors["terminal_min"][0]
        upper[-1, len(rows) :] = vectors["terminal_max"][0]
        self._admm.bound(
            self._input_order.bounds(u_min, u_max), self._output_order.bounds(lower, upper)
        )
        if (row := limits.budget_row) is not None:
            weights = self._input_order.sign * limits.budget_weights[self._input_order.index]
            self._admm.budget(WEIGHTED_SUM, y_min[:, row], y_max[:, row], weights)

    def _name_bound(self, output: int, upper: bool) -> str:
        index, rows = int(self._output_order.index[output]), self._outputs.rows
        side = "max" if upper == (self._output_order.sign[output] > 0) else "min"
        if index < len(rows):
            return f"y_{side}[{rows[index]}]"
        return f"terminal_{side}[{index - len(rows)}]"
