"""The hard limits on one input, nonlinear ones too, and the nearest input that keeps them."""

from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers.nonlinear.derivatives import Derivatives, differentiate
from symmpc_ros.solvers.nonlinear.native import evaluate_rows
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.rows import Rows

_STEPS = 60
_TRIES = 6
_SAMPLES = 100
_BISECTIONS = 24


class InputLimits:
    """It keeps no buffers, so any thread may ask."""

    def __init__(self, problem: NonlinearMpc, derivatives: Derivatives, rows: Rows) -> None:
        self._problem, self._derivatives = problem, derivatives
        self.box = problem.u_min, problem.u_max
        own = np.flatnonzero((rows.picks < 0) & (rows.stages == 0))
        self._limits = np.where(rows.softness[own] == 0, rows.limits[:, own], [[-np.inf], [np.inf]])
        self._limited = np.isfinite(self._limits).any(axis=0)
        self._names = [rows.names[row] for row in own]
        self.is_box = not self._limited.any()
        if not self.is_box:
            from scipy.optimize import nnls  # Slow to import.

            self._nnls = nnls

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled code cannot be copied, so a copy makes its own."""
        return _made_anew, (self._problem,)

    def broken(self, x: Array | None, u: Array, p: Array) -> str | None:
        """The name of a limit that u breaks. Without a state, only those on u alone count."""
        problem = self._problem
        if not ((problem.u_min <= u) & (u <= problem.u_max)).all():
            return "u_min..u_max"
        if self.is_box:
            return None
        counted = self._limited & (self._derivatives.on_input_alone | (x is not None))
        shares = self._shares(*self._at(problem.x_ref[0] if x is None else x, u, p)) * counted
        return self._names[shares.argmax()] if (shares > 1).any() else None

    def nearest(self, x: Array, u: Array, p: Array) -> Array:
        """By Newton's method, from several starts if need be. `broken` tells if none was found."""
        u, box = np.clip(u, *self.box), self.box
        if not self.broken(x, u, p):
            return u
        rng, sizes = np.random.default_rng(0), np.minimum(box[1] - box[0], 1 + np.abs(u))
        for attempt in range(_TRIES):
            spread = 0.1 * attempt**2 * sizes * rng.normal(size=len(u))
            with np.errstate(all="ignore"):
                trial = self._newton(x, np.clip(u * (attempt < 3) + spread, *box), p)
            if not self.broken(x, trial, p):
                return self._on_the_edge(x, trial, u, p)
        # Where the limits are flat, slopes lead nowhere.
        reach = np.geomspace(1, 1e4, _SAMPLES)[:, None] * (1 + np.abs(u))
        samples = rng.uniform(np.maximum(box[0], u - reach), np.minimum(box[1], u + reach))
        kept = next((one for one in samples if not self.broken(x, one, p)), None)
        return u if kept is None else self._on_the_edge(x, kept, u, p)

    def _on_the_edge(self, x: Array, kept: Array, wanted: Array, p: Array) -> Array:
        """As far toward `wanted` as the limits allow. Most inputs are there already."""
        for _ in range(0 if self.broken(x, kept + 1e-3 * (wanted - kept), p) else _BISECTIONS):
            middle = 0.5 * (kept + wanted)
            kept, wanted = (kept, middle) if self.broken(x, middle, p) else (middle, wanted)
        return kept

    def _newton(self, x: Array, u: Array, p: Array) -> Array:
        low, high, eye = self._problem.u_min, self._problem.u_max, np.eye(len(u))
        units = np.where(np.isfinite(high - low), high - low, 1.0)
        for _ in range(_STEPS):
            values, slopes, terms = self._at(x, u, p)
            if (self._shares(values, slopes, terms) < 1e-3).all():
                break
            rows = np.vstack([slopes, -slopes, eye, -eye]) * units
            least = np.r_[self._limits[0] - values, values - self._limits[1], low - u, u - high]
            lengths = np.linalg.norm(rows, axis=1)
            kept = np.isfinite(least + lengths) & (lengths > 0)
            if not (least[kept] > 0).any():
                break
            u = np.clip(
                u
                + units * self._shortest(rows[kept] / lengths[kept, None], (least / lengths)[kept]),
                low,
                high,
            )
        return u

    def _shortest(self, rows: Array, least: Array) -> Array:
        """The shortest d with rows · d ≥ least, by Lawson and Hanson's dual. Zero if none is."""
        system, goal = np.vstack([rows.T, least / least.max()]), np.eye(rows.shape[1] + 1)[-1]
        try:
            miss = system @ self._nnls(system, goal)[0] - goal
        except (RuntimeError, np.linalg.LinAlgError):
            miss = 0 * goal
        return np.asarray(
            -least.max() * miss[:-1] / miss[-1] if miss[-1] < -1e-12 else 0 * miss[:-1]
        )

    def _shares(self, values: Array, _slopes: Array, terms: Array) -> Array:
        """Of each limit's tolerance."""
        with np.errstate(all="ignore"):
            excess = np.maximum(self._limits[0] - values, values - self._limits[1])
            allowed = verdict.limit_tolerances(
                np.where(values < self._limits[0], self._limits[0], self._limits[1]), terms
            )
            shares = np.where(excess <= 0, 0.0, excess / allowed)
        return np.asarray(np.nan_to_num(shares, nan=1e300, posinf=1e300) * self._limited)

    def _at(self, x: Array, u: Array, p: Array) -> tuple[Array, Array, Array]:
        """The limited values, their slopes in u, and the size of their terms."""
        count, nz, (rows, columns) = (
            len(self._names),
            len(x) + len(u),
            self._derivatives.entries["stage"],
        )
        given, address = np.r_[x, u, p, np.zeros(count)], self._derivatives.library["stage_forward"]
        results = evaluate_rows(address, given[None], 1 + count + len(rows))[0]
        stacked = np.zeros((1 + 2 * nz + count, nz))
        stacked[rows, columns] = results[1 + count :]
        values, slopes = results[1 : 1 + count], stacked[1 + nz :][:count]
        terms = np.abs(values) + np.nan_to_num(np.abs(slopes)) @ np.abs(given[:nz])
        return values, slopes[:, len(x) :], terms


def _made_anew(problem: NonlinearMpc) -> InputLimits:
    derivatives = differentiate(problem)
    return InputLimits(problem, derivatives, Rows.of(problem, derivatives))
