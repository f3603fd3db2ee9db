"""A PwaMpc as a mixed-integer program for SCIP, with a plan to start from."""

import numpy as np
import pyscipopt as scip

VARIANTS = [("hull", "default"), ("hull", "feasibility"), ("hull", "early"), ("big-M", "early")]
# By default SCIP spends its first seconds on cuts, which find no plan.
_EARLY_HEURISTICS = {
    "separating/maxroundsroot": 2,
    "heuristics/mpec/priority": 10**6,
    "heuristics/nlpdiving/freqofs": 0,
    "heuristics/nlpdiving/priority": 10**5,
    "heuristics/feaspump/freq": -1,
}
_REACH = 600.0


class ScipProblem:
    """For subsystems with one input, whose regions bound the last state. Squares are separate."""

    def __init__(self, problem, limits, start, form):
        self.model, self._start, self._squares = scip.Model(), [], []
        self.model.hideOutput()
        (states, inputs, modes), (x_ref, u_ref) = start, problem.references()
        x = [states[0]] + [self._variables(state) for state in states[1:]]
        u = [self._variables(given, problem.u_min, problem.u_max) for given in inputs]
        for k in range(problem.horizon):
            for i, part in enumerate(problem.subsystems):
                known = (states[k, part.states], inputs[k, part.inputs], modes[k, i])
                step = (x[k][part.states], u[k][part.inputs], x[k + 1][part.states])
                if not k:
                    mode = part.modes[modes[0, i]]
                    self._at_most(
                        mode.A @ step[0] + mode.B @ step[1] + mode.f - step[2], 0, equal=True
                    )
                else:
                    self._add_modes(problem, part, step, known, form)
            self._at_most(problem.state_set.H @ x[k + 1], limits[k])
            self._add_cost(problem.R, u[k], inputs[k], u_ref[k])
            last = k + 1 == problem.horizon
            self._add_cost(problem.P if last else problem.Q, x[k + 1], states[k + 1], x_ref[k + 1])
        self._at_most(problem.terminal_set.H @ (x[-1] - x_ref[-1]), problem.terminal_set.h)
        first = states[0] - x_ref[0]
        self.model.setObjective(scip.quicksum(self._squares) + first @ problem.Q @ first)

    def solve(self, emphasis, wanted, time_limit):
        """Seconds until it has a plan of the wanted cost, or the limit; and its best cost."""
        model = self.model
        if emphasis == "feasibility":
            model.setEmphasis(scip.SCIP_PARAMEMPHASIS.FEASIBILITY)
        model.setParams(_EARLY_HEURISTICS if emphasis == "early" else {})
        model.setParams({"limits/time": time_limit, "limits/primal": wanted})
        start = model.createSol()
        for variable, value in self._start:
            model.setSolVal(start, variable, value)
        assert model.checkSol(start, original=True), "SCIP refuses the start"
        model.addSol(start)
        model.optimize()
        found = [model.getSolTime(s) for s in model.getSols() if model.getSolObjVal(s) <= wanted]
        return min(found, default=time_limit), model.getPrimalbound()

    def _variables(self, start, lower=-_REACH, upper=_REACH, kind="C"):
        bounds = (np.broadcast_to(side, len(start)) for side in (lower, upper))
        made = [self.model.addVar(lb=lb, ub=ub, vtype=kind) for lb, ub in zip(*bounds, strict=True)]
        self._start += zip(made, map(float, start), strict=True)
        return np.array(made, object)

    def _at_most(self, rows, bounds, equal=False):
        for row, bound in zip(rows, np.broadcast_to(bounds, len(rows)), strict=True):
            if np.isfinite(bound):
                self.model.addCons(row == bound if equal else row <= bound)

    def _add_cost(self, weight, variables, values, centre):
        root = np.linalg.cholesky(weight).T
        start = root @ (values - centre)
        y, squares = self._variables(start, -1e5, 1e5), self._variables(start**2, 0, 1e10)
        self._at_most(root @ (variables - centre) - y, 0, equal=True)
        self._at_most(y * y - squares, 0)
        self._squares += list(squares)

    def _add_modes(self, problem, part, step, known, form):
        (x, u, after), (state, given, chosen) = step, known
        taken = np.eye(len(part.modes))[chosen]
        binaries, limit = self._variables(taken, 0, 1, "B"), problem.u_max[part.inputs]
        self.model.addCons(scip.quicksum(binaries) == 1)
        regions = [mode.region.shrunk(problem.border_margin) for mode in part.modes]
        if form == "big-M":
            for mode, region, binary in zip(part.modes, regions, binaries, strict=True):
                error = mode.A @ x + mode.B @ u + mode.f - after
                self._at_most(region.H @ x - np.full(2, 20.0) * (1 - binary), region.h)
                for sign in (1, -1):
                    self._at_most(sign * error - np.array([1.5, 5.0]) * (1 - binary), 0)
            return
        # The modes agree on how the position acts, so only the speed and the input are split.
        speeds, pushes = self._variables(taken * state[-1]), self._variables(taken * given[0])
        moved = part.modes[0].A[:, :-1] @ x[:-1]
        for p, (mode, region) in enumerate(zip(part.modes, regions, strict=True)):
            self._at_most(
                [
                    h * speeds[p] - b * binaries[p]
                    for h, b in zip(region.H[:, -1], region.h, strict=True)
                ],
                0,
            )
            self._at_most([sign * pushes[p] - limit[0] * binaries[p] for sign in (1, -1)], 0)
            moved = moved + np.c_[mode.A[:, -1], mode.B, mode.f] @ np.array(
                [speeds[p], pushes[p], binaries[p]], object
            )
        self._at_most([speeds.sum() - x[-1], pushes.sum() - u[0], *(moved - after)], 0, equal=True)
