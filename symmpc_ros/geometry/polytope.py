"""Polytopes, and the few things that linear programs must tell about them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array, frozen
from symmpc_ros.core.errors import InputError

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Polytope:
    """The set of points x with Hx ≤ h, which may be unbounded.

    Wherever a problem takes a polytope, it also takes a plain pair (H, h).

    Args:
        H: The normals of the faces, one in each row, of shape (faces, dimensions).
        h: The upper bound on each row of Hx, of shape (faces,).
    """

    H: Any
    h: Any

    @classmethod
    def checked(cls, name: str, given: Any, size: int, letters: str = "Hh") -> "Polytope":
        """Internal. Return a checked copy of a polytope or a pair. None is the whole space."""
        if given is None:
            return cls(np.zeros((0, size)), np.zeros(0))
        if not isinstance(given, Polytope):
            if not isinstance(given, tuple | list) or len(given) != 2:
                pair = ", ".join(letters)
                raise InputError(f"{name} must be a Polytope or a pair ({pair}), got {given!r:.60}")
            given = cls(*given)
        H = checks.matrix(f"{name}.{letters[0]}", given.H, (-1, size))
        h = checks.array(f"{name}.{letters[1]}", given.h, (len(H),), finite=False)
        return cls(frozen(H), frozen(h))

    @classmethod
    def box(cls, lower: Array, upper: Array) -> "Polytope":
        """Internal. Return the box between two vectors, without its infinite faces."""
        H, h = np.vstack([np.eye(len(lower)), -np.eye(len(lower))]), np.r_[upper, -lower]
        return cls(H[h < math.inf], h[h < math.inf])

    def __and__(self, other: "Polytope") -> "Polytope":
        return Polytope(np.vstack([self.H, other.H]), np.r_[self.h, other.h])

    def shrunk(self, distance: float) -> "Polytope":
        """Internal. Return the polytope with each face moved inwards by this distance."""
        return Polytope(self.H, self.h - distance * np.linalg.norm(self.H, axis=1))

    def excess(self, points: Array) -> Array:
        """Internal. Return each point's largest violation of a row, which is negative inside."""
        return np.asarray((points @ self.H.T - self.h).max(axis=-1, initial=-math.inf))

    def support(self, direction: Array) -> float:
        """Internal. Return the largest direction · x over the polytope."""
        from scipy.optimize import linprog  # 20 MB that the other solvers have no use for.

        if not direction.any():
            return 0.0
        kept = self.h < math.inf
        found = linprog(-direction, self.H[kept], self.h[kept], bounds=(None, None))
        return -float(found.fun) if found.status == 0 else math.inf

    def implies(self, row: Array, bound: float) -> bool:
        """Internal. Return whether row · x ≤ bound holds throughout the polytope."""
        return self.support(row) <= bound + _ROUNDING * (1 + abs(bound))

    def without_redundancy(self) -> "Polytope":
        """Internal. Return the same set without the rows that the others imply."""
        kept = np.ones(len(self.h), bool)
        for i in range(len(self.h)):
            kept[i] = False
            kept[i] = not Polytope(self.H[kept], self.h[kept]).implies(self.H[i], self.h[i])
        return Polytope(self.H[kept], self.h[kept])


def pad(polytopes: Sequence[Polytope]) -> tuple[Array, Array]:
    """Rows that always hold fill up the shorter ones."""
    rows, size = max(len(one.h) for one in polytopes), polytopes[0].H.shape[1]
    H, h = np.zeros((len(polytopes), rows, size)), np.full((len(polytopes), rows), np.inf)
    for k, one in enumerate(polytopes):
        H[k, : len(one.h)], h[k, : len(one.h)] = one.H, one.h
    return H, h
