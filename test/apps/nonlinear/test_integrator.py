import casadi as ca
import numpy as np
import pytest
from scipy.linalg import expm

from symmpc_ros.apps.integrator import Integrator
from symmpc_ros.solvers import NonlinearMpc


@pytest.mark.parametrize("seconds", [1e-5, 1e-3, 1.0])
@pytest.mark.parametrize("stiffness", [1.0, 1e6])
def test_short_and_long_steps_are_exact_on_a_stiff_plant_too(seconds, stiffness):
    rates = np.array([[-stiffness, 1, 1], [-1, 0, 2], [0, 0, 0]])
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    plant = NonlinearMpc(ca.Function("f", [x, u], [rates[:2] @ ca.vertcat(x, u)]), 1, 1, R=[[1]])
    found = Integrator(plant, [])(np.array([1.0, -2.0]), np.array([3.0]), seconds)
    assert found == pytest.approx((expm(seconds * rates) @ [1, -2, 3])[:2], abs=1e-7)
