"""How a user states a matrix by one unit and its coupling, and how that is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.linear.unit_matrix import UnitMatrix


@dataclass(frozen=True, eq=False, kw_only=True)
class Coupling:
    """One matrix of a `UnitMpc`, stated by its blocks. A block that is left out is zero.

    Applied to the vectors z₀..zₘ₋₁ of the m units and to the shared vector s, it gives:

        unit i   own · zᵢ + mean · (Σⱼ zⱼ / m) + Σ_d neighbours[d] · zᵢ₊d + from_shared · s
        shared   to_shared · Σⱼ zⱼ + mean_to_shared · (Σⱼ zⱼ / m) + shared · s

    Args:
        own: The effect of a unit on itself, of shape (unit rows, unit columns).
        mean: The effect of the mean of all units on each unit, in the shape of `own`.
        neighbours: Maps a distance d to the effect of unit i + d on unit i, in the shape of `own`.
            The units then form a ring, so i + d is taken modulo m.
        from_shared: The effect of the shared vector on each unit, (unit rows, shared columns).
        to_shared: The effect of the units' sum on the shared rows, (shared rows, unit columns).
        mean_to_shared: The effect of the units' mean on the shared rows, shaped as `to_shared`.
        shared: The effect of the shared vector on the shared rows, (shared rows, shared columns).
    """

    own: ArrayLike | None = None
    mean: ArrayLike | None = None
    neighbours: Mapping[int, ArrayLike] = field(default_factory=dict)
    from_shared: ArrayLike | None = None
    to_shared: ArrayLike | None = None
    mean_to_shared: ArrayLike | None = None
    shared: ArrayLike | None = None


COUPLING_PARTS = tuple(part.name for part in fields(Coupling))


class Sizes(NamedTuple):
    """Of the states, the inputs or the outputs."""

    unit: int
    shared: int

    def whole(self, units: int) -> int:
        return units * self.unit + self.shared

    def widen(self, vectors: np.ndarray, units: int) -> np.ndarray:
        """Repeat one unit's entries along the last axis, unless all units' are there."""
        if vectors.shape[-1] == self.whole(units):
            return vectors
        return np.concatenate(
            [np.tile(vectors[..., : self.unit], units), vectors[..., self.unit :]], -1
        )


class _Part(NamedTuple):
    label: str
    kind: str
    """A field of `Coupling`, or a neighbour's distance."""
    block: Array

    @property
    def sides(self) -> tuple[int, int]:
        """Whether its rows, and its columns, are shared."""
        rows = self.kind in ("to_shared", "mean_to_shared", "shared")
        return int(rows), int(self.kind in ("from_shared", "shared"))


def make_unit_matrices(
    given: Mapping[str, object], spaces: Mapping[str, tuple[str, str]], units: int
) -> tuple[dict[str, UnitMatrix], dict[str, Sizes]]:
    """The matrices, and the size of each space, which the first part that touches it sets.

    `spaces` has a letter for each matrix's rows and one for its columns. A plain matrix is each
    unit's own; with one unit, it is the whole matrix.
    """
    parts = {
        name: _parts(name, given.get(name), "own" if units > 1 else "shared") for name in spaces
    }
    found: dict[tuple[str, int], int] = {}
    for name, letters in spaces.items():
        for part in parts[name]:
            for axis in (0, 1):
                found.setdefault((letters[axis], part.sides[axis]), part.block.shape[axis])
    sizes = {s: Sizes(found.get((s, 0), 0), found.get((s, 1), 0)) for s in chain(*spaces.values())}
    matrices = {
        name: _unit_matrix(parts[name], units, sizes[rows], sizes[columns])
        for name, (rows, columns) in spaces.items()
    }
    return matrices, sizes


def to_coupling(matrix: UnitMatrix) -> Coupling:
    around: dict[int, Array] = {}
    for distance, block in zip(matrix.distances.tolist(), matrix.neighbours, strict=True):
        around[distance] = around.get(distance, 0.0) + block
    rest = {name: getattr(matrix, name) for name in UnitMatrix._fields[3:]}
    return Coupling(own=around.pop(0), neighbours=around, **rest)


def _parts(name: str, value: object, plain: str) -> list[_Part]:
    if not isinstance(value, Coupling):
        return [] if value is None else [_Part(name, plain, checks.matrix(name, value, (-1, -1)))]
    if not isinstance(value.neighbours, Mapping):
        raise InputError(f"{name}.neighbours must map distances to matrices")
    parts = [(f"{name}.{kind}", kind, getattr(value, kind)) for kind in COUPLING_PARTS]
    parts = [part for part in parts if part[1] != "neighbours" and part[2] is not None]
    for distance, block in value.neighbours.items():
        distance = checks.integer(f"a distance in {name}.neighbours", distance, -1e9, 1e9)
        parts.append((f"{name}.neighbours[{distance}]", str(distance), block))
    return [
        _Part(label, kind, checks.matrix(label, block, (-1, -1))) for label, kind, block in parts
    ]


def _unit_matrix(parts: list[_Part], units: int, rows: Sizes, columns: Sizes) -> UnitMatrix:
    around = {0: np.zeros((rows.unit, columns.unit))}
    rest = {
        "mean": np.zeros((rows.unit, columns.unit)),
        "from_shared": np.zeros((rows.unit, columns.shared)),
        "to_shared": np.zeros((rows.shared, columns.unit)),
        "shared": np.zeros((rows.shared, columns.shared)),
    }
    for part in parts:
        block = checks.array(part.label, part.block, (rows[part.sides[0]], columns[part.sides[1]]))
        if part.kind == "mean_to_shared":
            rest["to_shared"] += block / units
        elif part.kind in rest:
            rest[part.kind] += block
        else:
            distance = 0 if part.kind == "own" else int(part.kind) % units
            around[distance] = around.get(distance, 0.0) + block
    return UnitMatrix(units, np.array(list(around)), np.stack(list(around.values())), **rest)
