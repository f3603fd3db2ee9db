"""Real-time and multi-level iterations for a nonlinear MPC problem."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.solvers.arguments import per_step
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.nonlinear import attitudes, modes, schedules
from symmpc_ros.solvers.nonlinear.background import Background
from symmpc_ros.solvers.nonlinear.derivatives import differentiate
from symmpc_ros.solvers.nonlinear.exact_hessian import exact_hessians
from symmpc_ros.solvers.nonlinear.level import Level
from symmpc_ros.solvers.nonlinear.local import FeedbackLaw, euler_steps
from symmpc_ros.solvers.nonlinear.mending import correct, mend
from symmpc_ros.solvers.nonlinear.newton_step import load_newton_kernels
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.results import Results
from symmpc_ros.solvers.nonlinear.search import Search
from symmpc_ros.solvers.nonlinear.shifting import MOVED_ON, STANDING
from symmpc_ros.solvers.nonlinear.signs import aim_and_turn, choose_signs
from symmpc_ros.solvers.qp import outcomes
from symmpc_ros.solvers.qp.interior.whole import load_kernels
from symmpc_ros.solvers.qp.methods import METHODS
from symmpc_ros.solvers.solution import Solution, Status

HESSIANS = ("auto", "gauss-newton", "bfgs", "exact")
# Of the time for one call of `solve`. The rest is for the feedback.
_PREPARATION_SHARE = 0.7


class MultiLevelSolver:
    """Solves a `NonlinearMpc` by real-time iterations: one step of SQP for each new state.

    An iteration is `prepare()`, `feedback(x0)` and `transition()`, or just `solve(x0)`. Use
    `converge` for the first plan. The mode of a preparation says how much it evaluates anew:
    nothing in A, the model in B, the model and its adjoints in C, and the model and its Jacobians
    in D.

    Args:
        problem: The `NonlinearMpc` to solve.
        schedule: The modes to use in turn, such as "DAABAAC". "auto" takes the highest mode that
            has fitted in the preparation's time limit.
        background: The modes that a second thread runs in turn meanwhile, such as "D". Each
            finished QP takes the place of one preparation. Mode A is not allowed.
        hessian: "gauss-newton", "bfgs", or "exact" for the Lagrangian's Hessian with its negative
            curvature mirrored. "auto" is Gauss-Newton plus the convex part of the constraints'
            curvature, or BFGS if there is a `stage_cost` or `terminal_cost`.
        qp: The QP method: "condensed", "riccati", "block", or "auto" to pick by the problem's size.
        shift: Whether mode D shifts the plan by a step. With None it does so if the last measured
            state was a step on from the one before.

    Attributes:
        mode: The letter of the last preparation's mode.
        compiled: Whether the model runs as compiled C. It is false if no compiler could be used.
    """

    def __init__(
        self,
        problem: NonlinearMpc,
        schedule: str = "D",
        *,
        background: str = "",
        hessian: str = "auto",
        qp: str = "auto",
        shift: bool | None = None,
    ) -> None:
        if not isinstance(problem, NonlinearMpc):
            raise InputError(f"problem must be a NonlinearMpc, got {type(problem).__name__}")
        for name, choice, known in (("hessian", hessian, HESSIANS), ("qp", qp, ("auto", *METHODS))):
            if choice not in known:
                raise unknown_name(name, str(choice), known)
        self._schedule = schedules.named(schedule)
        slow = schedules.parse("background", background) if background else []
        if modes.A in slow:
            raise InputError("background must not hold A, which prepares nothing")
        derivatives = differentiate(problem, 2 if hessian == "exact" else 1)
        hessian = "bfgs" if hessian == "auto" and problem.has_general_cost else hessian
        self._level = Level(problem, derivatives, qp, hessian)
        self._background = (
            Background(Level(problem, derivatives, qp, hessian), slow) if slow else None
        )
        self._results = Results(self._level, derivatives)
        self.input_limits = self._results.input_limits
        self._whole = bool(slow) or set(self._schedule.modes) != {modes.D}
        self.problem, self.qp = problem, self._level.method
        self.compiled = derivatives.library.compiled
        self.mode = ""
        self.from_background = False
        self._shape, self._shift = (problem.nx,), None if shift is None else bool(shift)
        with np.errstate(all="ignore"):
            self._level.compile()
            exact_hessians(self._level.iterate, derivatives.second)
        load_kernels()
        load_newton_kernels()
        self.reset()

    def reset(self) -> None:
        """Forget the plan. The next guess is x0 held over the horizon, with `u_ref` as inputs."""
        self._level.forget()
        self._search: Search | None = None
        self.expects_motion = False
        """Internal. The state has stood, but should now follow the plan."""
        self._has_stood = False
        self._schedule.reset()
        if self._background:
            self._background.reset()

    def start_from(self, states: ArrayLike, inputs: ArrayLike) -> None:
        """Forget the plan, and start the next iteration from your own guess.

        Args:
            states: The guessed states: (nx,) for all steps, or (N + 1, nx).
            inputs: The guessed inputs: (nu,) for all steps, or (N, nu).
        """
        problem = self.problem
        guess = (
            per_step("states", states, problem.horizon + 1, problem.nx),
            per_step("inputs", inputs, problem.horizon, problem.nu),
        )
        self.reset()
        self._level.start(*guess)

    def update(
        self,
        *,
        x_ref: ArrayLike | None = None,
        u_ref: ArrayLike | None = None,
        parameters: ArrayLike | None = None,
    ) -> None:
        """Replace the references or the parameters. An argument that is None keeps its value.

        References take effect at once, and parameters at the next preparation in mode B, C or D.

        Args:
            x_ref: The new state reference: a number, (nx,) or (N + 1, nx).
            u_ref: The new input reference: a number, (nu,) or (N, nu).
            parameters: The new value of p: one vector for all steps, or N + 1 rows.
        """
        t, N, nx = self._level.iterate, self.problem.horizon, self.problem.nx
        reference, values = t.reference.copy(), t.parameters
        if x_ref is not None:
            reference[:, :nx] = per_step("x_ref", x_ref, N + 1, nx)
        if u_ref is not None:
            reference[:N, nx:] = per_step("u_ref", u_ref, N, self.problem.nu)
        if parameters is not None:
            values = per_step("parameters", parameters, *values.shape)
        if aim_and_turn(self._level, self._results.smooth, reference, values):
            self._search = None
            if self._background:
                self._background.reset()

    def solve(
        self, x0: ArrayLike, time_limit: float | None = None, iteration_limit: int | None = None
    ) -> Solution:
        """Do one whole real-time iteration: the preparation, if it is due, and the feedback.

        Args:
            x0: The current state, of shape (nx,).
            time_limit: The time allowed for both parts, in seconds. None sets no limit.
            iteration_limit: The most iterations of the feedback, as `feedback` counts them.

        Returns:
            The plan. `SOLVED` means that the QP was solved and that the plan keeps the true hard
            constraints. Its `residuals` tell how far the iterations have converged.
        """
        started, seconds = time.monotonic(), checks.limit("time_limit", time_limit)
        return self._iterate(self._state(x0), started, seconds, iteration_limit)

    def _iterate(
        self, state: Array, started: float, seconds: float, iteration_limit: int | None
    ) -> Solution:
        level = self._level
        if level.started and (level.answered or not level.prepared):
            if level.movement == STANDING and level.answered:
                self.expects_motion = level.is_nearer_the_second_state(state)
            self._prepare(_PREPARATION_SHARE * seconds, None)
        return self._feedback(state, started, seconds, iteration_limit)

    def prepare(self, time_limit: float | None = None, *, mode: str | None = None) -> None:
        """Do the part of an iteration that needs no state, while you wait for the measurement.

        It calls `transition` if you have not. Before the first plan or guess it does nothing.

        Args:
            time_limit: The time in seconds by which the schedule "auto" picks a mode. It does not
                interrupt the preparation.
            mode: "A", "B", "C" or "D", to use instead of the schedule's mode this once.
        """
        chosen = None if mode is None else schedules.parse("mode", mode)[0]
        level = self._level
        if level.started and (level.answered or not level.prepared or chosen is not None):
            seconds = math.inf if time_limit is None else checks.limit("time_limit", time_limit)
            self._prepare(seconds, chosen)

    def feedback(
        self, x0: ArrayLike, time_limit: float | None = None, iteration_limit: int | None = None
    ) -> Solution:
        """Solve the prepared QP for a state, and correct the plan if it violates a hard constraint.

        If no QP is prepared, this call prepares one first.

        Args:
            x0: The current state, of shape (nx,).
            time_limit: The time allowed, in seconds. None sets no limit.
            iteration_limit: The most changes of the QP's active set and steps of the correction,
                together. None sets no limit.

        Returns:
            The plan, whose status means the same as for `solve`.
        """
        started = time.monotonic()
        seconds = math.inf if time_limit is None else checks.limit("time_limit", time_limit)
        return self._feedback(self._state(x0), started, seconds, iteration_limit)

    def transition(self) -> None:
        """Move on to the last feedback's plan. Until then, `feedback` solves the same QP again."""
        self._level.transition(whole=self._whole)

    def converge(
        self,
        x0: ArrayLike,
        time_limit: float | None = None,
        iteration_limit: int = 3000,
        *,
        tolerance: float = 1e-9,
        second_opinion: bool = True,
    ) -> Solution:
        """Iterate to a local minimum, as is needed for the first plan.

        A call that was cut short is continued by the next one.

        Args:
            x0: The current state, of shape (nx,).
            time_limit: The time allowed, in seconds. None sets no limit.
            iteration_limit: The most iterations of SQP and the interior-point method together.
            tolerance: SQP goes on until no variable moves by `tolerance` · (1 + its magnitude), and
                until the plan passes the check.
            second_opinion: Whether a start with no guess also tries the interior-point method if
                the problem is not convex. The cheaper minimum is returned.

        Returns:
            The plan and its status. Its `method` names the method that found it.
        """
        started, state = time.monotonic(), checks.array("x0", x0, self._shape)
        deadline = started + checks.limit("time_limit", time_limit)
        budget = Budget(deadline, checks.integer("iteration_limit", iteration_limit, 1))
        level, tolerance = self._level, checks.positive("tolerance", tolerance)
        if cold := not level.started:
            self._start(state)
        if self._background:
            self._background.reset()
        self.mode, self.from_background, self.expects_motion = "D", False, False
        level.take_back_shift()
        self._has_stood = False
        if self._search is None or self._search.finished:
            level.transition(whole=True)
            modes.unwind_angles(level.iterate)
            self._search = Search(level, self._results, compares=cold and second_opinion)
        self._search.tolerance = tolerance
        self._results.aim(
            level, attitudes.aligned(state, level.iterate.point[0], self.problem.attitudes)
        )
        with np.errstate(all="ignore"):
            solution = self._search.run(budget)
        return replace(solution, iterations=budget.used, solve_time=time.monotonic() - started)

    def predict(self, x: ArrayLike, u: ArrayLike, seconds: float) -> Array:
        """Predict a later state by Euler's method, which is implicit if the integrator is.

        Args:
            x: The state to start from, of shape (nx,).
            u: The input, of shape (nu,), which is held throughout.
            seconds: How far ahead to predict, in seconds.

        Returns:
            The predicted state, of shape (nx,).
        """
        state, force = self._state(x), checks.array("u", u, (self.problem.nu,))
        span = checks.number("seconds", seconds, 0)
        with np.errstate(all="ignore"):
            return euler_steps(self._level.iterate, self.problem, state, force, span)

    def euler_step(self, seconds: float, time_limit: float | None = None) -> Solution:
        """Do a feedback without a measurement, on the state that the model predicts.

        Call it after a feedback that did not fail, and before the next `transition` or `prepare`.

        Args:
            seconds: The time since the last feedback's state, in seconds.
            time_limit: The time allowed, in seconds. None sets no limit.

        Returns:
            The plan from the predicted state.
        """
        started, first = time.monotonic(), self._answered("euler_step").iterate.plan[0]
        state = self.predict(first[: self.problem.nx], first[self.problem.nx :], seconds)
        return self._feedback(state, started, checks.limit("time_limit", time_limit), None)

    def feedback_law(self) -> FeedbackLaw:
        """Return the first input as a function of the state, near the last feedback's state.

        Call it after a feedback that did not fail, and before the next `transition` or `prepare`.

        Returns:
            A function `law(x)` from a state (nx,) to an input (nu,) within the hard input
            constraints. It matches the QP's answer as long as the active set stays the same.
        """
        level, problem = self._answered("feedback_law"), self.problem
        first = level.iterate.plan[0].copy()
        limited = partial(self.input_limits.nearest, p=level.aims[1][0])
        return FeedbackLaw(
            first[: problem.nx], first[problem.nx :], level.hot.first_gain(), problem, limited
        )

    @property
    def tau(self) -> float:
        """How far the last feedback got from the previous QP to its own, from 0 to 1.

        A feedback that is cut short returns the optimum of the QP at this point in between.
        """
        return float(self._level.hot.path.tau)

    def wait_for_background(self) -> None:
        """Internal. Wait for the background thread, so that the next `prepare` takes its QP."""
        if self._background:
            self._background.wait()

    def _prepare(self, seconds: float, mode: int | None) -> None:
        started, level = time.monotonic(), self._level
        level.transition(whole=self._whole or mode not in (None, modes.D))
        self.from_background = False
        if self._background and level.linearised:
            if mode is None and (ready := self._background.exchange(level)):
                self._level, self.mode = ready[0], schedules.LETTERS[ready[1]]
                self.from_background = True
                return
            self._background.keep_busy(level)
        shift = level.movement == MOVED_ON if self._shift is None else self._shift
        shift &= not level.prepared
        if self.expects_motion and self._shift is None and not self._whole and mode is None:
            shift = level.guess_shift()
        self.expects_motion = False
        mode = level.prepare(self._schedule.next(seconds) if mode is None else mode, shift=shift)
        self._schedule.took(mode, time.monotonic() - started)
        self.mode = schedules.LETTERS[mode]

    def _feedback(self, x0: Array, started: float, seconds: float, limit: int | None) -> Solution:
        iterations = math.inf if limit is None else checks.limit("iteration_limit", limit)
        if not self._level.prepared:
            if not self._level.started:
                self._start(x0)
            self._prepare(_PREPARATION_SHARE * seconds, None)
        level, self._search = self._level, None
        if self.problem.attitudes:
            x0 = attitudes.aligned(x0, level.iterate.point[0], self.problem.attitudes)
        stood = level.movement == STANDING and not level.answered
        level.embed(x0)
        if stood or level.movement == STANDING:
            self._follow_standstill(x0, stood)
        outcome = level.solve_qp(started + seconds, iterations)
        if outcome == outcomes.OPTIMAL and level.expand():
            return self._results.of_plan(level, Status.SOLVED, started)
        budget, movement = Budget(started + seconds, iterations, level.changes), level.movement
        if outcome == outcomes.OPTIMAL and (outcome := correct(level, budget)) == outcomes.OPTIMAL:
            return self._results.of_plan(level, Status.SOLVED, started, budget.used)
        self._results.aim(level, x0)
        with np.errstate(all="ignore"):
            solution = mend(level, self._results, outcome, budget)
        level.movement = movement if level.started else level.movement
        return replace(solution, iterations=budget.used, solve_time=time.monotonic() - started)

    def _follow_standstill(self, x0: Array, stood: bool) -> None:
        """No preparation can know when a motion begins. One that guessed wrong is made again."""
        level, movement = self._level, self._level.movement
        guessed, moves = bool(level.unshifted), movement == MOVED_ON
        if guessed and not moves:
            level.take_back_shift()
        if stood and guessed != moves and self._shift is None and self.mode == "D":
            level.prepare(modes.D, shift=moves)
            level.embed(x0)
        level.unshifted, level.movement = [], movement
        # A loop's first state is often the one that its first plan was made from.
        self.expects_motion, self._has_stood = movement == STANDING and not self._has_stood, True

    def _start(self, x0: Array) -> None:
        self.reset()
        state = attitudes.canonical(x0, self._level.iterate.reference[0], self.problem.attitudes)
        self._level.start(state, self._level.iterate.reference[:-1, self.problem.nx :])
        self._results.smooth.forget()
        choose_signs(self._level, self._results.smooth)

    def _state(self, x0: ArrayLike) -> Array:
        return x0 if checks.is_plain(x0, self._shape) else checks.array("x0", x0, self._shape)

    def _answered(self, name: str) -> Level:
        if not self._level.answered:
            raise InputError(
                f"{name} must follow a feedback that did not fail, before its transition"
            )
        return self._level
