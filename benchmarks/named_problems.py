"""What naming costs: the same problems, in closed loop, through `Problem` and by their matrices."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.machine import describe_machine
from symmpc_ros.apps.nonlinear import models
from symmpc_ros.ocp import L2, Bounds, Effort, Model, Problem, Track
from symmpc_ros.ocp.flow import Flow
from symmpc_ros.solvers import LinearMpc, LinearSolver, MultiLevelSolver

TICKS, ROUNDS = 100, 60


def masses(count, horizon):
    """A row of masses on springs, each with a force, and limits on the forces and the positions."""
    stiffness = np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)
    A, B = (
        np.block([[0 * stiffness, np.eye(count)], [stiffness, 0 * stiffness]]),
        np.eye(2 * count, count, -count),
    )
    model = Model.from_matrices(
        A, B, dt=0.25, continuous=True, states={"place": count, "speed": count}
    )
    terms = {
        "goal": Track({"place": 1 + np.arange(count), "speed": 1}),
        "effort": Effort({"u": 0.1}),
        "limits": Bounds({"place": (-4, 4), "u": (-0.5, 0.5)}),
    }
    step, Q = Flow(model.equations()).transition(0.25), np.r_[1 + np.arange(count), np.ones(count)]
    rows, ends = (
        np.delete(np.eye(3 * count), np.s_[count : 2 * count], 0),
        np.repeat([4, 0.5], count),
    )
    plain = LinearMpc(
        *np.hsplit(step[:, :-1], [2 * count]), *np.hsplit(rows, [2 * count]), Q,
        np.full(count, 0.1), -ends, ends, horizon, P=Q,
    )  # fmt: skip
    start = np.r_[np.random.default_rng(0).uniform(-2, 2, count), np.zeros(count)]
    return Problem(model, horizon, terms), LinearSolver(plain), start


def pendulum():
    plain, weights = models.pendulum(), {"place": 1e3, "angle": 1e3, "speed": 1e-2, "spin": 1e-2}
    model = Model.from_function(
        plain.dynamics, dt=plain.dt, continuous=True, states=list(weights), angles=["angle"],
        parameters={"mass": 0.1},
    )  # fmt: skip
    terms = {
        "goal": Track(weights),
        "effort": Effort({"u": 1e-2}),
        "motor": Bounds({"u": (-80, 80)}),
    }
    return Problem(model, plain.horizon, terms), MultiLevelSolver(plain), np.array([0, np.pi, 0, 0])


def chain():
    plain = models.chain()
    model = Model.from_function(
        plain.dynamics, dt=plain.dt, continuous=True, parameters={"mass": plain.parameters[0, 0]},
        substeps=plain.substeps,
    )  # fmt: skip
    terms = {
        "goal": Track({"x": plain.Q.diagonal()}, reference={"x": plain.x_ref[0]}),
        "effort": Effort({"u": 2e-2}),
        "motor": Bounds({"u": (-1, 1)}),
        "wall": Bounds({f"x[{i}]": (-0.05, None) for i in (1, 4, 7, 10)}, soft=L2(1e3)),
    }
    start = plain.x_ref[0] + 0.1 * np.random.default_rng(0).uniform(-1, 1, plain.nx)
    return Problem(model, plain.horizon, terms), MultiLevelSolver(plain), start


def closed_loop(problem, named, start):
    """The states of a run. Both solvers are then timed on those."""
    flow, states = Flow(problem.equations), [start]
    p = problem.equations.first(problem.equations.parameters)
    for _ in range(TICKS):
        states.append(flow.step(states[-1], named.solve(states[-1]).inputs[0], p, problem.model.dt))
    return states


def timed(solver, states):
    """Seconds for each tick after the first, and the last plan's inputs."""
    solver.reset()
    getattr(solver, "converge", solver.solve)(states[0])
    seconds = []
    for state in states[1:]:
        began = time.perf_counter()
        plan = solver.solve(state)
        seconds.append(time.perf_counter() - began)
    return seconds, plan.inputs


def main():
    threadpool_limits(1)
    print(describe_machine())
    print("\n| Problem | By matrices, µs | Named, µs | Ratio | With a state by name, µs | Ratio |")
    print("|---" * 6 + "|")
    cases = {
        "3 masses": masses(3, 10),
        "10 masses": masses(10, 20),
        "Pendulum": pendulum(),
        "Chain": chain(),
    }
    for title, (problem, plain, start) in cases.items():
        named = problem.solver()
        states = closed_loop(problem, named, start)
        ways = [
            (plain, states),
            (named, states),
            (named, [*map(problem.equations.states.unpack, states)]),
        ]
        rounds = [[timed(*way) for way in ways] for _ in range(ROUNDS)]
        np.testing.assert_allclose(rounds[0][0][1], rounds[0][2][1], atol=1e-4)
        old, new, by_name = 1e6 * np.median([[t for t, _ in r] for r in rounds], axis=0).mean(
            axis=1
        )
        print(
            f"| {title} | {old:.1f} | {new:.1f} | {new / old:.2f} "
            f"| {by_name:.1f} | {by_name / old:.2f} |"
        )


if __name__ == "__main__":
    main()
