"""An agent's private convex program, written in CasADi."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array, frozen
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.solvers.arguments import per_step
from symmpc_ros.solvers.consensus.ipopt import Ipopt
from symmpc_ros.solvers.consensus.local import LocalProblem, LocalSolver
from symmpc_ros.solvers.consensus.uncertain import Scenarios, scenarios_of

_PARTS = ("cost", "inequalities", "equalities", "usage")


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalProgram(LocalProblem):
    """One agent's private convex program, written in CasADi and solved by IPOPT.

    All expressions must be convex and smooth, and depend on `x` and `p` alone. Give either `shared`
    or `usage` to couple it to the other agents. Below, w is the number of entries of the uncertain
    δ.

    Args:
        x: The decision variables, as a column of n CasADi symbols (SX or MX).
        cost: The expression to minimise. For a vector, its largest entry is minimised.
        inequalities: A vector of m expressions that must be at most 0.
        equalities: A vector of affine expressions that must be 0.
        lb: The lower bound on x, as a number or of shape (n,).
        ub: The upper bound on x, as a number or of shape (n,).
        p: A column of parameter symbols, whose values can change without a new set-up.
        values: The value of each entry of `p`.
        shared: The number of variables, counted from the first, on which all agents must agree.
        usage: A vector of s expressions whose sum over all agents must be at most 0. Subtract the
            agent's own share in it; the agent may count on that share when it is cut off.
        chance: A `Chance` that describes δ. At least one of the slopes must say where δ acts.
        h_slopes: An array of shape (m, w). The inequalities must then be at most h_slopes · δ.
        share_slopes: An array of shape (s, w) that turns usage into usage − share_slopes · δ.
        slacks: The number of variables, counted from the last, that only soften inequalities. The
            risk is judged with them set to zero.
    """

    x: Any
    cost: Any
    inequalities: Any = None
    equalities: Any = None
    lb: Any = -math.inf
    ub: Any = math.inf
    p: Any = None
    values: Any = ()
    shared: int = 0
    usage: Any = None
    chance: Any = None
    h_slopes: Any = None
    share_slopes: Any = None
    slacks: int = 0
    drawn: Scenarios | None = field(init=False, repr=False)
    numbers: Array = field(init=False, repr=False)
    """The values, and then any margins for the scenarios."""
    function: Any = field(init=False, repr=False)
    """(x, numbers) to the cost, inequalities, equalities and usage."""

    def __post_init__(self) -> None:
        casadi = import_casadi()
        if not isinstance(self.x, casadi.SX | casadi.MX) or not self.x.is_column():
            raise InputError(f"x must be a column of CasADi symbols, got {self.x!r:.60}")
        kind, n = type(self.x), self.x.numel()
        self._check_coupling(n, self.usage is not None)
        given = [getattr(self, name) for name in _PARTS]
        try:
            parts = [casadi.vec(kind(0, 1) if part is None else kind(part)) for part in given]
            symbols = [self.x, kind.sym("p", 0) if self.p is None else self.p]
            self._set("function", casadi.Function("local", symbols, parts))
        except (RuntimeError, NotImplementedError) as error:
            cause = " ".join(str(error).split())[-200:]
            raise InputError(f"the expressions must depend on x and p alone: {cause}") from None
        checks.integer("the length of cost", parts[0].numel(), 1)
        self._set("values", frozen(checks.array("values", self.values, (symbols[1].numel(),))))
        for name in ("lb", "ub"):
            self._set(name, frozen(per_step(name, getattr(self, name), 1, n, finite=False)[0]))
        checks.uncrossed("x", self.lb[None], self.ub[None])
        self._set("numbers", self.values)
        self._set("drawn", scenarios_of(self, parts[1].numel(), parts[3].numel()))
        if self.drawn:
            rows, limits = (kind.sym("margin", parts[place].numel()) for place in (1, 3))
            parts[1], parts[3] = parts[1] + rows, parts[3] + limits
            symbols[1] = casadi.vertcat(symbols[1], rows, limits)
            self._set("function", casadi.Function("local", symbols, parts))
            margins = self.drawn.row_margins, self.drawn.share_margins
            self._set("numbers", np.concatenate([self.values, *margins]))

    def room_at(self, x: Array) -> tuple[Array, Array]:
        certain = np.pad(self.values, (0, len(self.numbers) - len(self.values)))
        room = -self.function(x, certain)[1].full().ravel()
        return room, np.abs(room) + 1.0  # IPOPT's tolerance is absolute.

    @property
    def size(self) -> int:
        return self.shared or int(self.function.numel_out(3))

    def cost_at(self, x: Array) -> float:
        return float(self.function(x, self.numbers)[0].full().max())

    def usage_at(self, x: Array) -> Array:
        return np.asarray(self.function(x, self.numbers)[3].full().ravel())

    def make_solver(self) -> "ProgramSolver":
        return ProgramSolver(self)

    def write(self, x: Any, p: Any) -> tuple[Any, list[Any], Any, Any, Any]:
        """Internal. In other symbols: a smooth cost, new variables, and the constraints."""
        casadi = import_casadi()
        cost, below, equal, usage = self.function(x, p)
        if cost.numel() == 1:
            return cost, [], below, equal, usage
        top = type(x).sym("top")
        return top, [top], casadi.vertcat(below, cost - top), equal, usage


class ProgramSolver(LocalSolver):
    def __init__(self, problem: LocalProgram) -> None:
        self.problem, self.x = problem, problem.rest
        self._forms: dict[str, Ipopt] = {}
        self._slopes: Any = None

    def prepare(self, operation: str) -> None:
        if operation != "descend" or self._is_constrained():
            self._form(operation)

    def reset(self) -> None:
        self.x = self.problem.rest
        for form in self._forms.values():
            form.reset()

    def take(self, problem: LocalProgram) -> None:
        is_new = any(getattr(problem, name) is not getattr(self.problem, name) for name in _PARTS)
        if is_new or len(problem.numbers) != len(self.problem.numbers):
            self._forms, self._slopes = {}, None
        self.problem = problem

    def prox(self, centre: Array, weight: float) -> Array:
        answer, size = self._solve("prox", centre, weight), len(centre)
        return answer[:size] if self.problem.shared else np.maximum(answer[-size:], 0) / weight

    def respond(self, prices: Array) -> None:
        self._solve("respond", prices, 0.0)

    def descend(self, point: Array, step: float) -> Array:
        problem = self.problem
        if self._slopes is None:
            casadi, symbols = import_casadi(), self._symbols()
            cost = problem.function(*symbols)[0]
            self._slopes = casadi.Function(
                "slopes", symbols, [cost, casadi.jacobian(cost, symbols[0])]
            )
        costs, slopes = (part.full() for part in self._slopes(point, problem.numbers))
        target = point - step * slopes[costs.argmax()]
        if self._is_constrained():
            return self._solve("descend", target, 1.0)
        self.x = np.asarray(np.clip(np.nan_to_num(target), problem.lb, problem.ub))
        return self.x

    def _symbols(self) -> list[Any]:
        kind = type(self.problem.x)
        return [kind.sym("x", self.problem.variables), kind.sym("p", len(self.problem.numbers))]

    def _is_constrained(self) -> bool:
        return bool(self.problem.function.numel_out(1) + self.problem.function.numel_out(2))

    def _form(self, form: str) -> Ipopt:
        if form not in self._forms:
            self._forms[form] = self._set_up(form)
        return self._forms[form]

    def _solve(self, form: str, centre: Array, weight: float) -> Array:
        problem = self.problem
        values = np.concatenate([problem.numbers, centre, [weight]])
        answer = self._form(form).solve(self.x, values, problem.lb, problem.ub)
        self.x = answer[: len(self.x)]
        return answer

    def _set_up(self, form: str) -> Ipopt:
        casadi, problem, (x, p) = import_casadi(), self.problem, self._symbols()
        centre, weight = type(x).sym("centre", problem.size), type(x).sym("weight")
        cost, more, below, equal, usage = problem.write(x, p)
        if form == "descend":
            cost, more, below = casadi.sumsqr(x - centre), [], problem.function(x, p)[1]
        elif form == "respond":
            cost = cost + casadi.dot(centre, usage)
        elif problem.shared:
            cost = cost + weight / 2 * casadi.sumsqr(x[: problem.shared] - centre)
        else:
            more = [*more, type(x).sym("excess", problem.size)]
            cost = cost + casadi.sumsqr(more[-1]) / (2 * weight)
            below = casadi.vertcat(below, usage + weight * centre - more[-1])
        return Ipopt([x, *more], [p, centre, weight], cost, below, equal)
