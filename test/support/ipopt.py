"""An independent check: a nonlinear MPC problem written out for IPOPT."""

import casadi as ca
import numpy as np

_RADAU = {"radau1": 1, "radau3": 2, "radau5": 3}


def solve_with_ipopt(problem, x0, guess=None):
    """Inputs, states and cost. RK4 is written out; implicit methods are CasADi's collocation."""
    p, N, opti = problem, problem.horizon, ca.Opti()
    X, U, cost = opti.variable(p.nx, N + 1), opti.variable(p.nu, N), 0
    opti.subject_to(X[:, 0] == x0)

    def call(f, k, *arguments):
        return f(*[*arguments, p.parameters[k]][: f.n_in()])

    def limit(values, lower, upper, weight):
        nonlocal cost
        for i in np.flatnonzero(np.isfinite(lower) | np.isfinite(upper)):
            slack = opti.variable() if np.isfinite(weight) else 0
            cost += weight * slack**2 if np.isfinite(weight) else 0
            opti.subject_to(opti.bounded(lower[i], values[i] + slack, upper[i]))

    for k in range(N + 1):
        x, u, last = X[:, k], U[:, min(k, N - 1)], k == N
        cost += ca.bilin(p.P if last else p.Q, x - p.x_ref[k], x - p.x_ref[k])
        own = (p.terminal_residual, p.terminal_cost) if last else (p.residual, p.stage_cost)
        for f, total in zip(own, (ca.sumsqr, ca.sum1), strict=True):
            cost += 0 if f is None else total(call(f, k, *[x, u][: 2 - last]))
        if k:
            limit(x, p.x_min, p.x_max, p.soft_weight)
        for c in p.constraints:
            values = call(c.function, k, x, u)
            alone = _rows_without_input(c.function)
            holds = np.where(alone, k > 0, not last)
            limit(
                values,
                np.where(holds, c.lower, -np.inf),
                np.where(holds, c.upper, np.inf),
                c.soft_weight,
            )
        for c in p.terminal_constraints if last else ():
            limit(call(c.function, k, x), c.lower, c.upper, c.soft_weight)
        if not last:
            cost += ca.bilin(p.R, u - p.u_ref[k], u - p.u_ref[k])
            limit(u, p.u_min, p.u_max, np.inf)
            for _ in range(p.substeps):
                x = _step(
                    opti,
                    p,
                    lambda *given, k=k: call(p.dynamics, k, *given),
                    x,
                    u,
                    guess and guess.states[k],
                )
            opti.subject_to(X[:, k + 1] == x)
    opti.minimize(cost)
    opti.set_initial(X, guess.states.T if guess else np.tile(x0, (N + 1, 1)).T)
    opti.set_initial(U, guess.inputs.T if guess else 0)
    options = {
        "tol": 1e-11,
        "print_level": 0,
        "sb": "yes",
        "bound_relax_factor": 0,
        "mu_init": 1e-3,
    }
    opti.solver("ipopt", {"print_time": False}, options)
    found = opti.solve()
    return (
        found.value(U).reshape(p.nu, N).T,
        found.value(X).reshape(p.nx, N + 1).T,
        found.value(cost),
    )


def _rows_without_input(f):
    return ~np.isin(np.arange(f.numel_out(0)), f.jac_sparsity(0, 1).row())


def _step(opti, p, f, x, u, near):
    h = p.dt / p.substeps
    if p.integrator == "rk4":
        a = f(x, u)
        b = f(x + h / 2 * a, u)
        c = f(x + h / 2 * b, u)
        return x + h / 6 * (a + 2 * b + 2 * c + f(x + h * c, u))
    kind = (
        ("radau", _RADAU[p.integrator])
        if p.integrator in _RADAU
        else ("legendre", int(p.integrator[-1]) // 2)
    )
    slopes, end, _ = ca.collocation_coeff(ca.collocation_points(kind[1], kind[0]))
    inner = opti.variable(p.nx, kind[1])
    opti.set_initial(inner, 0 if near is None else np.tile(near, (kind[1], 1)).T)
    points = ca.horzcat(x, inner)
    for i in range(kind[1]):
        if p.algebraic:
            z = opti.variable(p.algebraic)
            opti.set_initial(z, p.algebraic_guess)
            rate, residual = f(inner[:, i], z, u)
            opti.subject_to(residual == 0)
        else:
            rate = f(inner[:, i], u)
        opti.subject_to(points @ slopes[:, i] == h * rate)
    return points @ end
