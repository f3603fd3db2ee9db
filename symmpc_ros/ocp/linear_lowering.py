"""A linear problem with equal steps, as a `LinearMpc`. Its solver finds any symmetry."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from symmpc_ros.core.checks import Array
from symmpc_ros.ocp.flow import Flow
from symmpc_ros.ocp.lowering import Lowering, kinds_of, parameter_rows, side_by_side
from symmpc_ros.ocp.parts import Part, Site
from symmpc_ros.ocp.settings import Values
from symmpc_ros.ocp.stages import Block
from symmpc_ros.solvers.linear.linear_solver import LinearSolver
from symmpc_ros.solvers.linear.problem import PricedMpc
from symmpc_ros.solvers.solution import Solution, Violation
from symmpc_ros.solvers.steady_state import root, steady_maps

# The ADMM takes no slack with a price, so for those the active-set method pays up to here.
_MOST_PRICED_INPUTS = 300


def is_linear(site: Site) -> bool:
    equations, parts = site.equations, (*site.squares, *site.limits)
    turns = equations.places("angle") or equations.places("quaternion")
    affine = equations.matrix is not None and all(p.quantity.matrix is not None for p in parts)
    return affine and not (site.costs or turns or np.ptp(site.steps))


class LinearLowering(Lowering):
    def __init__(self, site: Site, options: Mapping[str, Any]) -> None:
        super().__init__(site)
        stages, self._options = self.stages, dict(options)
        own, self._drift = self._split(Flow(site.equations).transition(float(site.steps[0])))
        self._dynamics = np.pad(own, ((0, len(stages.latches)), (0, 0)))
        for state, source in stages.latches:
            self._dynamics[state, source] = 1.0
        self._weighed = [self._of(part, -stages.previous(part)) for part in site.squares]
        self._limited = [self._of(block.limit, stages.addition(block)) for block in stages.blocks]
        self._entries = [(b, i) for b in stages.blocks for i in range(b.limit.quantity.size)]
        if len(stages.slacks) and len(site.steps) * stages.nu <= _MOST_PRICED_INPUTS:
            self._options.setdefault("method", "active-set")
        self._build(site.settings.first)

    def describe(self) -> str:
        return f"linear; {self.solver.symmetry}; by {self.solver.method}"

    def solve(self, x0: Array, time_limit: float | None, iteration_limit: int | None) -> Solution:
        return self.solver.solve(x0, time_limit, iteration_limit)  # type: ignore[no-any-return]

    def take(self, values: Values, changed: Collection[str]) -> None:
        kinds, vectors = kinds_of(changed), dict[str, Array]()
        if "weights" in kinds:
            self._build(values)
            return
        if kinds & {"aims", "parameters"}:
            vectors |= self._references(values, self._pulls)
        if kinds & {"limits", "parameters"}:
            vectors |= self._bounds(values)
        if "parameters" in kinds:
            vectors["disturbance"] = self._disturbance(values)
        self.solver.update(**vectors)

    def multipliers(self, solution: Solution, values: Values, evidence: Any) -> list[Array]:
        """By a solve of their own, as the ADMM's are in its basis and not exact."""
        solver = LinearSolver(self._problem(values)[0], method="interior-point")
        ends = np.cumsum([block.limit.quantity.size for block in self.stages.blocks], dtype=int)
        return np.split(-solver.output_forces(solution.states[0]), ends, axis=1)[:-1]

    def blamed(self, violation: Violation) -> tuple[Block, int] | None:
        known = violation.name in ("y_min", "y_max") and violation.index[0] < len(self._entries)
        return self._entries[violation.index[0]] if known else None

    def _build(self, values: Values) -> None:
        problem, pulls = self._problem(values)
        self.solver, self._pulls = LinearSolver(problem, **self._options), pulls

    def _problem(self, values: Values) -> tuple[PricedMpc, list[Array]]:
        """And the matrices from all the squares' references to the z that costs least."""
        stages, nx, hessians, pulls = self.stages, self.stages.nx, [], []
        weighed, (prices, curvature) = (
            np.vstack([M for M, _ in self._weighed]),
            stages.slack_costs(values),
        )
        for at_end in (False, self.site.riccati is False):
            weights = (square.weight(values, at_end=at_end) for square in self.site.squares)
            slopes = np.hstack([M.T @ W for (M, _), W in zip(self._weighed, weights, strict=True)])
            hessians.append(slopes @ weighed)
            pulls.append(_least_solution(hessians[-1], slopes))
        H, slacks = hessians[0], np.eye(nx + stages.nu)[stages.slacks]
        H[stages.slacks, stages.slacks] = curvature
        if self.site.riccati:
            pulls[1:] = self._to_steady_state(values, weighed)
        rows = np.vstack([*(M for M, _ in self._limited), slacks])
        softness = [block.soft_weight(values) for block, _ in self._entries]
        problem = PricedMpc(
            A=self._dynamics[:, :nx], B=self._dynamics[:, nx:], C=rows[:, :nx], D=rows[:, nx:],
            Q=H[:nx, :nx], S=H[:nx, nx:], R=H[nx:, nx:], horizon=len(self.site.steps),
            P="riccati" if self.site.riccati else hessians[1][:nx, :nx],
            soft_weight=np.r_[softness, np.full(len(slacks), math.inf)],
            prices=np.r_[np.zeros(self.site.equations.nu), prices],
            disturbance=self._disturbance(values),
            **self._references(values, pulls), **self._bounds(values),
        )  # fmt: skip
        return problem, pulls

    def _to_steady_state(self, values: Values, weighed: Array) -> list[Array]:
        """From the references and the disturbance. The Riccati cost is that of the way there."""
        scale = block_diag(*(root(square.weight(values)[None])[0] for square in self.site.squares))
        A, B = np.hsplit(self._dynamics, [self.stages.nx])
        to = steady_maps(A[None], B[None], (scale @ weighed)[None])
        return [to.from_reference[0] @ scale, to.from_disturbance[0]]

    def _references(self, values: Values, pulls: list[Array]) -> dict[str, Array]:
        pairs = zip(self.site.squares, self._weighed, strict=True)
        wanted = side_by_side(
            [s.reference(values) - self._offset(E, values) for s, (_, E) in pairs]
        )
        nx, z = self.stages.nx, np.empty((len(self.site.steps) + 1, len(pulls[0])))
        z[:], z[-1] = wanted @ pulls[0].T, pulls[1] @ wanted[-1]
        if self.site.riccati:
            z[-1] += pulls[2] @ self._disturbance(values)[-1]
        return {"x_ref": z[:, :nx], "u_ref": z[:-1, nx:]}

    def _bounds(self, values: Values) -> dict[str, Array]:
        parts = [
            np.full((2, len(self.site.steps), len(self.stages.slacks)), [[[0.0]], [[math.inf]]])
        ]
        for block, (_, E) in zip(self.stages.blocks, self._limited, strict=True):
            sides = block.sides(values) - self._offset(E, values)
            parts.insert(-1, np.where(block.limit.quantity.on_input, sides[:, :-1], sides[:, 1:]))
        both = np.concatenate(parts, axis=2)
        lower, upper = both[:, :1] if (both == both[:, :1]).all() else both
        return {"y_min": lower, "y_max": upper}

    def _disturbance(self, values: Values) -> Array:
        drift = np.atleast_2d(self._offset(self._drift, values))[: len(self.site.steps)]
        return np.pad(drift, ((0, 0), (0, len(self.stages.latches))))

    def _offset(self, E: Array, values: Values) -> Array:
        """E · (p, 1)."""
        if E.shape[1] == 1:
            return E[:, 0]
        return np.asarray(parameter_rows(self.site, values) @ E[:, :-1].T + E[:, -1])

    def _of(self, part: Part, addition: Array) -> tuple[Array, Array]:
        assert part.quantity.matrix is not None
        on_z, rest = self._split(part.quantity.matrix)
        return on_z + addition, rest

    def _split(self, matrix: Array) -> tuple[Array, Array]:
        """From one on (x, u, p, 1) to one on z and one on (p, 1)."""
        own, on_z = self.stages.own, np.zeros((len(matrix), self.stages.nx + self.stages.nu))
        on_z[:, own] = matrix[:, : len(own)]
        return on_z, matrix[:, len(own) :]


def _least_solution(hessian: Array, right: Array) -> Array:
    """A solution of hessian · X = right, whatever the variables' units."""
    sizes = np.sqrt(np.abs(hessian.diagonal()))
    sizes[sizes < 1e-13 * sizes.max(initial=0.0)] = 0.0
    scale = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)[:, None]
    if np.count_nonzero(hessian) == np.count_nonzero(sizes):
        return np.asarray(scale**2 * right)
    return np.asarray(
        scale * np.linalg.pinv(scale * hessian * scale.T, 1e-13, True) @ (scale * right)
    )
