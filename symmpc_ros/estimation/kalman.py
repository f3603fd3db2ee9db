"""The Kalman filter, and its extension to nonlinear models."""

from typing import Any

import numpy as np

from symmpc_ros.core.errors import InputError
from symmpc_ros.estimation.estimator import Estimator
from symmpc_ros.ocp.model import Model

_MARGINAL = 1e-6


class ExtendedKalman(Estimator):
    """The model is linearised about the estimate, at each step and at each reading."""


class Kalman(Estimator):
    """For a linear model. It refuses sensors that cannot keep the error bounded."""

    def __init__(self, model: Model, **options: Any) -> None:
        super().__init__(model, **options)
        if not is_linear(self):
            raise InputError("the model or a sensor is not linear; use ExtendedKalman")
        unknowns, e = self.unknowns, self.unknowns.equations
        A = np.eye(unknowns.layout.size)
        A[: e.nx] = unknowns.flow.transition(e.dt)[:, unknowns.columns]
        rows: list[Any] = [sensor.quantity.matrix for sensor in self.sensors.values()]
        if (mode := _undetectable_mode(A, np.vstack(rows)[:, unknowns.columns])) is not None:
            names = ", ".join(n for n, at in unknowns.layout.items() if mode[at].max() > 1e-3)
            raise InputError(
                f"these sensors cannot tell {names}: a lasting mode is hidden from them"
            )


def is_linear(estimator: Estimator) -> bool:
    sensors = (sensor.quantity.matrix is not None for sensor in estimator.sensors.values())
    return estimator.unknowns.equations.matrix is not None and all(sensors)


def _undetectable_mode(A: np.ndarray, C: np.ndarray) -> np.ndarray | None:
    """By Hautus' test: the sizes of its entries. Rows and columns are scaled, as units differ."""
    values = np.linalg.eigvals(A)
    # Rounding splits a repeated eigenvalue of 1, which integrators and disturbances have.
    values = np.where(np.abs(values - 1) < 1e-4, 1.0, values)
    for value in np.unique(values[np.abs(values) > 1 - _MARGINAL].round(12)):
        test = np.vstack([A - value * np.eye(len(A)), C])
        test[np.abs(test) < 1e-13] = 0.0
        for axis in (1, 0):
            sizes = np.abs(test).max(axis=axis, keepdims=True)
            test /= np.where(sizes, sizes, 1.0)
        _, singular, right = np.linalg.svd(test, full_matrices=False)
        if singular[-1] < 1e-9:
            return np.asarray(np.abs(right[-1]))
    return None
