"""A model over time: its steps, their derivatives, and the commands that drive them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.ocp.equations import Equations
from symmpc_ros.ocp.symbols import root_of
from symmpc_ros.solvers.nonlinear.tableaus import TABLEAUS, is_explicit
from symmpc_ros.solvers.sampling import zero_order_hold

INSTANT = 1e-6
"""Times so close are the same: a wall-clock stamp in seconds is rounded to a fraction of this."""


class Commands:
    """The input over time. Each value holds until the next, and the first one before that too."""

    def __init__(self, first: Array) -> None:
        self.times, self._values = [-math.inf], [first]

    def add(self, time: float, value: Array) -> None:
        place = bisect_right(self.times, time)
        self.times.insert(place, time)
        self._values.insert(place, value)

    def at(self, time: float) -> Array:
        return self._values[max(bisect_right(self.times, time) - 1, 0)]

    def forget_before(self, time: float) -> None:
        count = max(bisect_left(self.times, time) - 1, 0)
        del self.times[:count], self._values[:count]


class Flow:
    def __init__(self, equations: Equations) -> None:
        self.equations, self._dt = equations, equations.dt
        self._slopes, e = None, equations
        if e.matrix is None and not e.discrete and is_explicit(e.integrator):
            ca = import_casadi()
            self._slopes = ca.Function(
                "slopes", [ca.vertcat(*e.symbols)], [ca.jacobian(e.change, e.symbols[0])]
            )
        self.transition = lru_cache(maxsize=64)(self._transition)

    def steps(self, commands: Commands, start: float, end: float) -> Iterator[tuple[float, Array]]:
        """The lengths, none above dt, and the inputs. A discrete model makes whole steps."""
        if self.equations.discrete:
            for k in range(round((end - start) / self._dt)):
                yield self._dt, commands.at(start + (k + 0.5) * self._dt)
            return
        times = commands.times
        inside = times[bisect_right(times, start + INSTANT) : bisect_left(times, end - INSTANT)]
        for first, last in pairwise([start, *inside, end]):
            count = math.ceil((last - first - INSTANT) / self._dt)
            for _ in range(count):
                yield round((last - first) / count, 9), commands.at((first + last) / 2)

    def step(self, x: Array, u: Array, p: Array, seconds: float) -> Array:
        if self.equations.matrix is not None:
            return np.asarray(self.transition(seconds) @ np.concatenate([x, u, p, [1.0]]))
        return np.asarray(self._functions[0](np.concatenate([x, u, p, [seconds]])).full()[:, 0])

    def linearised(self, x: Array, u: Array, p: Array, seconds: float) -> tuple[Array, Array]:
        """The step, and its slopes in (x, u, p)."""
        if self.equations.matrix is not None:
            return self.step(x, u, p, seconds), self.transition(seconds)[:, :-1]
        both = self._functions[1](np.concatenate([x, u, p, [seconds]])).full()
        return both[:, 0], both[:, 1:]

    def require_stable(self, x: Array, u: Array, p: Array, seconds: float) -> None:
        """Refuse an explicit integrator that would make a mode of the model here blow up."""
        if self._slopes is None:
            return
        slopes, name = self._slopes(np.concatenate([x, u, p])).full(), self.equations.integrator
        (a, b), h = TABLEAUS[name], seconds / self.equations.declared.substeps
        for z in h * np.linalg.eigvals(slopes) if np.isfinite(slopes).all() else ():
            growth = abs(1 + z * b @ np.linalg.solve(np.eye(len(b)) - z * a, np.ones(len(b))))
            if z.real <= 0 and growth > (1 if z.real < -0.5 else 2):
                raise InputError(
                    f"the model has a mode of {h / abs(z):.3g} s here, too quick for {name} steps "
                    f'of {h:.3g} s; give it integrator="radau5", or more substeps'
                )

    def load(self) -> None:
        """Build the functions now, and not in the first step."""
        if self.equations.matrix is None:
            _ = self._functions

    def symbolic(self, longest: float) -> tuple[Any, Any]:
        """The state after a step of any length, and the symbols whose values `timing` gives."""
        ca, equations = import_casadi(), self.equations
        x, u, p = equations.symbols
        if equations.matrix is not None:
            matrix = ca.SX.sym("transition", equations.matrix.size)
            return ca.reshape(matrix, equations.matrix.shape) @ ca.vertcat(x, u, p, 1), matrix
        seconds, state = ca.SX.sym("seconds"), x
        if equations.discrete:
            for k in range(round(longest / self._dt)):
                stepped = equations.dynamics(state, u, p)
                state = ca.if_else(seconds > (k + 0.5) * self._dt, stepped, state)
            return state, seconds
        for _ in range(equations.declared.substeps):
            state = self._runge_kutta(state, seconds / equations.declared.substeps)
        return state, seconds

    def timing(self, seconds: float) -> Array:
        linear = self.equations.matrix is not None
        return self.transition(seconds).ravel("F") if linear else np.array([seconds])

    def _transition(self, seconds: float) -> Array:
        """Of a linear model, exactly: the matrix on (x, u, p, 1)."""
        matrix = self.equations.matrix
        assert matrix is not None
        if not self.equations.discrete:
            return zero_order_hold(matrix, seconds)
        square = np.eye(matrix.shape[1])
        square[: len(matrix)] = matrix
        return np.linalg.matrix_power(square, round(seconds / self._dt))[: len(matrix)]

    def _runge_kutta(self, x: Any, h: Any) -> Any:
        ca, e = import_casadi(), self.equations
        (a, b), (_, u, p) = TABLEAUS[e.integrator], e.symbols
        if is_explicit(e.integrator):
            slopes = ca.SX.zeros(e.nx, len(b))
            for i, weights in enumerate(a):
                slopes[:, i] = e.dynamics(x + h * slopes @ ca.sparsify(ca.DM(weights)), u, p)
            return x + h * slopes @ b
        unknowns, residuals = ca.SX.sym("unknowns", e.nx + e.algebraic.size, len(b)), []
        slopes, z, start = unknowns[: e.nx, :], unknowns[e.nx :, :], ca.SX.sym("start", e.nx)
        for i, weights in enumerate(a):
            given = [start + h * slopes @ weights, *([z[:, i]] if e.algebraic else []), u, p]
            rate, *balance = e.dynamics.call(given)
            residuals += [rate - slopes[:, i], *balance]
        guess = np.tile(np.r_[np.zeros(e.nx), e.algebraic_guess], len(b))
        root = root_of(ca.vertcat(*residuals), ca.vec(unknowns), guess)
        return ca.substitute(start + h * ca.reshape(root, unknowns.shape)[: e.nx, :] @ b, start, x)

    @cached_property
    def _functions(self) -> list[Any]:
        ca, (state, seconds) = import_casadi(), self.symbolic(self._dt)
        point = ca.vertcat(*self.equations.symbols)
        results = state, ca.densify(ca.horzcat(state, ca.jacobian(state, point)))
        return [ca.Function("step", [ca.vertcat(point, seconds)], [one]) for one in results]
