"""The cell-to-pack problem as a sparse QP, in the forms that suit general solvers.

Both forms keep the mean duty as a variable, so that no matrix is dense, and measure charge as
e = (x − x0) / gain, so that all variables have the size of a duty.
"""

import numpy as np
import scipy.sparse as sp

from benchmarks.peers import SparseQp


def split_form(x0, gain, effort_weight, horizon, soc_min, soc_max):
    """Variables (u⁺, u⁻, e, mean u), with u = u⁺ − u⁻."""
    m, n = len(x0), horizon * len(x0)
    eye, difference, spread = _operators(m, horizon)
    state, effort, linear = _weights(x0, gain, effort_weight, horizon)
    return SparseQp(
        P=sp.diags(np.r_[np.full(2 * n, effort), np.full(n, state), np.zeros(horizon)]),
        q=np.r_[np.zeros(2 * n), linear, np.zeros(horizon)],
        A=sp.bmat(
            [[-eye, eye, difference, spread], [spread.T, -spread.T, None, -m * _eye(horizon)]]
        ),
        b=np.zeros(n + horizon),
        G=sp.hstack([spread.T, spread.T, sp.csc_matrix((horizon, n + horizon))]),
        h=np.ones(horizon),
        lower=np.r_[np.zeros(2 * n), np.tile(soc_min - x0, horizon) / gain, [-np.inf] * horizon],
        upper=np.r_[[np.inf] * 2 * n, np.tile(soc_max - x0, horizon) / gain, [np.inf] * horizon],
        inputs=lambda x: (x[:n] - x[n : 2 * n]).reshape(horizon, m),
    )


def state_form(x0, gain, effort_weight, horizon, soc_min, soc_max):
    """Variables (e, mean u, t), with u = Δe + mean u and |u| ≤ t."""
    m, n = len(x0), horizon * len(x0)
    eye, difference, spread = _operators(m, horizon)
    state, effort, linear = _weights(x0, gain, effort_weight, horizon)
    duty = sp.hstack([difference, spread])
    on_states = state * eye + effort * difference.T @ difference
    free = np.full(horizon + n, np.inf)
    return SparseQp(
        P=sp.block_diag([on_states, effort * m * _eye(horizon), sp.csc_matrix((n, n))]),
        q=np.r_[linear, np.zeros(horizon + n)],
        A=sp.hstack([spread.T, sp.csc_matrix((horizon, horizon + n))]),
        b=np.zeros(horizon),
        G=sp.bmat([[duty, -eye], [-duty, -eye], [None, spread.T]]),
        h=np.r_[np.zeros(2 * n), np.ones(horizon)],
        lower=np.r_[np.tile(soc_min - x0, horizon) / gain, -free],
        upper=np.r_[np.tile(soc_max - x0, horizon) / gain, free],
        inputs=lambda x: (duty @ x[: n + horizon]).reshape(horizon, m),
    )


def _eye(size):
    return sp.identity(size, format="csc")


def _operators(m, horizon):
    difference = sp.kron(_eye(horizon) - sp.eye(horizon, k=-1), _eye(m), format="csc")
    return _eye(horizon * m), difference, sp.kron(_eye(horizon), np.ones((m, 1)), format="csc")


def _weights(x0, gain, effort_weight, horizon):
    scale = 2 / (gain**2 + effort_weight)
    linear = scale * gain * np.tile(x0 - x0.mean(), horizon)
    return scale * gain**2, scale * effort_weight, linear


FORMS = {"split": split_form, "state": state_form}
