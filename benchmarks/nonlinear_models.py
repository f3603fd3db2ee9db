"""The shipped nonlinear problems, their starts, and a plant for them."""

import numpy as np

from benchmarks.nonlinear_dynamics import chain_of_masses
from symmpc_ros.apps.nonlinear import models
from symmpc_ros.apps.nonlinear.models import chain
from symmpc_ros.apps.nonlinear.plant import Integrator
from symmpc_ros.solvers import NonlinearMpc

HANGING = np.array([0, np.pi, 0, 0])


def pendulum(**changes):
    """Its angle does not wrap, as the peers' does not."""
    return models.pendulum(**{"angles": ()} | changes)


def simulator(dynamics, dt):
    """(x, u) → x⁺ by CVODES."""
    integrate = Integrator(NonlinearMpc(dynamics, dt, 1, R=np.eye(dynamics.numel_in(1))), [])
    return lambda state, force: integrate(state, force, dt)


def disturbed_chain():
    """The last ball has been pulled aside for a second."""
    return simulator(chain_of_masses(), 1.0)(chain().x_ref[0], [-1, 1, 1])
