"""An avoidance problem as a mixed-integer program for SCIP, as safe between samples."""

from dataclasses import dataclass

import numpy as np
import pyscipopt as scip

# The path stays this near the box that start and goal span, which keeps each big M small.
_MARGIN = 4.0
# Of those tried, these found good plans soonest. With its NLP solver SCIP crashes on some scenes.
_SETTINGS = {"separating/maxroundsroot": 30, "separating/maxrounds": 2, "nlp/disable": True}


@dataclass
class ScipResult:
    cost: float
    bound: float
    seconds: float
    finished: bool
    plans: list
    """(seconds, cost) of the plans that it found."""

    def time_to(self, cost):
        """Its whole time if it never got there."""
        return min((time for time, own in self.plans if own <= cost), default=self.seconds)


def solve_with_scip(problem, obstacles, time_limit, gap=1e-3, start=None):
    """`start` is a plan to begin from. Weights must be diagonal, and obstacles must not turn."""
    model, position = scip.Model(), list(problem.position)
    model.hideOutput()
    model.setParams({"limits/time": time_limit, "limits/gap": gap, **_SETTINGS})
    goal, squares, x = problem.rest_at("goal", problem.goal), [], problem.start
    weights, points = np.r_[np.diag(problem.Q), np.diag(problem.R)], problem.control_points()
    ends = np.array([problem.start, problem.goal])[:, position]
    region = ends.min(axis=0) - _MARGIN, ends.max(axis=0) + _MARGIN
    lower, upper = np.r_[problem.x_min, problem.u_min], np.r_[problem.x_max, problem.u_max]
    lower[position], upper[position] = region
    hints = []
    for k in range(problem.steps):
        z = np.array([model.addVar(lb=a, ub=b) for a, b in zip(lower, upper, strict=True)], object)
        for own, given in zip(z, x, strict=False):
            model.addCons(own == given)
        for weight, error in zip(weights, z - goal, strict=True):
            squares.append(model.addVar())
            model.addCons(weight * error * error <= squares[-1])
        if start:
            known = np.r_[start.states[k], start.inputs[k]]
            hints += zip(
                [*z, *squares[-len(z) :]], [*known, *weights * (known - goal) ** 2], strict=True
            )
        for prediction in obstacles:
            (C, first), (_, end) = (prediction[min(n, len(prediction) - 1)] for n in (k, k + 1))
            bounds = np.linspace(first, end, len(points)) + problem.safety_radius
            least = np.minimum(*(C * side for side in region))
            chosen = _keep_beyond_a_face(model, C @ points @ z, bounds, least)
            if start and len(chosen):
                hints.append((chosen[(C @ points @ known - bounds).min(axis=0).argmax()], 1))
        x = np.hstack([problem.A, problem.B]) @ z
    for last, wanted in zip(x, problem.goal, strict=True):
        model.addCons(last == wanted)
    model.setObjective(scip.quicksum(squares))
    if start:
        plan = model.createSol()
        for variable, value in hints:
            model.setSolVal(plan, variable, value)
        model.addSol(plan)
    model.optimize()
    return ScipResult(
        cost=model.getPrimalbound() if model.getNSols() else np.inf,
        bound=model.getDualbound(),
        seconds=model.getSolvingTime(),
        finished=model.getStatus() != "timelimit",
        plans=[(model.getSolTime(plan), model.getSolObjVal(plan)) for plan in model.getSols()],
    )


def _keep_beyond_a_face(model, reaches, bounds, least_terms):
    """A binary for each face. `reaches` and `bounds` are (points, faces)."""
    slacks = bounds - least_terms.sum(axis=1)
    if (slacks <= 0).all(axis=0).any():
        return []
    chosen = np.array([model.addVar(vtype="B") for _ in least_terms], object)
    model.addCons(scip.quicksum(chosen) == 1)
    for excess in (reaches - bounds + slacks.clip(min=0) * (1 - chosen)).ravel():
        model.addCons(excess >= 0)
    return chosen
