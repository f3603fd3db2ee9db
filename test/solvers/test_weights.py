"""Every problem takes a weight by its diagonal."""

from functools import partial

import casadi as ca
import numpy as np
import pytest

from symmpc_ros.errors import InputError
from symmpc_ros.solvers import (
    AvoidanceProblem,
    LinearMpc,
    Mode,
    NonlinearMpc,
    PwaMpc,
    SwitchedMpc,
    UnitMpc,
)

A, B = [[1, 1], [0, 1]], [[0.5], [1]]
LINEAR = {"A": A, "B": B, "C": None, "D": [[1]], "y_min": -1, "y_max": 1, "horizon": 3}
LIMITS = {"u_min": -1, "u_max": 1}
X, U = ca.SX.sym("x", 2), ca.SX.sym("u")
CART = ca.Function("cart", [X, U], [ca.vertcat(X[1], U)])
DIAGONALS = {"Q": [3, 1], "R": [0.5], "P": [7, 2]}


def avoidance(Q, R, **_no_terminal_cost):
    return AvoidanceProblem(A, B, Q, R, [0, 0], [1, 0], steps=10, position=[0], **LIMITS)


# How to make it, the weights that it keeps, and how often each is repeated along the diagonal.
PROBLEMS = {
    "linear": (partial(LinearMpc, **LINEAR), "QRP", 1),
    "units": (lambda **weights: UnitMpc(**LINEAR, **weights, units=3).to_linear_mpc(), "QRP", 3),
    "nonlinear": (partial(NonlinearMpc, CART, dt=0.1, horizon=3, **LIMITS), "QRP", 1),
    "piecewise": (partial(PwaMpc, [Mode(A, B)], horizon=3, **LIMITS), "QRP", 1),
    "switched": (partial(SwitchedMpc, [A], [B], horizon=3, **LIMITS), "QRP", 1),
    "avoidance": (avoidance, "QR", 1),
}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_vector_is_the_diagonal(kind):
    make, names, units = PROBLEMS[kind]
    problem = make(**DIAGONALS)
    for name in names:
        np.testing.assert_array_equal(getattr(problem, name), np.diag(DIAGONALS[name] * units))


@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Q": [1, 2, 3]}, r"the diagonal of Q must have shape \(2,\), got \(3,\)"),
        ({"Q": [1, np.nan]}, r"Q\[1\] must be finite"),
        ({"R": [-1]}, "R must be positive"),
    ],
)
def test_a_bad_diagonal_is_refused_by_name(kind, change, cause):
    with pytest.raises(InputError, match=cause):
        PROBLEMS[kind][0](**DIAGONALS | change)


@pytest.mark.parametrize("kind", ["nonlinear", "piecewise", "switched", "avoidance"])
def test_only_linear_problems_take_inputs_that_cost_nothing(kind):
    with pytest.raises(InputError, match="R must be positive definite"):
        PROBLEMS[kind][0](**DIAGONALS | {"R": [0]})
