"""A simulated plant's own integrator."""

from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.ocp.equations import Equations
from symmpc_ros.solvers import NonlinearMpc

_TOLERANCE = 1e-10


class Integrator:
    """CVODES, or IDAS for a DAE. It shares nothing with the solver's integrators.

    CVODES takes too long to start for a plant at 1 kHz, so Runge-Kutta steps are tried first.
    """

    def __init__(self, plant: NonlinearMpc | Equations, parameters: Array) -> None:
        ca, f, self._z = import_casadi(), plant.dynamics, plant.algebraic_guess
        algebraic = len(self._z)
        x, z, u, span = map(ca.MX.sym, "xzus", (f.numel_in(0), algebraic, f.numel_in(f.n_out()), 1))
        given = [*([x, z, u] if f.n_out() == 2 else [x, u]), parameters][: f.n_in()]
        rate, *residual = map(ca.vec, f.call(given))
        model = {"x": x, "p": ca.vertcat(u, span), "ode": span * rate}
        model |= {"z": z, "alg": residual[0]} if algebraic else {}
        options = {"abstol": _TOLERANCE, "reltol": _TOLERANCE, "disable_internal_warnings": True}
        options |= {"show_eval_warnings": False}
        self._step = ca.integrator("plant", "idas" if algebraic else "cvodes", model, 0, 1, options)
        self._short = None if algebraic else _ShortStep(x, model["p"], model["ode"])

    def __call__(self, state: Array, force: Array, seconds: float) -> Array:
        """Raises RuntimeError where the model cannot be integrated."""
        held = np.append(force, seconds)
        if self._short and (moved := self._short(state, held)) is not None:
            return moved
        end = self._step(x0=state, z0=self._z, p=held)
        self._z = end["zf"]
        return np.asarray(end["xf"].full().ravel())


class _ShortStep:
    """The classic Runge-Kutta method in three steps, checked against itself in two."""

    def __init__(self, x: Any, held: Any, change: Any) -> None:
        ca, ends = import_casadi(), []
        slope = ca.Function("slope", [x, held], [change])
        for steps in (2, 3):
            end = x
            for _ in range(steps):
                k = [slope(end, held) / steps]
                for share in (0.5, 0.5, 1.0):
                    k.append(slope(end + share * k[-1], held) / steps)
                end = end + (k[0] + 2 * k[1] + 2 * k[2] + k[3]) / 6
            ends.append(end)
        self._size, self._ends = x.numel(), np.zeros((2, x.numel()))
        self._given = np.zeros(x.numel() + held.numel())
        both = ca.Function("short", [ca.vertcat(x, held)], [ca.densify(ca.vertcat(*ends))])
        self._buffer, self._evaluate = both.buffer()
        self._buffer.set_arg(0, self._given.data)
        self._buffer.set_res(0, self._ends.ravel().data)

    def __call__(self, state: Array, held: Array) -> Array | None:
        """None if the two disagree."""
        self._given[: self._size], self._given[self._size :] = state, held
        self._evaluate()
        if self._buffer.ret() or not np.isfinite(self._ends).all():
            return None
        rough, fine = self._ends
        is_close = (np.abs(fine - rough) <= _TOLERANCE * (1 + np.abs(state))).all()
        return np.array(fine) if is_close else None
