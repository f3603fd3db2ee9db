"""An avoidance problem as a mixed-integer program for SCIP, as safe between samples."""

import numpy as np
import pyscipopt as scip

_REACH = 15.0


def solve_with_scip(problem, obstacles, time_limit, gap=1e-3):
    """Its best cost, its lower bound, and the seconds that it took. Obstacles must not turn."""
    model, points, steps = scip.Model(), problem.control_points(), problem.steps
    model.hideOutput()
    model.setParams({"limits/time": time_limit, "limits/gap": gap})

    def variables(lower, upper):
        return np.array(
            [model.addVar(lb=a, ub=b) for a, b in zip(lower, upper, strict=True)], object
        )

    goal, squares, x = problem.rest_at("goal", problem.goal), [], problem.start
    weights, reach = np.r_[np.diag(problem.Q), np.diag(problem.R)], np.full(problem.nx, _REACH)
    for k in range(steps):
        z = np.r_[
            variables(*((x, x) if k == 0 else (-reach, reach))),
            variables(problem.u_min, problem.u_max),
        ]
        for own, given in zip(z, x if k else (), strict=False):
            model.addCons(own == given)
        for weight, error in zip(weights, z - goal, strict=True):
            squares.append(model.addVar())
            model.addCons(weight * error * error <= squares[-1])
        for prediction in obstacles:
            (C, start), (_, end) = (prediction[min(n, len(prediction) - 1)] for n in (k, k + 1))
            chosen = [model.addVar(vtype="B") for _ in start]
            model.addCons(scip.quicksum(chosen) == 1)
            for share, point in zip(np.linspace(0, 1, len(points)), points, strict=True):
                bounds = start + share * (end - start) + problem.safety_radius
                for row, bound, binary in zip(C @ point, bounds, chosen, strict=True):
                    slack = max(bound, 0) + _REACH
                    model.addCons(row @ z >= bound - slack * (1 - binary))
        x = np.hstack([problem.A, problem.B]) @ z
    for last, wanted in zip(x, problem.goal, strict=True):
        model.addCons(last == wanted)
    model.setObjective(scip.quicksum(squares))
    model.optimize()
    return model.getPrimalbound(), model.getDualbound(), model.getSolvingTime()
