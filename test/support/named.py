"""Small named models, and an optimal control problem written by hand for IPOPT."""

from itertools import pairwise

import casadi as ca
import numpy as np

from symmpc_ros.ocp import Bounds, Effort, Model, Moves, Problem, RateLimit, Track

AT_REST = {"x": 0.0, "y": 0.0, "heading": 0.0}


def unicycle(dt=0.1, **options):
    robot = Model(dt=dt, **options)
    robot.state("x"), robot.state("y")
    heading, speed, turn = robot.angle("heading"), robot.input("speed"), robot.input("turn")
    robot.rates(x=speed * ca.cos(heading), y=speed * ca.sin(heading), heading=turn)
    return robot


def unicycle_rates(x, u):
    return ca.vertcat(u[0] * ca.cos(x[2]), u[0] * ca.sin(x[2]), u[1])


def drive(horizon=30, more=None, **options):
    terms = {
        "goal": Track({"x": 10, "y": 10}),
        "effort": Effort({"speed": 0.1, "turn": 0.1}),
        "smooth": Moves({"turn": 1}),
        "motors": Bounds({"speed": (-0.2, 1), "turn": (-2, 2)}),
        "grip": RateLimit({"speed": 0.5}),
    }
    return Problem(unicycle(), horizon=horizon, terms=terms | (more or {}), **options)


def cart(bend=0.0, dt=0.1):
    """A mass on a spring, which is linear unless it has a `bend`."""
    model = Model(dt=dt, substeps=4)
    place, speed, force = model.state("place"), model.state("speed"), model.input("force")
    load = model.parameter("load", 0.0)
    model.rates(place=speed, speed=force + load - place - bend * place**3)
    model.output("reach", place + 0.5 * speed)
    return model


def cart_rates(bend, load=0.0):
    return lambda x, u: ca.vertcat(x[1], u[0] + load - x[0] - bend * x[0] ** 3)


def rk4(rates, x, u, seconds, steps=4):
    h = seconds / steps
    for _ in range(steps):
        a = rates(x, u)
        b = rates(x + h / 2 * a, u)
        c = rates(x + h / 2 * b, u)
        x = x + h / 6 * (a + 2 * b + 2 * c + rates(x + h * c, u))
    return x


class ByHand:
    """X has a column for each step 0..N, and U for 0..N−1. Add to `cost`, and limit with `keep`."""

    def __init__(self, rates, x0, inputs, steps, last=0.0, substeps=4):
        self.opti, self.cost = ca.Opti(), 0
        self.X, self.U = (
            self.opti.variable(len(x0), len(steps) + 1),
            self.opti.variable(inputs, len(steps)),
        )
        self.opti.subject_to(self.X[:, 0] == x0)
        for k, seconds in enumerate(steps):
            self.opti.subject_to(
                self.X[:, k + 1] == rk4(rates, self.X[:, k], self.U[:, k], seconds, substeps)
            )
        columns = [last * np.ones(inputs), *ca.horzsplit(self.U)]
        self.moves = ca.horzcat(*(after - before for before, after in pairwise(columns)))

    def keep(self, values, lower, upper, l1=None, l2=None):
        values, slack = ca.vec(values), 0
        if l1 or l2:
            slack = self.opti.variable(values.numel())
            self.opti.subject_to(slack >= 0) if l1 else None
            self.cost += l1 * ca.sum1(slack) if l1 else l2 * ca.sumsqr(slack)
        rows = [values + slack >= lower] if lower is not None else []
        rows += [values - slack <= upper] if upper is not None else []
        self.opti.subject_to(rows)

    def solve(self, near=None):
        if near is not None:
            self.opti.set_initial(self.X, near.states.T)
            self.opti.set_initial(self.U, near.inputs.T)
        self.opti.minimize(self.cost)
        options = {"print_level": 0, "sb": "yes", "tol": 1e-10, "bound_relax_factor": 0}
        self.opti.solver("ipopt", {"print_time": False}, options)
        found = self.opti.solve()
        return np.atleast_2d(found.value(self.U)).T, found.value(self.cost)

    def assert_agrees(self, plan, atol=2e-4):
        inputs, cost = self.solve(plan)
        assert plan.status.value == "solved"
        np.testing.assert_allclose(plan.inputs, inputs, atol=atol)
        np.testing.assert_allclose(plan.cost, cost, rtol=2e-5)
