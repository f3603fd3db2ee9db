"""A piecewise-affine problem as one QP, whose rows are switched by the search's decisions.

At each step there is a decision for each group: a subsystem chooses a mode, and an excluded region
the face that the next state stays behind. A stage's variables are (x, u, w). While a subsystem's
mode is open, its first mode moves it, and w adds what the others would.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.polytope import Polytope
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers.integer.hybrid.problem import PwaMpc, Subsystem
from symmpc_ros.solvers.qp.problem import Indices, StageQp

MAX_VARIABLES = 10_000


@dataclass(eq=False)
class Layout(Struct):
    """Options are the modes of all subsystems, and then the faces. Row = step · width + pattern."""

    nu: int
    subsystems: int
    width: int
    first_option: Indices
    """(groups + 1,)."""
    first_state: Indices
    """(subsystems + 1,)."""
    first_pattern: Indices
    """(options + 1,): of the rows that hold where an option is taken."""
    first_slack: Indices
    """(modes,): of the rows x⁺ − Ax − Bu, one in each of its subsystem's directions."""
    directions: Indices
    """(subsystems,): how many. Its states come first."""
    limits: Array
    """(N + 1, width): the upper bounds of the options' rows."""
    dynamics: Array
    """(modes, directions, nx + nu + 1): [A B f], in the whole problem's columns."""
    lower: Array
    """(nx + nu,): the box on z."""
    upper: Array


class Formulation:
    """Holds the layout and its QP, and writes the vectors that change between solves."""

    def __init__(self, problem: PwaMpc) -> None:
        self._problem = problem
        nx, nu, steps = problem.nx, problem.nu, problem.horizon
        checks.number("horizon · (states + inputs)", steps * (nx + nu), high=MAX_VARIABLES)
        self._patterns: list[Array] = []
        box = self._add(np.eye(nx + nu))
        inputs, self._states = self._add(problem.input_set.H, nx), self._add(problem.state_set.H)
        first_pattern, regions = [len(self._patterns)], []
        for part in problem.subsystems:
            for mode in part.modes:
                regions.append((self._add(mode.H, part.states.start), mode.region))
                first_pattern.append(len(self._patterns))
        self._faces = [self._add(-hole.H) for hole in problem.excluded]
        first_pattern += range(first_pattern[-1] + 1, len(self._patterns) + 1)
        directions = [_directions(part) for part in problem.subsystems]
        dynamics = _stack_dynamics(problem, directions)
        first_slack, width = self._add_slacks(dynamics, directions), len(self._patterns)
        terminal = self._add(problem.terminal_set.H)
        self.qp = qp = StageQp.zeros(
            nx,
            np.r_[np.full(steps, nu + nx), 0],
            np.array(self._patterns),
            np.r_[
                np.repeat(np.arange(steps + 1), width), np.full(len(problem.terminal_set.h), steps)
            ],
            np.r_[np.tile(np.arange(width), steps + 1), np.arange(terminal.start, terminal.stop)],
        )
        options = [len(part.modes) for part in problem.subsystems]
        self.layout = layout = Layout(
            nu=nu,
            subsystems=len(problem.subsystems),
            width=width,
            first_option=np.cumsum([0, *options, *(len(hole.h) for hole in problem.excluded)]),
            first_state=np.array([0, *(part.states.stop for part in problem.subsystems)]),
            first_pattern=np.array(first_pattern),
            first_slack=np.array(first_slack),
            directions=np.array([len(own) for own in directions]),
            limits=np.full((steps + 1, width), np.inf),
            dynamics=dynamics,
            lower=np.r_[problem.x_min, problem.u_min],
            upper=np.r_[problem.x_max, problem.u_max],
        )
        lower, self._upper = (
            b[: layout.limits.size].reshape(-1, width) for b in (qp.lower, qp.upper)
        )
        lower[:, box], self._upper[:, box] = layout.lower, layout.upper
        for bounds, off in ((lower, -np.inf), (self._upper, np.inf)):
            bounds[0, :nx] = bounds[steps, nx : nx + nu] = off
        self._upper[:steps, inputs] = problem.input_set.h
        for rows, region in regions:
            layout.limits[:, rows] = region.shrunk(problem.border_margin).h
            layout.limits[0, rows] = region.h
        qp.hessian[:steps, :nx, :nx], qp.hessian[steps, :nx, :nx] = 2 * problem.Q, 2 * problem.P
        qp.hessian[:steps, nx : nx + nu, nx : nx + nu] = 2 * problem.R

    def write(self, x_ref: Array, u_ref: Array, limits: Array, holes: list[Array]) -> None:
        nx, layout = self._problem.nx, self.layout
        terminal: Polytope = self._problem.terminal_set
        self.qp.centre[:, :nx], self.qp.centre[:-1, nx : nx + layout.nu] = x_ref, u_ref
        self.qp.upper[layout.limits.size :] = terminal.h + terminal.H @ x_ref[-1]
        self._upper[1:, self._states] = limits
        for rows, hole in zip(self._faces, holes, strict=True):
            layout.limits[1:, rows] = -hole

    def _add(self, rows: Array, column: int = 0) -> slice:
        placed = np.zeros((len(rows), 2 * self._problem.nx + self._problem.nu))
        placed[:, column : column + rows.shape[1]] = rows
        self._patterns += list(placed)
        return slice(len(self._patterns) - len(rows), len(self._patterns))

    def _add_slacks(self, dynamics: Array, directions: list[Array]) -> list[int]:
        firsts: list[int] = []
        for part, own in zip(self._problem.subsystems, directions, strict=True):
            slack, base = own @ np.eye(self._problem.nx)[part.states], len(firsts)
            for mode in range(base, base + len(part.modes)):
                difference = (dynamics[base] - dynamics[mode])[: len(slack), :-1]
                firsts.append(self._add(np.hstack([difference, slack])).start)
        return firsts


def _directions(part: Subsystem) -> Array:
    """The states, and those mixes of them on which the inputs act alike in all modes.

    Without the latter, each state's slack could take the input's gain from another mode.
    """
    alike = null_space(np.vstack([(mode.B - part.modes[0].B).T for mode in part.modes]), 1e-9).T
    mixed = alike[(np.abs(alike) > 1e-9).sum(axis=1) > 1]
    return np.vstack([np.eye(alike.shape[1]), mixed])


def _stack_dynamics(problem: PwaMpc, directions: list[Array]) -> Array:
    nx, parts = problem.nx, zip(problem.subsystems, directions, strict=True)
    modes = [(part, own, mode) for part, own in parts for mode in part.modes]
    stack = np.zeros((len(modes), max(map(len, directions)), nx + problem.nu + 1))
    for whole, (part, own, mode) in zip(stack, modes, strict=True):
        rows = whole[: len(own)]
        rows[:, part.states], rows[:, nx:][:, part.inputs] = own @ mode.A, own @ mode.B
        rows[:, -1] = own @ mode.f
    return stack
