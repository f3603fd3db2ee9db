"""A problem arranged by its units: the symmetry that is stated or found, and the ADMM on it."""

from functools import cached_property

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.solvers.linear import decomposition
from symmpc_ros.solvers.linear.admm import DEFAULT_TOLERANCE, Admm
from symmpc_ros.solvers.linear.blocks import Decomposition
from symmpc_ros.solvers.linear.layout import NONE, Layout, Symmetry
from symmpc_ros.solvers.linear.problem import LinearMpc
from symmpc_ros.solvers.linear.statement import Statement
from symmpc_ros.solvers.linear.unit_problem import UnitMpc
from symmpc_ros.solvers.linear.workspace import WEIGHTED_SUM

SYMMETRY_CHOICES = ("auto", "none")


class Arranged:
    def __init__(self, statement: Statement, symmetry: str, symmetry_tolerance: float) -> None:
        if symmetry not in SYMMETRY_CHOICES:
            raise unknown_name("symmetry", str(symmetry), SYMMETRY_CHOICES)
        allowed = checks.number("symmetry_tolerance", symmetry_tolerance, 0, 0.5)
        if allowed and symmetry == NONE:
            raise InputError('symmetry_tolerance needs symmetry="auto"')
        self.statement, problem, outputs = statement, statement.problem, statement.outputs
        reason, distance, self._twins = "", 0.0, None
        if isinstance(problem, UnitMpc):
            layout, matrices = decomposition.stated_matrices(problem, outputs)
        else:
            # Imported late, as it loads SciPy's graph routines.
            from symmpc_ros.solvers.linear.detection.search import find_symmetry

            assert isinstance(problem, LinearMpc)
            whole = decomposition.whole_matrices(problem, outputs)
            layout, distance, reason = find_symmetry(whole, outputs.kinds, allowed)
            matrices = decomposition.fit_matrices(whole, layout)
        if symmetry == NONE and layout.group != NONE:
            if isinstance(problem, UnitMpc):
                whole = decomposition.whole_matrices(problem.to_linear_mpc(), outputs)
            self._twins, reason = layout.twins(), 'symmetry="none" was asked for'
            layout = Layout.plain({space: len(part.signs) for space, part in layout.spaces.items()})
            matrices = decomposition.fit_matrices(whole, layout)
        x, u, y = (layout.spaces[space] for space in "xuy")
        self.symmetry = Symmetry(layout.group, layout.units, x.owned.T, u.owned.T, reason, distance)
        self.layout, self._input_order, self._output_order = layout, u.order, y.order
        self.blocks: Decomposition = decomposition.decompose(problem, outputs, layout, matrices)

    @cached_property
    def has_symmetric_budget(self) -> bool:
        inputs = self.layout.spaces["u"]
        weights = (self.statement.limits.budget_weights * inputs.signs)[inputs.owned]
        return bool((weights == weights[:, :1]).all())

    def make_admm(self, tolerance: float) -> Admm:
        """Inputs whose whole range is below 1 get a tolerance in proportion."""
        widths = self.statement.bounds[3] - self.statement.bounds[2]
        if tolerance == DEFAULT_TOLERANCE:
            tolerance *= min(10 * np.min(widths[widths > 0], initial=1.0), 1.0)
        soft_weights = self.statement.outputs.soft_weights[self.layout.spaces["y"].channels]
        orders = self.layout.spaces["x"].order, self._input_order
        return Admm(
            self.blocks, *orders, soft_weights, self._name, tolerance=tolerance, twins=self._twins
        )

    def bound(self, admm: Admm) -> None:
        statement, inputs = self.statement, self._input_order
        y_min, y_max, *box = statement.bounds
        admm.bound(inputs.bounds(*box), self._output_order.bounds(*statement.output_bounds()))
        if (row := statement.limits.budget_row) is not None:
            weights = inputs.sign * statement.limits.budget_weights[inputs.index]
            admm.budget(WEIGHTED_SUM, y_min[:, row], y_max[:, row], weights)

    def _name(self, output: int, upper: bool) -> tuple[str, tuple[int, ...]]:
        order = self._output_order
        return self.statement.name(int(order.index[output]), upper == (order.sign[output] > 0))
