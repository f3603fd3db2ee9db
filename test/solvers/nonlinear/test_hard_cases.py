"""Angles, units, stiffness and misuse."""

import casadi as ca
import numpy as np
import pytest

from support.nonlinear_problems import OSCILLATOR, function, oscillator, p, problem_named, u, x, z
from symmpc_ros.solvers import MultiLevelSolver, NonlinearMpc, Status
from symmpc_ros.solvers.qp.methods import METHODS


def mass(unit=1.0, **changes):
    dynamics = function([x, u], ca.vertcat(x[1], u / unit))
    return NonlinearMpc(
        dynamics, 0.1, 20, np.eye(2), [[0.1 / unit**2]], None, -unit, unit, **changes
    )


@pytest.mark.parametrize("schedule", ["D", "A"])
def test_a_reference_that_crosses_the_wrap_is_near(schedule):
    solver = MultiLevelSolver(mass(angles=[0], x_ref=[3.14, 0]), schedule)
    solver.converge([3.14, 0])
    solver.prepare()
    solver.update(x_ref=[-3.14, 0])
    assert 0 < solver.feedback([3.14, 0]).inputs[0, 0] < 0.02


def test_a_wrapped_preview_of_a_fast_turn():
    ramp = np.column_stack([np.angle(np.exp(1j * (3 + 0.3 * np.arange(21)))), np.full(21, 3.0)])
    assert MultiLevelSolver(mass(angles=[0], x_ref=ramp)).converge(ramp[0]).cost < 1e-12


@pytest.mark.parametrize("qp", METHODS)
def test_the_unit_of_an_input_does_not_matter(qp):
    plain, large = (MultiLevelSolver(mass(unit), qp=qp).solve([2, 0]) for unit in (1, 1e7))
    np.testing.assert_allclose(large.inputs / 1e7, plain.inputs, atol=1e-6)
    assert plain.inputs[0, 0] == pytest.approx(-1)


def test_predictions_of_a_stiff_model_and_of_a_dae():
    lag = function([x, u], ca.vertcat(x[1], 1000 * (u - x[1])))
    stiff = MultiLevelSolver(oscillator(dynamics=lag, integrator="radau3"))
    np.testing.assert_allclose(stiff.predict([0, 0], [1], 0.1), [0.1, 1], atol=0.02)
    dae = function([x, z, u], ca.vertcat(z, 0), z - u)
    assert MultiLevelSolver(oscillator(dynamics=dae)).predict([0, 0], [2], 0.1)[0] == pytest.approx(
        0.2
    )


def test_an_algebraic_variable_far_from_its_guess():
    dae = function([x, z, u], ca.vertcat(u - 0.1 * z, -x[1]), ca.exp(z) - 1 - 30 * x[0] ** 2)
    assert MultiLevelSolver(oscillator(dynamics=dae)).converge([1, 0]).status is Status.SOLVED


def test_preparing_twice_shifts_once():
    problem, x0 = problem_named("swing-up")
    plans = []
    for calls in (1, 3):
        solver = MultiLevelSolver(problem, shift=True)
        after = solver.converge(x0).states[1]
        for _ in range(calls):
            solver.prepare()
        plans.append(solver.feedback(after).inputs)
    np.testing.assert_array_equal(*plans)


def test_a_nan_in_the_background_does_not_outlive_its_parameter():
    problem = oscillator(dynamics=function([x, u, p], OSCILLATOR + ca.sqrt(p[1])))
    solver = MultiLevelSolver(problem, "A", background="D")
    solver.converge([0, 1])
    for parameters in ([1, -1], [1, 0], [1, 0]):
        solver.update(parameters=parameters)
        assert solver.solve([0, 1]).status is Status.SOLVED
        solver.wait_for_background()
