"""The Kalman filter, and its extension to nonlinear models."""

from typing import Any

import numpy as np

from symmpc_ros.core.errors import InputError
from symmpc_ros.estimation.estimator import Estimator
from symmpc_ros.ocp.model import Model

_MARGINAL = 1e-6


class ExtendedKalman(Estimator):
    """An extended Kalman filter, which linearises a nonlinear model about its estimate.

    It has the methods of `Estimator`. Dictionaries are keyed by the names of the model's variables,
    and their values are in those variables' units.

    Args:
        model: The plant's model.
        noise: The standard deviation of each measured state or output. Its keys name the sensors.
        drift: The process noise: the standard deviation of the model's error after one second,
            which grows with the root of the time. A parameter that is named here or in
            `uncertainty` is estimated. By default a measured state drifts by its `noise` in each
            step, another state by 1 % of its `uncertainty`, and a parameter not at all.
        initial: The first estimate. By default it is a measured state's first reading, zero for
            another state, and a parameter's value in the model.
        uncertainty: The standard deviation of `initial`. By default it is half the magnitude of
            `initial`, or 1 where that is zero. A state that starts from its first reading gets 1000
            times its `noise`.
        delay: The dead time from a command to its effect, in seconds.
        gate: The number of standard deviations from the expected value beyond which a reading is
            dropped as an outlier. After three in a row, the sensor is believed again.
        memory: The most seconds by which a reading may be older than the newest. The default is 20
            times the model's `dt`.
        first_input: The input before the first command, by name or of shape (nu,). The default is
            zero.
    """


class Kalman(Estimator):
    """A Kalman filter for a linear model, with the methods of `Estimator`.

    It raises `InputError` if the system is not detectable from the given sensors.

    Args:
        model: The plant's model. Its dynamics and its measured outputs must be linear.
        **options: The keyword arguments of `Estimator`, of which `noise` is required.
    """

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
