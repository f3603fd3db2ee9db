"""A linear system in continuous time, under inputs that are held."""

import numpy as np
from scipy.linalg import expm

from symmpc_ros.core.checks import Array


def zero_order_hold(rates: Array, duration: float) -> Array:
    """From [A B] of ẋ to [A B] of the state after that time. Leading axes hold a stack of them."""
    states, width = rates.shape[-2:]
    square = np.zeros((*rates.shape[:-2], width, width))
    square[..., :states, :] = duration * rates
    return np.asarray(expm(square)[..., :states, :])
