"""A SwitchedMpc as a mixed-integer program, for SCIP and for Bonmin."""

import contextlib
import io
import time

import casadi
import numpy as np
import pyscipopt as scip
from scipy import sparse


class Program:
    """Minimise Σ weight · v² with lower ≤ rows · v ≤ upper.

    For diagonal weights, no references, and limits that are finite and the same in all modes.
    """

    def __init__(self, problem, x0, form):
        self._columns, self._rows = [], []
        self.constant = x0 @ problem.Q @ x0
        x_box, u_box = (problem.x_min[0], problem.x_max[0]), (problem.u_min[0], problem.u_max[0])
        x, box = self._variables(x0, x0), (x0, x0)
        for k in range(problem.horizon):
            u = self._variables(*u_box, np.diag(problem.R))
            taken = self._variables(np.zeros(problem.mode_count), 1, whole=True)
            after = self._variables(
                *x_box, np.diag(problem.P if k + 1 == problem.horizon else problem.Q)
            )
            self._add([(np.ones((1, len(taken))), taken)], 1, 1)
            self._add([(problem.state_set.H[k], after)], -np.inf, problem.state_set.h[k])
            limits = np.r_[box[0], u_box[0]], np.r_[box[1], u_box[1]]
            choose = self._big_m if form == "big-M" else self._hull
            choose(np.concatenate([problem.A, problem.B], 2), np.r_[x, u], limits, taken, after)
            x, box = after, x_box
        self.low, self.high, self.weight, self.whole = np.array(self._columns).T
        self.rows = sparse.lil_array((len(self._rows), len(self.low)))
        for i, (columns, values, _, _) in enumerate(self._rows):
            self.rows[i, columns] = values
        self.lower, self.upper = np.array([row[2:] for row in self._rows]).T

    def _big_m(self, dynamics, z, limits, taken, after):
        """Each M is the most by which two modes can differ within the limits."""
        middle, half = np.mean(limits, axis=0), (limits[1] - limits[0]) / 2
        for own, binary in zip(dynamics, taken, strict=True):
            for sign in (1, -1):
                difference = sign * (dynamics - own)
                M = (difference @ middle + np.abs(difference) @ half).max(axis=0)
                terms = [(sign * np.eye(len(after)), after), (-sign * own, z)]
                self._add([*terms, (M[:, None], [binary])], -np.inf, M)

    def _hull(self, dynamics, z, limits, taken, after):
        identity = np.eye(len(z))
        parts = [self._variables(np.minimum(limits[0], 0), np.maximum(limits[1], 0)) for _ in taken]
        for part, binary in zip(parts, taken, strict=True):
            self._add([(identity, part), (-limits[0][:, None], [binary])], 0, np.inf)
            self._add([(identity, part), (-limits[1][:, None], [binary])], -np.inf, 0)
        self._add([(-identity, z), *((identity, part) for part in parts)], 0, 0)
        self._add([(-np.eye(len(after)), after), *zip(dynamics, parts, strict=True)], 0, 0)

    def _variables(self, low, high, weight=0.0, whole=False):
        self._columns += zip(*np.broadcast_arrays(low, high, weight, whole), strict=True)
        return np.arange(len(self._columns) - len(low), len(self._columns))

    def _add(self, terms, lower, upper):
        matrix, columns = np.hstack([m for m, _ in terms]), np.concatenate([c for _, c in terms])
        for row, *sides in zip(
            matrix, *np.broadcast_arrays(lower, upper, matrix[:, 0])[:2], strict=True
        ):
            self._rows.append((columns[row != 0], row[row != 0], *sides))


def solve_by_scip(program, wanted, time_limit, setting):
    """Seconds until it has a plan of the wanted cost or has finished, and its best cost."""
    model = scip.Model()
    model.hideOutput()
    bounds = zip(program.low, program.high, program.whole, strict=True)
    v = [model.addVar(lb=low, ub=high, vtype="B" if whole else "C") for low, high, whole in bounds]
    sides = zip(program.rows.rows, program.rows.data, program.lower, program.upper, strict=True)
    for columns, values, lower, upper in sides:
        row = scip.quicksum(value * v[j] for j, value in zip(columns, values, strict=True))
        finite = [side if np.isfinite(side) else None for side in (lower, upper)]
        model.addCons(scip.ExprCons(row, *finite))
    squares = {j: model.addVar() for j in np.flatnonzero(program.weight)}
    for j, square in squares.items():
        model.addCons(program.weight[j] * v[j] * v[j] <= square)
    model.setObjective(scip.quicksum(squares.values()) + program.constant)
    if setting == "feasibility":
        model.setEmphasis(scip.SCIP_PARAMEMPHASIS.FEASIBILITY)
    if setting == "few cuts":
        model.setSeparating(scip.SCIP_PARAMSETTING.FAST)
        model.setHeuristics(scip.SCIP_PARAMSETTING.FAST)
    model.setParams({"limits/time": time_limit, "limits/primal": wanted, "nlp/disable": True})
    model.optimize()
    return model.getSolvingTime(), model.getPrimalbound()


def solve_by_bonmin(program, wanted, time_limit, algorithm):
    """Likewise. It is told the wanted cost, and so need not search for anything worse."""
    v = casadi.MX.sym("v", len(program.low))
    nlp = {
        "x": v,
        "f": casadi.dot(program.weight * v, v) + program.constant,
        "g": casadi.DM(sparse.csc_matrix(program.rows)) @ v,
    }
    options = {
        "algorithm": algorithm, "time_limit": time_limit, "bb_log_level": 0, "nlp_log_level": 0,
        "nlp_log_at_root": 0, "print_level": 0, "sb": "yes", "hessian_constant": "yes",
        "jac_c_constant": "yes", "jac_d_constant": "yes",
        "cutoff": wanted, "solution_limit": 1,
    }  # fmt: skip
    whole = program.whole.astype(bool).tolist()
    solver = casadi.nlpsol(
        "bonmin", "bonmin", nlp,
        {"discrete": whole, "bonmin": options, "print_time": False, "expand": True},
    )  # fmt: skip
    began = time.perf_counter()
    cost = np.inf
    # Now and then it ends with an error, and has then found nothing.
    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(RuntimeError):
        found = solver(lbx=program.low, ubx=program.high, lbg=program.lower, ubg=program.upper)
        cost = float(found["f"])
    return time.perf_counter() - began, cost
