"""A real-time iteration against do-mpc, and how its time grows with the horizon."""

import warnings
from time import perf_counter

import casadi as ca
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.machine import describe_machine
from benchmarks.nonlinear_dynamics import MODELS, runge_kutta
from benchmarks.nonlinear_loop import Case, closed_loop
from benchmarks.nonlinear_models import HANGING, chain, disturbed_chain, pendulum
from symmpc_ros.solvers import MultiLevelSolver, Status
from symmpc_ros.solvers.qp.methods import METHODS


def make_case(name, **changes):
    """Its steps are those of the transient, so that limits bind in many of them."""
    p, x0, steps = (
        (pendulum(**changes), HANGING, 40)
        if name == "pendulum"
        else (chain(**changes), disturbed_chain(), 25)
    )
    first = MultiLevelSolver(p).converge(x0)
    arrays = {"Q": p.Q, "R": p.R, "u_max": p.u_max, "x_min": p.x_min, "x_ref": p.x_ref[0], "x0": x0}
    lists = {
        key: value.tolist()
        for key, value in (arrays | {"states": first.states, "inputs": first.inputs}).items()
    }
    return p, Case(
        name, p.dt, p.horizon, p.substeps, soft_weight=p.soft_weight, steps=steps, **lists
    )


def ours(problem, case, seconds=4.0, periods_per_step=1, **options):
    solver = MultiLevelSolver(problem, **options)

    def start():
        solver.start_from(case.states, case.inputs)
        solver.converge(case.x0)

    def step(x):
        began = perf_counter()
        solver.prepare()
        prepared = perf_counter()
        u = solver.feedback(x).inputs[0]
        return u, [prepared - began, perf_counter() - prepared]

    return closed_loop(case, start, step, seconds, periods_per_step)


def by_do_mpc(case):
    """On the same discrete model, with IPOPT started warm and a loose tolerance."""
    import do_mpc

    model, walls = do_mpc.model.Model("discrete"), np.flatnonzero(np.isfinite(case.x_min))
    x, u = (
        model.set_variable(f"_{n}", n, (len(weight), 1))
        for n, weight in (("x", case.Q), ("u", case.R))
    )
    model.set_rhs("x", runge_kutta(MODELS[case.name](), case.dt, case.substeps)(x, u))
    model.setup()
    mpc, (x, u) = do_mpc.controller.MPC(model), (model.x["x"], model.u["u"])
    mpc.settings.n_horizon, mpc.settings.t_step, mpc.settings.store_full_solution = (
        case.horizon,
        case.dt,
        False,
    )
    mpc.settings.supress_ipopt_output()
    mpc.settings.nlpsol_opts |= {
        "ipopt.tol": 1e-4,
        "ipopt.mu_init": 1e-3,
        "ipopt.warm_start_init_point": "yes",
    }
    end = ca.bilin(ca.DM(case.Q), x - ca.DM(case.x_ref), x - ca.DM(case.x_ref))
    for i in walls.tolist():
        end += case.soft_weight * ca.fmax(case.x_min[i] - x[i], 0) ** 2
    mpc.set_objective(mterm=end, lterm=end + ca.bilin(ca.DM(case.R), u, u))
    mpc.set_rterm(u=0.0)
    mpc.bounds["lower", "_u", "u"], mpc.bounds["upper", "_u", "u"] = (
        -np.array(case.u_max),
        np.array(case.u_max),
    )
    mpc.setup()

    def start():
        mpc.reset_history()
        mpc.set_initial_guess()
        for k, state in enumerate(case.states):
            mpc.opt_x_num["_x", k, 0, -1] = state
        for k, force in enumerate(case.inputs):
            mpc.opt_x_num["_u", k, 0] = force

    def step(state):
        began = perf_counter()
        return mpc.make_step(state).ravel(), [0.0, perf_counter() - began]

    return closed_loop(case, start, step)


def show(case, label, cost, times):
    times = 1e6 * np.array(times)
    whole, feedback = times.sum(axis=1), times[:, 1]
    figures = np.median(whole), whole.mean(), whole.max(), np.median(feedback), feedback.mean()
    print(
        f"| {case.name} | {label} | {cost:.1f} | {' | '.join(f'{f:.1f}' for f in figures)} |",
        flush=True,
    )


def compare():
    print(
        "\n| Case | Solver | Cost | Step, µs: median | mean | most | Feedback: median | mean |\n"
        + "|---" * 8
        + "|"
    )
    for name in MODELS:
        problem, case = make_case(name)
        for qp in ("auto", *METHODS):
            show(case, f"ours, {qp}", *ours(problem, case, qp=qp))
        show(case, "do-mpc", *by_do_mpc(case))


def grow():
    """The cart follows a reference that swings too fast for its force, so limits bind all along."""
    print(
        f"\n| N | Active rows | {' | '.join(f'{qp}, µs a stage' for qp in METHODS)} |\n"
        + "|---" * 5
        + "|"
    )
    for horizon in (20, 50, 100, 200, 400):
        swing = np.outer(np.sin(0.2 * np.arange(horizon + 11)), [1, 0, 0, 0]) + HANGING
        problem, row = (
            pendulum(horizon=horizon, u_min=-6, u_max=6, Q=np.diag([100, 1, 0.1, 0.1]), P=None),
            [],
        )
        for qp in METHODS:
            solver, times = MultiLevelSolver(problem, qp=qp, shift=True), np.zeros((20, 10))
            for repeat, step in np.ndindex(times.shape):
                if not step:
                    solver.reset()
                    solver.update(x_ref=swing[: horizon + 1])
                    plan = solver.converge(HANGING)
                solver.update(x_ref=swing[step + 1 : step + horizon + 2])
                plan = solver.solve(plan.states[1])
                assert plan.status is Status.SOLVED
                times[repeat, step] = plan.solve_time
            row.append(f"{1e6 * times.min(axis=0).mean() / horizon:.2f}")
        print(
            f"| {horizon} | {np.isclose(np.abs(plan.inputs), 6).sum()} | {' | '.join(row)} |",
            flush=True,
        )


def main():
    threadpool_limits(1)
    warnings.filterwarnings("ignore", module="casadi|do_mpc")
    print(describe_machine("numba", "casadi", "do-mpc"))
    compare()
    grow()


if __name__ == "__main__":
    main()
