"""The Maros-Mészáros QPs, as qpsolvers' problems."""

import numpy as np
from qpsolvers import Problem
from scipy.io import loadmat

MAROS_MESZAROS = {
    "HS21": -99.96, "HS35": 1 / 9, "HS76": -4.6818182, "HS118": 664.82045,
    "DUAL1": 3.5012966e-2, "DUALC1": 6155.2508, "QPCBLEND": -7.8425409e-3,
}  # fmt: skip


def read_maros_meszaros(path):
    """The problem, and the constant in its cost."""
    data = loadmat(path)
    q, lower, upper, offset = (data[key].astype(float).ravel() for key in "qlur")
    rows, equal = data["A"].toarray().astype(float), lower == upper
    G, h = np.vstack([rows[~equal], -rows[~equal]]), np.r_[upper[~equal], -lower[~equal]]
    equalities = (rows[equal], lower[equal]) if equal.any() else ()
    return Problem(data["P"].toarray(), q, G[h < 1e19], h[h < 1e19], *equalities), offset[0]
