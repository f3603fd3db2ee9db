"""IPOPT on one program, again and again from its last answer."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.solvers.consensus.local import LocalFailure
from symmpc_ros.solvers.solution import Status, Violation

_QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
_COLD = {
    "print_level": 0, "sb": "yes", "tol": 1e-9, "max_iter": 500, "bound_relax_factor": 0.0,
    "mumps_permuting_scaling": 0, "mumps_scaling": 0, "min_refinement_steps": 0,
}  # fmt: skip
_WARM = {
    "warm_start_init_point": "yes", "mu_init": 1e-8, "max_iter": 100,
    "warm_start_bound_push": 1e-8, "warm_start_slack_bound_push": 1e-8,
    "warm_start_mult_bound_push": 1e-8,
}  # fmt: skip


class Ipopt:
    """Minimises the cost, with below ≤ 0 and equal = 0. Variables past the bounds are free."""

    def __init__(
        self, variables: Sequence[Any], parameters: Sequence[Any], cost: Any, below: Any, equal: Any
    ) -> None:
        casadi = import_casadi()
        stack = casadi.vertcat
        program = {
            "x": stack(*variables),
            "p": stack(*parameters),
            "f": cost,
            "g": casadi.densify(stack(below, equal)),
        }
        self._cold = casadi.nlpsol("cold", "ipopt", program, _QUIET | {"ipopt": _COLD})
        cache = {name: self._cold.get_function(name) for name in self._cold.get_function()}
        options = _QUIET | {"ipopt": _COLD | _WARM, "cache": cache}
        self._warm = casadi.nlpsol("warm", "ipopt", program, options)
        self._count, self._below = program["x"].numel(), below.numel()
        self._lower = casadi.DM(np.r_[np.full(self._below, -math.inf), np.zeros(equal.numel())])
        self._start: dict[str, Any] = {}
        self.multipliers = np.zeros(0)
        """Of the inequalities."""

    def reset(self) -> None:
        self._start = {}

    def solve(self, guess: Array, values: Array, lb: Array, ub: Array) -> Array:
        free = np.full(self._count - len(lb), math.inf)
        given = {
            "p": values, "lbg": self._lower, "ubg": 0,
            "lbx": np.concatenate([lb, -free]), "ubx": np.concatenate([ub, free]),
        }  # fmt: skip
        found = self._warm(**given, **self._start) if self._start else None
        if found is None or not self._warm.stats()["success"]:
            found, self._start = self._cold(**given, x0=np.pad(guess, (0, len(free)))), {}
            if not self._cold.stats()["success"]:
                raise self._failure(self._cold.stats()["return_status"], found["g"].full().ravel())
        self._start = {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}
        self.multipliers = found["lam_g"].full().ravel()[: self._below]
        return np.asarray(found["x"].full().ravel())

    def _failure(self, verdict: str, rows: Array) -> LocalFailure:
        if verdict != "Infeasible_Problem_Detected":
            cause = f"the accuracy of its program ({verdict})"
            return LocalFailure(Status.NUMERICAL_ERROR, Violation(cause, 0, math.inf))
        excess = np.r_[rows[: self._below], np.abs(rows[self._below :])]
        row = int(excess.argmax())
        name = f"inequality {row}" if row < self._below else f"equality {row - self._below}"
        return LocalFailure(Status.INFEASIBLE, Violation(name, 0, float(excess[row])))
