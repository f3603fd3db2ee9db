"""A mixed-integer QP from affine expressions, for the free editions of CPLEX and Gurobi."""

import math
from functools import cache
from time import perf_counter

import cplex
import gurobipy
import numpy as np
import scipy.sparse as sp

_ROOM = 1300
"""An expression is a row over so many variables and, last, the number 1."""
_GAP = 1e-4


class TooLarge(Exception):
    """For the licence."""


class Program:
    def __init__(self):
        self.columns, self._rows, self._roots, self.start = [], [], [], {}
        self.one = np.eye(1, _ROOM + 1, _ROOM)[0]

    def constants(self, values):
        return np.multiply.outer(values, self.one)

    def variables(self, low, high, whole=False):
        first = len(self.columns)
        self.columns += map(list, zip(*np.broadcast_arrays(low, high, whole), strict=True))
        if len(self.columns) > _ROOM:
            raise TooLarge
        return np.eye(len(self.columns) - first, _ROOM + 1, first)

    def choice(self, count, taken=None):
        """Binaries of which one is 1. `taken` is that of the plan to start from."""
        if count == 1:
            return self.one[None]
        if taken is not None:
            self.start |= {len(self.columns) + i: float(i == taken) for i in range(count - 1)}
        binaries = self.variables(np.zeros(count - 1), 1, True)
        self.require(binaries.sum(axis=0)[None], 1)
        return np.vstack([binaries, self.one - binaries.sum(axis=0)])

    def require(self, rows, bounds=0.0, *, equal=False):
        """rows ≤ bounds, or equal to them."""
        for row, bound in zip(rows, np.broadcast_to(bounds, len(rows)), strict=True):
            used = np.flatnonzero(row[:-1])
            if len(used) == 1 and not equal:
                end, side = (bound - row[-1]) / row[used[0]], int(row[used[0]] > 0)
                self.columns[used[0]][side] = (max, min)[side](self.columns[used[0]][side], end)
            elif len(used) and math.isfinite(bound):
                self._rows.append((sp.csr_array(row[None, :-1]), bound - row[-1], equal))

    def weigh(self, weight, errors):
        self._roots.append(sp.csr_array(np.linalg.cholesky(weight).T @ errors))

    def arrays(self):
        """The cost is vᵀHv + gᵀv + constant."""
        n, root = len(self.columns), sp.vstack(self._roots)
        square = sp.csr_array(root.T @ root)
        rows, bounds, equal = zip(*self._rows, strict=True)
        cost = square[:n, :n], 2 * square[[-1], :n].toarray()[0], square[-1, -1]
        return *cost, sp.vstack(rows, "csr")[:, :n], np.array(bounds), np.array(equal)


def by_cplex(program, setting, wanted, time_limit):
    """Seconds until a plan of the wanted cost, or for None until its proof; and its cost then."""
    (H, g, constant, rows, bounds, equal), model = program.arrays(), cplex.Cplex()
    if max(rows.shape) > 1000:
        raise TooLarge
    for stream in ("log", "results", "warning", "error"):
        getattr(model, f"set_{stream}_stream")(None)
    low, high, whole = np.array(program.columns, float).T
    kinds = "".join("I" if is_whole else "C" for is_whole in whole)
    model.variables.add(g.tolist(), low.tolist(), high.tolist(), kinds)
    senses = "".join("E" if is_equal else "L" for is_equal in equal)
    model.linear_constraints.add(_pairs(rows), senses, bounds.tolist())
    model.objective.set_quadratic(_pairs(H + H.T))
    model.objective.set_offset(float(constant))
    if program.start:
        start = cplex.SparsePair([*program.start], [*program.start.values()])
        model.MIP_starts.add(start, model.MIP_starts.effort_level.solve_fixed)
    options, mip = model.parameters, model.parameters.mip
    options.threads.set(1)
    options.timelimit.set(time_limit)
    mip.tolerances.mipgap.set(_GAP)
    options.emphasis.mip.set({"feasibility": 1, "proof": 2}.get(setting, 0))
    if setting == "lean":
        mip.limits.cutpasses.set(-1)
        mip.strategy.probe.set(-1)
    if wanted is not None:
        mip.limits.lowerobjstop.set(wanted)
    began = perf_counter()
    try:
        model.solve()
    except cplex.exceptions.CplexSolverError:  # Now and then it cannot solve a sub-problem.
        return time_limit, math.inf
    spent, found = perf_counter() - began, model.solution.is_primal_feasible()
    return spent, model.solution.get_objective_value() if found else math.inf


def _pairs(matrix):
    rows = sp.lil_array(matrix)
    return [[[*map(int, i)], [*map(float, v)]] for i, v in zip(rows.rows, rows.data, strict=True)]


@cache
def _gurobi():
    return gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "MIPGap": _GAP})


def by_gurobi(program, setting, wanted, time_limit):
    """As `by_cplex`."""
    (H, g, constant, rows, bounds, equal), model = program.arrays(), gurobipy.Model(env=_gurobi())
    if rows.shape[1] > 200 or rows.shape[0] > 2000:
        raise TooLarge
    low, high, whole = np.array(program.columns, float).T
    v = model.addMVar(len(low), low, high, vtype=np.where(whole, "I", "C"))
    model.addMConstr(rows, v, np.where(equal, "=", "<"), bounds)
    model.setMObjective(H, g, constant)
    v.Start = [program.start.get(i, gurobipy.GRB.UNDEFINED) for i in range(len(low))]
    model.Params.TimeLimit = time_limit
    model.Params.MIPFocus = {"feasibility": 1, "proof": 2}.get(setting, 0)
    if setting == "lean":
        model.Params.Cuts, model.Params.Presolve = 0, 1
    if wanted is not None:
        model.Params.BestObjStop = wanted
    model.update()
    began = perf_counter()
    model.optimize()
    return perf_counter() - began, model.ObjVal if model.SolCount else math.inf


PEERS = {"CPLEX": by_cplex, "Gurobi": by_gurobi}
SETTINGS = ("default", "lean", "feasibility", "proof")
