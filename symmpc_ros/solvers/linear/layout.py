"""Which of the user's states, inputs and outputs belong to which unit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.problem import SPACES
from symmpc_ros.solvers.linear.signals import Order

SYMMETRIC, CYCLIC, NONE = "symmetric", "cyclic", "none"
MATRICES = {name: spaces for name, spaces in SPACES.items() if name != "terminal_C"}
"""The matrices that the ADMM sees, with their spaces. The terminal rows are among the outputs."""


class Arrangement(NamedTuple):
    """Of one space."""

    owned: np.ndarray
    """(channels, units) of indices."""
    shared: np.ndarray
    signs: Array
    """By index: −1 where a unit counts the other way than the rest."""

    @classmethod
    def of(cls, owned: np.ndarray, size: int) -> "Arrangement":
        return cls(owned, np.setdiff1d(np.arange(size), owned), np.ones(size))

    @property
    def order(self) -> Order:
        index = np.r_[self.owned.ravel(), self.shared]
        return Order.of(index, self.signs[index])

    @property
    def channels(self) -> np.ndarray:
        """An index that stands for each channel."""
        return np.r_[self.owned[:, 0], self.shared]  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class Layout:
    group: str
    spaces: dict[str, Arrangement]
    """Of x, u and y."""

    @classmethod
    def plain(cls, sizes: dict[str, int]) -> "Layout":
        nothing = np.zeros((0, 1), int)
        return cls(NONE, {space: Arrangement.of(nothing, size) for space, size in sizes.items()})

    @property
    def units(self) -> int:
        return int(self.spaces["x"].owned.shape[1])

    def twins(self) -> np.ndarray:
        """For each input and then each output, the first that the group exchanges it with."""
        inputs, outputs = self.spaces["u"], self.spaces["y"]
        owned = np.vstack([inputs.owned, len(inputs.signs) + outputs.owned])
        first = np.arange(len(inputs.signs) + len(outputs.signs))
        first[owned] = owned.min(axis=1, keepdims=True)
        return first


@dataclass(frozen=True, eq=False)
class Symmetry:
    """The equal units that a `LinearSolver` has found in its problem, and exploits.

    Args:
        group: "symmetric" if the units can be exchanged freely, "cyclic" if they form a ring, or
            "none". The first includes the hyperoctahedral group, and the second the dihedral one.
        units: The number of equal units, which is 1 without symmetry.
        states: The indices of each unit's states, of shape (units, states of one unit). The units
            of a ring are listed in their order round it.
        inputs: The indices of each unit's inputs, of shape (units, inputs of one unit).
        reason: Why no symmetry is used, if `group` is "none".
        distance: The largest change to a matrix entry that was needed to make the units equal, as a
            fraction of that matrix's largest entry.
    """

    group: str
    units: int
    states: np.ndarray
    inputs: np.ndarray
    reason: str = ""
    distance: float = 0.0

    def __str__(self) -> str:
        if self.group == NONE:
            return f"no symmetry: {self.reason}"
        changed = f", made equal by changes of up to {self.distance:.2g}" if self.distance else ""
        return f"{self.group} in {self.units} units{changed}"
