"""Moving-horizon estimation, by real-time iterations.

    minimise  Σ |w|² + Σ |(reading − expected) / noise|²    with ξ⁺ = step(ξ) + L w, within bounds

The solver's first state is fixed, so a step of no length comes first: its L is the root of the
arrival covariance. That is carried on by a Kalman filter about the smoothed estimates, as in Kühl,
Diehl, Kraus, Schlöder and Bock, "A real-time algorithm for moving horizon state and parameter
estimation" (2011).
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.estimation.estimator import Estimator
from symmpc_ros.estimation.moment import Moment
from symmpc_ros.ocp.layout import vector
from symmpc_ros.ocp.model import Model
from symmpc_ros.ocp.symbols import difference
from symmpc_ros.solvers.solution import Status

# Of the active set, in one iteration. A limit on time would not replay.
_MOST_CHANGES = 500


class MovingHorizon(Estimator):
    """A moving-horizon estimator, which fits the latest readings subject to bounds.

    It has the methods of `Estimator`.

    Args:
        model: The plant's model.
        horizon: The number of steps in the window. A step ends at each reading and each change of
            the input, and lasts at most the model's `dt`. Older readings enter the arrival cost.
        bounds: A pair (lower, upper) for states and estimated parameters, by name.
        iterations: The number of real-time iterations for each estimate that has new readings. None
            iterates to convergence.
        **options: The keyword arguments of `Estimator`, of which `noise` is required.
    """

    def __init__(
        self, model: Model, *, horizon: int = 10, bounds: Mapping[str, Any] | None = None,
        iterations: int | None = 1, **options: Any,
    ) -> None:  # fmt: skip
        from symmpc_ros.solvers.nonlinear.solver import MultiLevelSolver  # Slow to import.

        super().__init__(model, **options)
        self._length = checks.integer("horizon", horizon, 1, 1000) + 1
        self._iterations = (
            None if iterations is None else checks.integer("iterations", iterations, 1)
        )
        self._box = self._box_of(bounds or {})
        self._solver = MultiLevelSolver(self._problem(), shift=False)
        self.status = Status.SOLVED
        """The status of the last fit. A failed fit gives the filter's estimate, within bounds."""

    def _is_too_old(self) -> bool:
        return len(self._moments) > self._length and super()._is_too_old()

    def _drop_first(self) -> None:
        self._carry(*self._moments[:2])
        super()._drop_first()

    def _carry(self, first: Moment, second: Moment) -> None:
        """The arrival cost, as the first leaves the window."""
        if second.arrived:
            return
        belief, about = first.prior, first.posterior.mean
        for name, reading in first.used.items():
            sensor = self.sensors[name]
            belief = sensor.corrected(
                belief, sensor.innovation(belief, about, first.seen, first.p, reading)
            )
        second.prior = self.unknowns.propagated(
            belief, about, second.u, second.p, second.seconds, second.added
        )
        second.arrived = True

    def _add_moment(self, seconds: float, u: Array) -> None:
        """The model may have no value outside the bounds."""
        self._settle(self._moments[-1], self._moments[-1].posterior.mean)
        super()._add_moment(seconds, u)

    def _refine(self) -> None:
        for pair in pairwise(self._moments[: 1 - self._length]):
            self._carry(*pair)
        moments, solver = self._moments[-self._length :], self._solver
        for moment in moments:
            self._settle(moment, moment.posterior.mean)
        guess = [
            moments[min(k, len(moments) - 1)].posterior.mean for k in (0, *range(self._length))
        ]
        rows = self._rows(moments, guess[0])
        if not np.isfinite(rows).all():
            self.status, moments[0].prior = Status.NUMERICAL_ERROR, moments[0].posterior
            return
        solver.update(parameters=rows)
        solver.start_from(guess, 0.0)
        for _ in range(self._iterations or 1):
            if self._iterations:
                fit = solver.solve(guess[0], None, _MOST_CHANGES)
            else:
                fit = solver.converge(guess[0], second_opinion=False)
        self.status = fit.status
        if fit.status is Status.SOLVED:
            for moment, mean in zip(moments, fit.states[1:], strict=False):
                self._settle(moment, mean)

    def _settle(self, moment: Moment, mean: Array) -> None:
        inside = self.unknowns.normalised(np.clip(mean, *self._box))
        moment.posterior = moment.posterior._replace(mean=inside)

    def _rows(self, moments: list[Moment], start: Array) -> Array:
        """Row k has the step to moment k, and the readings of the moment before."""
        flow, size = self.unknowns.flow, len(start)
        variances, axes = np.linalg.eigh(self._correlation(moments[0].prior.covariance))
        spreads = np.sqrt(moments[0].prior.covariance.diagonal().clip(min=0))[:, None]
        arrival = np.c_[
            spreads * axes * np.sqrt(variances.clip(min=0)), moments[0].prior.mean - start
        ]
        rows = []
        for k in range(self._length + 1):
            moment, moves = moments[min(k, len(moments) - 1)], 0 < k < len(moments)
            noise = (
                np.eye(size, size + 1) * np.sqrt(moment.added)[:, None] * moves if k else arrival
            )
            row = [flow.timing(moment.seconds * moves), moment.u, moment.p, noise.ravel("F")]
            read = moments[min(max(k - 1, 0), len(moments) - 1)]
            row += [read.seen, read.p]
            for name, sensor in self.sensors.items():
                counts = 0 < k <= len(moments) and name in read.used
                row += [read.used.get(name, sensor.noise), counts / sensor.noise]
            rows.append(np.concatenate(row))
        return np.array(rows)

    @staticmethod
    def _correlation(covariance: Array) -> Array:
        spreads = np.sqrt(covariance.diagonal().clip(min=1e-300))
        return np.asarray(np.nan_to_num(covariance / spreads / spreads[:, None]))

    def _problem(self) -> Any:
        from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc

        ca, unknowns, e = import_casadi(), self.unknowns, self.unknowns.equations
        size, point = unknowns.layout.size, ca.vertcat(*e.symbols)
        mean, w, noise = (
            ca.SX.sym("mean", size),
            ca.SX.sym("w", size),
            ca.SX.sym("L", size, size + 1),
        )
        step, timing = unknowns.flow.symbolic(e.dt)
        during, at = (ca.SX.sym(name, e.nu + e.np) for name in ("during", "at"))

        def on(known: Any, expression: Any) -> Any:
            given = ca.vertcat(mean[: e.nx], known)
            given[unknowns.columns.tolist()] = mean
            return ca.substitute(expression, point, given)

        after = ca.vertcat(on(during, step), mean[e.nx : size, 0]) + noise @ ca.vertcat(w, 1)
        for place in e.places("quaternion"):
            after[place] /= ca.norm_2(after[place])
        p, errors = [timing, during, ca.vec(noise), at], []
        for sensor in self.sensors.values():
            reading, weight = (ca.SX.sym(name, sensor.quantity.size) for name in "yw")
            expected = on(at, sensor.quantity.expression)
            errors.append(weight * difference(sensor.quantity.shape, expected, reading))
            p += [reading, weight]
        given, error = ca.vertcat(*p), ca.vertcat(*errors)
        return NonlinearMpc(
            ca.Function("step", [mean, w, given], [after - mean]), 1.0, self._length,
            residual=ca.Function("misfit", [mean, w, given], [error]),
            terminal_residual=ca.Function("misfit", [mean, given], [error]),
            x_min=self._box[0], x_max=self._box[1], parameters=np.zeros(given.numel()),
            R=np.eye(size), integrator="euler", quaternions=(),
        )  # fmt: skip

    def _box_of(self, bounds: Mapping[str, Any]) -> Array:
        layout = self.unknowns.layout
        box = np.full((2, layout.size), [[-math.inf], [math.inf]])
        for name, pair in bounds.items():
            if name not in layout:
                raise unknown_name("estimated variable", str(name), layout)
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise InputError(
                    f"bounds['{name}'] must be a pair (lower, upper), got {pair!r:.60}"
                )
            for side, given in zip(box, pair, strict=True):
                if given is not None:
                    side[layout[name]] = vector(name, given, layout.sizes[name], finite=False)
            checks.uncrossed(name, *box[:, None, layout[name]])
        return box
