"""Every derivative against one finite-difference check, and each integrator's order."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.nonlinear_dynamics import cart_pendulum
from benchmarks.nonlinear_models import pendulum
from support.nonlinear_problems import NAMES, oscillator, problem_named
from symmpc_ros.solvers import MultiLevelSolver
from symmpc_ros.solvers.nonlinear import derivatives, modes
from symmpc_ros.solvers.nonlinear.tableaus import TABLEAUS


def assert_derivatives_hold(problem, x0):
    rng, solver = np.random.default_rng(0), MultiLevelSolver(problem, hessian="gauss-newton")
    N, nx, t = problem.horizon, problem.nx, solver._level.iterate
    solver.start_from(
        x0 + 0.02 * rng.normal(size=(N + 1, nx)), 0.2 * rng.normal(size=(N, problem.nu))
    )
    point, direction = t.point.copy(), rng.normal(size=t.point.shape)
    direction[-1, nx:] = 0

    def along(share):
        t.point[:] = point + share * direction
        return modes.evaluate_point(t), t.shooting.ends.copy(), t.values.copy()

    cost, ends, rows = ((a - b) / 2e-6 for a, b in zip(along(1e-6), along(-1e-6), strict=True))
    t.point[:] = point
    assert modes.prepare(t, solver._level.hot.path, modes.D, modes.GAUSS_NEWTON, False)
    close = {"rtol": 1e-5, "atol": 1e-6}
    np.testing.assert_allclose(
        np.einsum("kij,kj->ki", t.qp.dynamics, direction)[:-1], ends, **close
    )
    np.testing.assert_allclose(
        (t.qp.patterns * direction[t.qp.row_stage]).sum(axis=1), rows, **close
    )
    np.testing.assert_allclose(np.vdot(t.qp.gradient, direction), cost, **close)

    # Without stale Jacobians, mode C's gradient is the Lagrangian's, by adjoints alone.
    t.costates[:], t.multipliers[:] = rng.normal(size=t.costates.shape), rng.normal(size=len(rows))
    t.qp.dynamics[:] = t.qp.patterns[:] = 0
    assert modes.prepare(t, solver._level.hot.path, modes.C, modes.GAUSS_NEWTON, False)
    lagrangian = cost + np.vdot(t.costates[1:], ends) - (t.multipliers * rows)[t.picks < 0].sum()
    np.testing.assert_allclose(np.vdot(t.qp.gradient, direction), lagrangian, **close)


@pytest.mark.parametrize("name", NAMES)
def test_each_problems_derivatives(name):
    assert_derivatives_hold(*problem_named(name))


@pytest.mark.parametrize(
    ("integrator", "fused"), [*((name, False) for name in TABLEAUS), ("euler", True), ("rk4", True)]
)
def test_each_integrators_derivatives_and_order(integrator, fused, monkeypatch):
    monkeypatch.setattr(derivatives, "MOST_FUSED_OPERATIONS", 10**6 * fused)
    assert_derivatives_hold(oscillator(integrator=integrator, substeps=3), [0.5, 1.0])
    x0, errors = np.array([0, 1.0, 0.5, -1]), []
    exact = solve_ivp(
        lambda _, x: cart_pendulum()(x, 5).full().ravel(),
        (0, 0.2),
        x0,
        "DOP853",
        rtol=1e-13,
        atol=1e-13,
    ).y[:, -1]
    for substeps in (4, 8):
        solver = MultiLevelSolver(
            pendulum(integrator=integrator, substeps=substeps, dt=0.2, horizon=1)
        )
        solver.start_from(x0, 5.0)
        modes.evaluate_point(t := solver._level.iterate)
        errors.append(np.abs(t.shooting.ends[0] - exact).max())
    order = 1 if integrator == "euler" else int(integrator[-1])
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.35)
