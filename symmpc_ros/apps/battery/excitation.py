"""The currents that the cells have had lately, which is what their voltages remember."""

import numpy as np

from symmpc_ros.core.checks import Array

TIMES = np.array([40.0, 300.0])  # s: polarisation, and diffusion
_HYSTERESIS_CHARGE = 0.03  # takes a cell most of the way to the other branch


class Excitation:
    """Amperes, each filtered with both time constants. The load is what all cells share."""

    def __init__(self, cells: int, load: float) -> None:
        self.load, self.load_size = np.outer([load, abs(load)], np.ones(2))
        self.charging, self.discharging = np.zeros((2, 2, cells))
        """Each cell's own current, by direction."""
        self.branch = np.zeros(cells)
        """From −1 on the discharge branch to +1 on the charge branch."""
        self.shared_branch = 0.0
        """The same for a cell that has had the load alone."""
        self.unknown_past = 1.0
        """What is left of the effect of the currents before the first reading."""

    @property
    def own(self) -> Array:
        return np.asarray(self.charging - self.discharging)

    def advance(self, load: float, own: Array, seconds: float, coulombs: float) -> None:
        """With the mean currents over so many seconds. `coulombs` is a cell's capacity."""
        share = -np.expm1(-seconds / TIMES)
        self.load += share * (load - self.load)
        self.load_size += share * (abs(load) - self.load_size)
        self.charging += share[:, None] * (np.maximum(own, 0.0) - self.charging)
        self.discharging += share[:, None] * (np.maximum(-own, 0.0) - self.discharging)
        self.unknown_past *= 1 - share[1]
        moved = (load + np.r_[own, 0.0]) * seconds / coulombs
        branch = np.r_[self.branch, self.shared_branch]
        branch -= np.expm1(-np.abs(moved) / _HYSTERESIS_CHARGE) * (np.sign(moved) - branch)
        self.branch, self.shared_branch = branch[:-1], float(branch[-1])
