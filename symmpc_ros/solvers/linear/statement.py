"""A linear MPC problem with its vectors, as the exact methods and the check see it.

Every stage has the same rows: the inputs, the outputs of `Outputs`, and the budget if there is
one. A row that does not hold in a stage has no bounds there.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear import decomposition
from symmpc_ros.solvers.linear.blocks import Blocks
from symmpc_ros.solvers.linear.input_limits import InputLimits, within_budget
from symmpc_ros.solvers.linear.problem import LinearMpc, Mpc
from symmpc_ros.solvers.linear.unit_problem import UnitMpc
from symmpc_ros.solvers.qp.interior import evidence
from symmpc_ros.solvers.qp.interior.program import Program, Structure
from symmpc_ros.solvers.qp.interior.settling import Answer
from symmpc_ros.solvers.qp.interior.whole import Whole
from symmpc_ros.solvers.qp.path import HUGE
from symmpc_ros.solvers.solution import Solution, Status, Violation


class Statement:
    """Its owner sets `vectors` and `bounds`, as `BaseSolver` has them."""

    vectors: Mapping[str, Array]
    bounds: tuple[Array, Array, Array, Array]

    def __init__(self, problem: Mpc, limits: InputLimits) -> None:
        self.problem, self.limits = problem, limits
        self.outputs = decomposition.Outputs.of(problem, limits.other_rows)
        self.budgets = [] if limits.budget_row is None else [limits.budget_row]
        self.budget = limits.budget_weights[None][: len(self.budgets)]
        """Its weights, as a matrix of one row or none."""
        self._output_rows = slice(problem.nu, problem.nu + len(self.outputs.terminal))
        self.width = self._output_rows.stop + len(self.budgets)
        """The rows of a stage."""

    @cached_property
    def whole(self) -> Whole:
        p = self.problem.to_linear_mpc() if isinstance(self.problem, UnitMpc) else self.problem
        assert isinstance(p, LinearMpc)
        stacks = {n: M[None] for n, M in decomposition.whole_matrices(p, self.outputs).items()}
        blocks = decomposition.make_blocks(stacks, p.wants_riccati)
        return whole_of(blocks, 0, p.horizon, self.budget)

    def output_bounds(self) -> tuple[Array, Array]:
        """With a row for each step, or one for all. A delayed output's row k is for step k + 1."""
        (y_min, y_max, *_), rows, terminal = self.bounds, self.outputs.rows, self.outputs.terminal
        steps = self.problem.horizon if terminal.any() else len(y_min)
        lower = np.full((steps, len(terminal)), -math.inf)
        upper = -lower
        lower[:, : len(rows)], upper[:, : len(rows)] = y_min[:, rows], y_max[:, rows]
        lower[-1, len(rows) :] = self.vectors["terminal_min"][0]
        upper[-1, len(rows) :] = self.vectors["terminal_max"][0]
        return lower, upper

    def row_bounds(self) -> Array:
        """(2, N + 1, width)."""
        N, nu, delayed = self.problem.horizon, self.problem.nu, self.outputs.delayed
        sides = np.full((2, N + 1, self.width), [[[-math.inf]], [[math.inf]]])
        for i, (side, outputs) in enumerate(zip(sides, self.output_bounds(), strict=True)):
            side[:N, :nu] = self.bounds[2 + i]
            side[:N, self._output_rows.stop :] = self.bounds[i][:, self.budgets]
            side[:N, self._output_rows][:, ~delayed] = outputs[:, ~delayed]
            side[1:, self._output_rows][:, delayed] = outputs[:, delayed]
        sides[0][sides[0] <= -HUGE], sides[1][sides[1] >= HUGE] = -math.inf, math.inf
        return sides

    def centre(self) -> Array:
        nx, centre = (
            self.problem.nx,
            np.zeros((self.problem.horizon + 1, self.problem.nx + self.problem.nu)),
        )
        centre[:, :nx], centre[:-1, nx:] = self.vectors["x_ref"], self.vectors["u_ref"]
        return centre

    def gradient(self) -> Array:
        p = self.problem
        gradient = np.zeros((p.horizon + 1, p.nx + p.nu))
        gradient[:-1, p.nx :] = p.input_prices
        return gradient

    def output_forces(self, forces: Array) -> Array:
        """(N + 1, ny), from those of the program's rows."""
        p, rows, by_stage = self.problem, self.outputs.rows, forces.reshape(-1, self.width)
        result = np.zeros((p.horizon + 1, p.ny))
        result[:-1] = self.limits.row_forces(by_stage[:-1, : p.nu], self.bounds)
        result[:, rows] = by_stage[:, self._output_rows][:, : len(rows)]
        result[:, self.budgets] = by_stage[:, self._output_rows.stop :]
        return result

    def softness(self) -> Array:
        """Of a stage's rows: the excess for each unit of force."""
        softness = np.zeros(self.width)
        softness[self._output_rows] = 0.5 / self.outputs.soft_weights
        return softness

    def program(self, structure: Structure, x0: Array) -> Program:
        stages, nu, sides = self.problem.horizon + 1, self.problem.nu, self.row_bounds()
        offsets, centre = np.empty((stages, len(x0))), self.centre()
        offsets[0], offsets[1:] = x0, self.vectors["disturbance"]
        softness, firm = self.softness(), np.ones(self.width, bool)
        firm[self._output_rows] = False
        return Program(
            structure, offsets, centre, self.gradient(), sides[0].ravel(), sides[1].ravel(),
            np.tile(softness, stages), np.tile(firm, stages), (sides[0, :, :nu], sides[1, :, :nu]),
            budget=(self.limits.budget_weights, sides[:, :, -1]) if self.budgets else None,
        )  # fmt: skip

    def name(self, output: int, upper: bool) -> tuple[str, tuple[int]]:
        rows, side = self.outputs.rows, "max" if upper else "min"
        if output < len(rows):
            return f"y_{side}", (int(rows[output]),)
        return f"terminal_{side}", (output - len(rows),)

    def violation(self, row: int, upper: bool, amount: float) -> Violation:
        step, place = divmod(row, self.width)
        output = place - self.problem.nu
        soft = math.isfinite(self.outputs.soft_weights[output])
        return Violation.of(*self.name(output, upper), step, amount, soft)

    def solution(self, program: Program, answer: Answer, **fields: object) -> Solution:
        solution = self.plan(program, answer.z, answer.status, settled=answer.check.feasible)
        if answer.check.feasible:
            fields["measured"] = answer.check.residuals
        if answer.conflict:
            fields["violation"] = self.violation(*answer.conflict)
        return replace(solution, **fields)  # type: ignore[arg-type]

    def plan(self, program: Program, z: Array, status: Status, *, settled: bool) -> Solution:
        """Unless it is `settled`, its inputs are put within their limits, and simulated."""
        nx, z = self.problem.nx, z.copy()
        with np.errstate(all="ignore"):
            if not settled:
                z = program.clipped(np.nan_to_num(z, posinf=0.0, neginf=0.0))
            if program.budget:
                z[:, nx:] = within_budget(z[:, nx:], program.box, *program.budget)
            z = z if settled else program.simulated(z)
            values = program.structure.values(z)
            cost, violation = program.cost(z, values)[0], self.worst(program, z, values)
        return Solution(status, z[:-1, nx:].copy(), z[:, :nx].copy(), cost, 0, 0.0, violation)

    def worst(self, program: Program, z: Array, values: Array) -> Violation | None:
        """The worst hard one, if there is any."""
        excess = np.nan_to_num(program.excess(values)) * ~program.firm
        sizes = program.sizes(z, np.zeros(z.shape[1]))
        excess *= ~(excess <= evidence.limit_tolerances(program, values, sizes))
        hard = excess * program.hard
        if not excess.any():
            return None
        row = int((hard if hard.any() else excess).argmax())
        return self.violation(row, bool(values[row] > program.upper[row]), float(excess[row]))


def whole_of(blocks: Blocks, block: int, horizon: int, budget: Array) -> Whole:
    """Of one block. `budget` has the weights of the inputs, or no rows."""
    (nx, nu, _), one = blocks.sizes, Blocks(*(matrix[block] for matrix in blocks))
    patterns = np.block(
        [[np.eye(nu, nx + nu, nx)], [one.C, one.D], [np.zeros((len(budget), nx)), budget]]
    )
    hessians = 2 * np.array([blocks.stage_weight[block], block_diag(one.P, 0 * one.R)])
    stage, pattern = np.divmod(np.arange((horizon + 1) * len(patterns)), len(patterns))
    dynamics = np.array([np.hstack([one.A, one.B])] * 2)
    return Whole(horizon + 1, dynamics, hessians, patterns, stage, pattern)
