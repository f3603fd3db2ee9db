"""Any problem, as a `NonlinearMpc`: a search for a minimum first, and real-time iterations then."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.ocp.flow import Flow
from symmpc_ros.ocp.lowering import Lowering, kinds_of, parameter_rows
from symmpc_ros.ocp.nonlinear_functions import Functions
from symmpc_ros.ocp.parts import Site
from symmpc_ros.ocp.settings import Values
from symmpc_ros.ocp.stages import Block
from symmpc_ros.solvers.nonlinear.problem import Constraint
from symmpc_ros.solvers.nonlinear.start_up import StartUp, has_failed
from symmpc_ros.solvers.nonlinear.tunable import LatchedMpc, TunableSolver
from symmpc_ros.solvers.solution import Solution, Status, Violation
from symmpc_ros.solvers.weights import is_definite

START_OPTIONS = {"start_iterations": 3000, "tolerance": 1e-9, "second_opinion": True}

_UNMOVED = 1e-8
_SUSPICIOUS_SWINGS = 2
_SOLVED = Status.SOLVED


class NonlinearLowering(Lowering):
    solver: TunableSolver

    def __init__(self, site: Site, options: Mapping[str, Any]) -> None:
        super().__init__(site)
        if site.riccati:
            raise InputError('terminal="riccati" needs a linear problem with equal steps')
        self._functions = f = Functions(site, self.stages)
        values, start = site.settings.first, START_OPTIONS | dict(options)
        self._in_parameters = {s.key("reference") for s in site.squares if s not in f.squares}
        self._entries: dict[tuple[str, tuple[int, ...]], tuple[Block, int]] = {}
        self.solver = TunableSolver(
            self._problem(values),
            shift=False if np.ptp(site.steps) else None,
            **{name: value for name, value in options.items() if name not in START_OPTIONS},
        )
        self._values: Values = values
        self._rows, self._flow = self._rows_of_blocks(), Flow(site.equations)
        self._retune(values)
        self._start = StartUp(
            self.solver,
            checks.integer("start_iterations", start["start_iterations"], 0),
            checks.positive("tolerance", start["tolerance"]),
            second_opinion=bool(start["second_opinion"]),
        )
        self._stale = self._aimed = False
        self._adapts = options.get("hessian", "auto") == "auto"
        self._patience = _SUSPICIOUS_SWINGS if self._adapts else math.inf
        self._last: Solution | None = None

    def describe(self) -> str:
        return f"real-time iterations with {self.solver.qp} QPs"

    def reset(self) -> None:
        self.solver.reset()
        if self._adapts:
            self.solver.restore_hessian()
        self._start.again()

    def prepare(self, time_limit: float | None) -> None:
        if self._start.left <= 0:
            self.solver.prepare(time_limit)

    def solve(self, x0: Array, time_limit: float | None, iteration_limit: int | None) -> Solution:
        solver = self.solver
        if self._start.left > 0:
            self._require_stable(x0)
            solution = self._start.converge(x0, time_limit, iteration_limit)
            self._stale, self._aimed, self.evidence = False, False, solver.multipliers()
        elif self._stale or self._aimed:
            solution = self._solve_after_change(x0, time_limit, iteration_limit)
        else:
            solution, self.evidence = solver.iterate(
                x0, time_limit, iteration_limit, self._patience
            )
        self._last = solution
        if solution.status is not _SOLVED and has_failed(solution):
            self._start.again()
        return solution

    def _require_stable(self, x0: Array) -> None:
        e, problem = self.site.equations, self.solver.problem
        u = np.clip(0, problem.u_min, problem.u_max)[: e.nu]
        p = parameter_rows(self.site, self._values)[0]
        self._flow.require_stable(x0[: e.nx], u, p, float(self.site.steps.max()))

    def _solve_after_change(
        self, x0: Array, time_limit: float | None, limit: int | None
    ) -> Solution:
        if self._stale:
            self.solver.prepare_again()
        patience = 0 if self._adapts and self._aimed else self._patience
        solution, self.evidence = self.solver.iterate(x0, time_limit, limit, patience)
        # A new reference that moves nothing may leave the plan on a saddle, as a goal beside a
        # wheeled robot does. Only the search can tell that from a minimum.
        if (
            self._aimed
            and self._last
            and np.abs(solution.inputs - self._last.inputs).max() < _UNMOVED
        ):
            self._start.again()
        self._stale = self._aimed = False
        return solution

    def take(self, values: Values, changed: Collection[str]) -> None:
        kinds, vectors, self._values = kinds_of(changed), dict[str, Array](), values
        if kinds & {"weights", "limits"}:
            self._retune(values)
        if kinds & {"weights", "parameters"} or not self._in_parameters.isdisjoint(changed):
            vectors["parameters"] = self._parameters(values)
        if "aims" in kinds or ("limits" in kinds and self.site.turns.has_fences):
            vectors |= self._references(values)
            self._aimed = True
        self._stale |= "parameters" in vectors or "limits" in kinds
        if vectors:
            self.solver.update(**vectors)

    def multipliers(self, solution: Solution, values: Values, evidence: Any) -> list[Array]:
        return [-np.where(rows >= 0, evidence[rows], 0.0) for rows in self._rows]

    def blamed(self, violation: Violation) -> tuple[Block, int] | None:
        return self._entries.get((violation.name, violation.index))

    def _problem(self, values: Values) -> LatchedMpc:
        """Each limit has finite bounds here, so that it gets its rows. `_retune` sets them."""
        f, stages, nx = self._functions, self.stages, self.stages.nx
        arguments: dict[str, Any] = f.arguments() | self._references(values) | self._weights(values)
        if arguments["residual"] is arguments["stage_cost"] is None and not is_definite(
            arguments["R"][None]
        ):
            ca = import_casadi()
            given = [ca.SX.sym("x", nx), ca.SX.sym("u", stages.nu)]
            arguments["residual"] = ca.Function("none", given, [ca.SX(1, 1)])
        for name, blocks in (("constraints", f.paths), ("terminal_constraints", f.ends)):
            arguments[name] = [
                Constraint(f.limited(b), 0, 1, b.soft_weight(values)) for b in blocks
            ]
            for number, block in enumerate(blocks):
                for i in range(block.limit.quantity.size):
                    self._entries[name, (number, i)] = block, i
        box, softness = self._box(values), math.inf
        for block in f.boxes:
            for i, place in enumerate(stages.own[block.limit.quantity.place].tolist()):
                self._entries[("x", (place,)) if place < nx else ("u", (place - nx,))] = block, i
                softness = block.soft_weight(values) if place < nx else softness
                if np.isinf(box[:, place]).all():
                    box[1, place] = 1e15
        arguments |= _by_name(box, nx)
        return LatchedMpc(
            dt=float(self.site.steps[0]), horizon=len(self.site.steps), remembered=stages.latches,
            parameters=self._parameters(values), angles=self.site.turns.free, soft_weight=softness,
            quaternions=[at.start for at in self.site.equations.places("quaternion")],
            **arguments,
        )  # fmt: skip

    def _rows_of_blocks(self) -> list[np.ndarray]:
        """(N + 1, size) for each block: its rows in the solver, or −1."""
        found = {id(b): np.full(b.limit.held.shape, -1) for b in self.stages.blocks}
        rows = self.solver.rows
        for row, (key, step) in enumerate(zip(rows.keys, rows.stages.tolist(), strict=True)):
            if key in self._entries:
                block, entry = self._entries[key]
                found[id(block)][step, entry] = row
        return list(found.values())

    def _retune(self, values: Values) -> None:
        limits, softness = self.solver.rows.limits.copy(), self.solver.rows.softness.copy()
        for block, rows in zip(self.stages.blocks, self._rows, strict=True):
            limits[:, rows[rows >= 0]] = block.sides(values)[:, rows >= 0]
            softness[rows[rows >= 0]] = 0.5 / block.soft_weight(values)
        arrays = self._weights(values) | _by_name(self._box(values), self.stages.nx)
        self.solver.retune(limits, softness, **arrays)

    def _box(self, values: Values) -> Array:
        """(2, nz): the widest that the bounds are in any step."""
        stages = self.stages
        box = np.full((2, stages.nx + stages.nu), [[-math.inf], [math.inf]])
        box[0, stages.slacks] = 0.0
        for block in self._functions.boxes:
            lower, upper = block.sides(values)[:, block.limit.held[:, 0]]
            box[:, stages.own[block.limit.quantity.place]] = lower.min(axis=0), upper.max(axis=0)
        return box

    def _weights(self, values: Values) -> dict[str, Array]:
        stages, nx = self.stages, self.stages.nx
        both = np.zeros((2, nx + stages.nu, nx + stages.nu))
        both[0, stages.slacks, stages.slacks] = stages.slack_costs(values)[1]
        for square in self._functions.squares:
            place = np.ix_(*[stages.own[square.quantity.place]] * 2)
            both[0][place], both[1][place] = (
                square.weight(values, at_end=e) for e in (False, True)
            )
        return {"Q": both[0, :nx, :nx], "R": both[0, nx:, nx:], "P": both[1, :nx, :nx]}

    def _references(self, values: Values) -> dict[str, Array]:
        stages, equations = self.stages, self.site.equations
        z = np.zeros((len(self.site.steps) + 1, stages.nx + stages.nu))
        for at in equations.places("quaternion"):
            z[:, at.stop - 1] = 1.0
        for square in self._functions.squares:
            z[:, stages.own[square.quantity.place]] = square.reference(values)
        return {"x_ref": z[:, : stages.nx], "u_ref": z[:-1, stages.nx :]}

    def _parameters(self, values: Values) -> Array:
        rows = self._functions.parameters(values)
        return rows[0] if len(rows) == 1 else rows


def _by_name(box: Array, nx: int) -> dict[str, Array]:
    return {"x_min": box[0, :nx], "x_max": box[1, :nx], "u_min": box[0, nx:], "u_max": box[1, nx:]}
