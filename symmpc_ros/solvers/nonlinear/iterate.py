"""The point of the iteration, with its multipliers and the QP for the step from it."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers.nonlinear.attitudes import make_continuous
from symmpc_ros.solvers.nonlinear.derivatives import Derivatives
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.rows import Rows
from symmpc_ros.solvers.nonlinear.shooting import Shooting
from symmpc_ros.solvers.qp.problem import Indices, StageQp


def tracking_hessians(problem: NonlinearMpc) -> Array:
    """Of a stage, and of the end."""
    nx, hessians = problem.nx, np.zeros((2, *[problem.nx + problem.nu] * 2))
    hessians[:, :nx, :nx], hessians[0, nx:, nx:] = [problem.Q, problem.P], problem.R
    return 2 * hessians


@dataclass(eq=False)
class Terms(Struct):
    """The user's own costs and constraints, in the stages from `first` on."""

    first: int
    values: int
    """This and the next two are addresses; 0 if there are no such terms."""
    adjoint: int
    forward: int
    entries: Indices
    rows: Indices
    """(stages, constraints): their rows in the QP."""
    given: Array
    results: Array

    @classmethod
    def of(cls, problem: NonlinearMpc, derivatives: Derivatives, rows: Rows, name: str) -> "Terms":
        at_end, nz = name == "end", problem.nx + problem.nu
        own = np.flatnonzero((rows.picks < 0) & ((rows.stages == problem.horizon) == at_end))
        count, entries = 1 if at_end else problem.horizon, derivatives.entries[name]
        limits = len(own) // count
        return cls(
            first=problem.horizon * at_end,
            values=derivatives.library[f"{name}_values"],
            adjoint=derivatives.library[f"{name}_adjoint"],
            forward=derivatives.library[f"{name}_forward"],
            entries=entries,
            rows=own.reshape(count, limits),
            given=np.zeros((count, nz + problem.parameters.shape[1] + limits)),
            results=np.zeros((count, 1 + limits + max(nz, entries.shape[1]))),
        )


@dataclass(eq=False)
class Iterate(Struct):
    """Trajectories are (N + 1, nx + nu). The last stage's inputs stay zero."""

    qp: StageQp
    shooting: Shooting
    ahead: Shooting
    """For the plan's first interval, if a hard limit depends on the state; else for none."""
    stage: Terms
    end: Terms
    sensitivities: Array
    """(N, nx · nz): the same memory as the QP's dynamics."""
    weights: Array
    """(2, nz, nz): the Hessian of the tracking cost, in a stage and at the end."""
    reference: Array
    parameters: Array
    angles: Indices
    picks: Indices
    successors: Indices
    limits: Array
    softness: Array
    point: Array
    values: Array
    """Of the rows, at the point."""
    costates: Array
    """(N + 1, nx): the multipliers of the matching conditions that lead to each stage."""
    multipliers: Array
    plan: Array
    """The point, plus the last QP's step."""
    planned: Array
    """The rows' true values at the plan."""
    sizes: Array
    """(nz,): the largest that each variable has been in a plan's first stage."""
    scratch: Array
    bend: Array
    """(2, nz, nz), to work in."""
    anchor: Array
    """(3, N + 1, nz), for BFGS: the last linearisation's point and gradient, and scratch."""
    last_step: Array
    swings = Float()
    """How many steps in a row have undone the one before. From below zero it only counts up."""

    @classmethod
    def of(cls, problem: NonlinearMpc, derivatives: Derivatives, rows: Rows) -> "Iterate":
        N, nx, nz = problem.horizon, problem.nx, problem.nx + problem.nu
        patterns = np.where(rows.picks[:, None] < 0, 1.0, np.eye(nz)[rows.picks])
        qp = StageQp.zeros(
            nx, np.r_[np.full(N, problem.nu), 0], patterns, rows.stages, np.arange(len(patterns))
        )
        qp.patterns[rows.picks < 0] = 0.0
        iterate = cls(
            qp=qp,
            shooting=Shooting.of(problem, derivatives, N),
            ahead=Shooting.of(problem, derivatives, int(rows.limits_states)),
            stage=Terms.of(problem, derivatives, rows, "stage"),
            end=Terms.of(problem, derivatives, rows, "end"),
            sensitivities=qp.dynamics.reshape(N + 1, -1)[:N],
            weights=tracking_hessians(problem),
            reference=np.zeros((N + 1, nz)),
            parameters=np.array(problem.parameters, order="C"),
            angles=np.array(problem.angles, np.intp),
            picks=rows.picks,
            successors=rows.successors(),
            limits=rows.limits,
            softness=rows.softness,
            point=np.zeros((N + 1, nz)),
            values=np.zeros(len(patterns)),
            costates=np.zeros((N + 1, nx)),
            multipliers=np.zeros(len(patterns)),
            plan=np.zeros((N + 1, nz)),
            planned=np.zeros(len(patterns)),
            sizes=np.zeros(nz),
            bend=np.zeros((2, nz, nz)),
            scratch=np.zeros((N + 1, nz)),
            last_step=np.zeros((N + 1, nz)),
            anchor=np.zeros((3, N + 1, nz)),
        )
        iterate.reference[:, :nx], iterate.reference[:N, nx:] = problem.x_ref, problem.u_ref
        make_continuous(iterate.reference, problem.attitudes)
        return iterate
