"""From a model to its MPC problem: discrete, and with all its limits among the outputs."""

from typing import Any

import numpy as np

from symmpc_ros.apps.linear.model import Model
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers import LinearMpc, Solution, UnitMpc, Violation
from symmpc_ros.solvers.linear.coupling import Coupling, make_unit_matrices, to_coupling
from symmpc_ros.solvers.linear.problem import SPACES
from symmpc_ros.solvers.linear.unit_matrix import UnitMatrix, blockwise
from symmpc_ros.solvers.sampling import zero_order_hold

_NEAR, _MOST_ACTIVE = 1e-5, 10


def discretise(model: Model, period: float) -> dict[str, UnitMatrix]:
    """The model's matrices, with A, B and E for inputs that are held over each period."""
    if not model.continuous:
        return model.matrices

    def hold(A: Array, B: Array, E: Array) -> list[Array]:
        nx = A.shape[1]
        with np.errstate(all="ignore"):
            step = zero_order_hold(np.block([A, B, E]), period)
        if not np.isfinite(step).all():
            raise InputError(f"A grows beyond all bounds within a period of {period:g} s")
        return np.split(step, [nx, nx + B.shape[2]], axis=2)

    held = blockwise(hold, *(model.matrices[name] for name in "ABE"))
    return model.matrices | dict(zip("ABE", held, strict=True))


class Formulation:
    """The problem's outputs are the model's y, and then the states and inputs that have limits."""

    def __init__(self, model: Model, period: float, horizon: int) -> None:
        self.model, self.matrices = model, discretise(model, period)
        m, sizes, vectors = model.units, model.sizes, model.vectors
        C, D = self.matrices["C"], self.matrices["D"]
        unit_rows, shared_rows = [], []
        for space in "yxu":
            index = np.arange(model.size(space))
            owned = index[: m * sizes[space].unit].reshape(m, -1)
            shared = index[owned.size :]
            kept = model.is_limited(space)
            if space != "y":
                unit, rest = np.asarray(kept[owned].any(axis=0)), kept[shared]
                on_state, on_input = self._selection(space, unit, rest)
                C, D, owned, shared = (
                    C.stack(on_state),
                    D.stack(on_input),
                    owned[:, unit],
                    shared[rest],
                )
            unit_rows.append(3 * owned + "yxu".index(space))
            shared_rows.append(3 * shared + "yxu".index(space))
        self._entries, self._spaces = divmod(
            np.hstack([np.hstack(unit_rows).ravel(), *shared_rows]), 3
        )
        self.y_rows = np.flatnonzero(self._spaces == 0)
        """Where the model's y are among the problem's outputs."""

        self._outputs = C, D
        stated = {name: self.matrices[name] for name in SPACES} | {"C": C, "D": D}
        values: dict[str, Any] = {
            n: to_coupling(M) if m > 1 else M.shared for n, M in stated.items()
        }
        values |= {name: self._bounds(name) for name in ("y_min", "y_max")}
        values |= {name: vectors[name] for name in ("terminal_min", "terminal_max")}
        values |= {"horizon": horizon, "soft_weight": model.soft_weight}
        values |= {"P": "riccati"} if model.riccati else {}
        self.problem = UnitMpc(units=m, **values) if m > 1 else LinearMpc(**values)

    def in_model_terms(self, broken: Violation | None) -> Violation | None:
        """Rename the problem's bound, such as y_max[7], as the model's, such as x_max[2]."""
        if broken is None or broken.name not in ("y_min", "y_max"):
            return broken
        (row,) = broken.index
        name, index = "yxu"[self._spaces[row]] + broken.name[1:], (int(self._entries[row]),)
        return Violation.of(name, index, broken.step, broken.amount, broken.soft)

    def active(self, solution: Solution, problem: Any) -> list[str]:
        """The first few bounds that a plan is on, as the model names them."""
        (C, D), found = self._outputs, []
        seen = C.apply(solution.states)
        values = np.where(problem.on_state_alone(), seen[1:], seen[:-1] + D.apply(solution.inputs))
        near = _NEAR * np.abs(values).max(axis=0)
        for side, room in (("min", values - problem.y_min), ("max", problem.y_max - values)):
            for row in np.flatnonzero((room <= near).any(axis=0))[:_MOST_ACTIVE]:
                found.append(f"{'yxu'[self._spaces[row]]}_{side}[{self._entries[row]}]")
        return found

    def _selection(self, space: str, unit: np.ndarray, shared: np.ndarray) -> list[UnitMatrix]:
        """The rows of C and of D that pick these states or inputs."""
        couplings = {
            name: Coupling(
                own=np.eye(len(unit), self.model.sizes[name].unit)[unit] * (name == space),
                shared=np.eye(len(shared), self.model.sizes[name].shared)[shared] * (name == space),
            )
            for name in "xu"
        }
        matrices = make_unit_matrices(
            couplings, {"x": ("y", "x"), "u": ("y", "u")}, self.model.units
        )[0]
        return [matrices["x"], matrices["u"]]

    def _bounds(self, name: str) -> Array:
        bounds = np.empty(len(self._spaces))
        for number, space in enumerate("yxu"):
            mine = self._spaces == number
            bounds[mine] = self.model.vectors[space + name[1:]][self._entries[mine]]
        return bounds
