"""A simulated plant's own integrator."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.ocp.equations import Equations
from symmpc_ros.solvers import NonlinearMpc


class Integrator:
    """CVODES, or IDAS for a DAE. It shares nothing with the solver's integrators."""

    def __init__(self, plant: NonlinearMpc | Equations, parameters: Array) -> None:
        ca, f, self._z = import_casadi(), plant.dynamics, plant.algebraic_guess
        algebraic = len(self._z)
        x, z, u, span = map(ca.MX.sym, "xzus", (f.numel_in(0), algebraic, f.numel_in(f.n_out()), 1))
        given = [*([x, z, u] if f.n_out() == 2 else [x, u]), parameters][: f.n_in()]
        rate, *residual = map(ca.vec, f.call(given))
        model = {"x": x, "p": ca.vertcat(u, span), "ode": span * rate}
        model |= {"z": z, "alg": residual[0]} if algebraic else {}
        options = {"abstol": 1e-10, "reltol": 1e-10, "disable_internal_warnings": True}
        options |= {"show_eval_warnings": False}
        self._step = ca.integrator("plant", "idas" if algebraic else "cvodes", model, 0, 1, options)

    def __call__(self, state: Array, force: Array, seconds: float) -> Array:
        """Raises RuntimeError where the model cannot be integrated."""
        end = self._step(x0=state, z0=self._z, p=np.append(force, seconds))
        self._z = end["zf"]
        return np.asarray(end["xf"].full().ravel())
