"""The state of a `Model`, and its unknown parameters, from sensors that are noisy and late."""

from symmpc_ros.estimation.estimate import Estimate
from symmpc_ros.estimation.estimator import Estimator
from symmpc_ros.estimation.kalman import ExtendedKalman, Kalman
from symmpc_ros.estimation.moving_horizon import MovingHorizon

__all__ = ["Estimate", "Estimator", "ExtendedKalman", "Kalman", "MovingHorizon"]
