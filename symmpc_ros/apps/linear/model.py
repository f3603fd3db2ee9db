"""A model file's meaning: the plant, its limits and its cost, checked and completed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from symmpc_ros.apps.linear.settings import ModelSettings
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.files.model_file import read_entries
from symmpc_ros.files.parameter_files import FORMAT_VERSION, check_version
from symmpc_ros.solvers.linear.coupling import COUPLING_PARTS, Coupling, Sizes, make_unit_matrices
from symmpc_ros.solvers.linear.problem import MAX_UNITS, SPACES
from symmpc_ros.solvers.linear.unit_matrix import UnitMatrix

MATRICES = {**SPACES, "E": ("x", "d"), "measured": ("m", "x"), "tracked": ("z", "x")}
VECTORS = {
    "u_safe": ("u", 0.0), "u_ref": ("u", 0.0), "reference": ("z", 0.0),
    "u_min": ("u", -math.inf), "u_max": ("u", math.inf),
    "x_min": ("x", -math.inf), "x_max": ("x", math.inf),
    "y_min": ("y", -math.inf), "y_max": ("y", math.inf),
    "terminal_min": ("t", -math.inf), "terminal_max": ("t", math.inf),
}  # fmt: skip
"""Each with its space and its default."""
_NUMBERS = ("Ts", "units", "soft_weight", "format_version")
_REQUIRED = {
    "Ts": "the sample time in seconds, or 0 for a continuous model",
    "A": "", "B": "", "Q": "", "R": "", "u_safe": "the input to send when there is no plan",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Model:
    """A model that is given by whole matrices has one unit, and everything is shared."""

    units: int
    continuous: bool
    matrices: dict[str, UnitMatrix]
    sizes: dict[str, Sizes]
    """Also of the known disturbances d, the measurement m and the tracked values z."""
    vectors: dict[str, Array]
    """Whole."""
    soft_weight: float
    riccati: bool
    given: frozenset[str]

    def size(self, space: str) -> int:
        return self.sizes[space].whole(self.units)

    def is_limited(self, space: str) -> np.ndarray:
        return np.isfinite(self.vectors[f"{space}_min"]) | np.isfinite(self.vectors[f"{space}_max"])


def load_model(settings: ModelSettings) -> Model:
    entries = read_entries(settings.model)
    try:
        return _make_model(entries, settings)
    except InputError as error:
        raise InputError(f"{settings.model}: {error}") from None


def whole_vector(name: str, value: Any, sizes: Sizes, units: int, *, finite: bool = True) -> Array:
    """From a number, one unit's entries and the shared ones, or all; as a row or a column."""
    given = checks.array(name, value, (-1,) * checks.rank(name, value), finite=finite)
    lengths = dict.fromkeys((sizes.whole(units), sizes.whole(1)))
    if given.size == 1 and sizes.whole(1):
        return np.full(sizes.whole(units), given.item())
    if given.size not in lengths or given.squeeze().ndim > 1:
        wanted = " or ".join(map(str, lengths))
        raise InputError(f"{name} must be a vector of {wanted} numbers, got shape {given.shape}")
    return sizes.widen(given.ravel(), units)


def _make_model(entries: dict[str, Any], settings: ModelSettings) -> Model:
    version = checks.integer("format_version", _scalar(entries, "format_version", FORMAT_VERSION))
    check_version(version, "the model")
    given = frozenset(name.partition(".")[0] for name in entries)
    for name in entries:
        if name.partition(".")[0] not in MATRICES and name not in (*VECTORS, *_NUMBERS):
            raise unknown_name("entry", name, [*MATRICES, *VECTORS, *_NUMBERS])
    for name, meaning in _REQUIRED.items():
        if name not in given:
            raise InputError(f"{name} is missing" + f": {meaning}" * bool(meaning))
    sample_time = checks.number("Ts", _scalar(entries, "Ts", 0.0), 0)
    if sample_time and not math.isclose(sample_time, settings.period, rel_tol=1e-6):
        raise InputError(f"Ts is {sample_time:g} s, but the node's period is {settings.period:g} s")
    units = 1
    if "units" in given:
        units = checks.integer(
            "units", settings.units or _scalar(entries, "units", 0), 2, MAX_UNITS
        )
    elif settings.units or any("." in name for name in entries):
        raise InputError("units is missing, which a model of units needs")

    riccati = isinstance(entries.get("P"), str)
    if riccati and (word := entries.pop("P")).strip().lower() != "riccati":
        raise InputError(f'P must be a matrix or "riccati", got {word!r}')
    stated = {name: _matrix(name, entries) for name in MATRICES}
    _turn_vectors(stated, units)
    sizes = make_unit_matrices(stated, MATRICES, units)[1]
    for name in ("measured", "tracked"):
        if name not in given:
            stated[name] = Coupling(own=np.eye(sizes["x"].unit), shared=np.eye(sizes["x"].shared))
    matrices, sizes = make_unit_matrices(stated, MATRICES, units)
    vectors = {
        name: whole_vector(name, entries[name], sizes[space], units, finite=math.isfinite(default))
        if name in entries
        else np.full(sizes[space].whole(units), default)
        for name, (space, default) in VECTORS.items()
    }
    for kind in ("u", "x", "y", "terminal"):
        checks.uncrossed(kind, vectors[f"{kind}_min"][None], vectors[f"{kind}_max"][None])
    softness = checks.positive(
        "soft_weight", _scalar(entries, "soft_weight", math.inf), finite=False
    )
    return Model(units, not sample_time, matrices, sizes, vectors, softness, riccati, given)


def _turn_vectors(stated: dict[str, Any], units: int) -> None:
    """A plain vector for B, E or D is a row or a column, whichever fits A and R. D may be 0."""
    sizes = make_unit_matrices(stated, {name: MATRICES[name] for name in "AR"}, units)[1]
    nx, nu = (sizes[space].unit if units > 1 else sizes[space].shared for space in "xu")
    for name, shape in (("B", (nx, -1)), ("E", (nx, -1)), ("D", (-1, nu))):
        given = stated[name]
        if isinstance(given, np.ndarray) and given.ndim == 2 and 1 in given.shape:
            if name == "D" and not given.any():
                stated[name] = None
            elif max(shape) in (1, given.size):
                stated[name] = given.reshape(shape)


def _scalar(entries: dict[str, Any], name: str, default: float) -> Any:
    value = entries.get(name, default)
    if checks.rank(name, value) and np.size(value) != 1:
        raise InputError(f"{name} must be one number")
    return np.asarray(value).item()


def _matrix(name: str, entries: dict[str, Any]) -> Any:
    parts: dict[str, Any] = {}
    for key, value in entries.items():
        matrix, _, part = key.partition(".")
        kind, _, distance = part.partition(".")
        if matrix != name or not part:
            continue
        if name in entries:
            raise InputError(f"{name} is given both whole and as {key}")
        if kind not in COUPLING_PARTS:
            raise unknown_name(f"part of {name}", kind, COUPLING_PARTS)
        if (kind == "neighbours") != distance.removeprefix("-").removeprefix("+").isdecimal():
            raise InputError(
                f"{key}: neighbours, and nothing else, needs a distance such as 1 or -1"
            )
        if distance:
            parts.setdefault(kind, {})[int(distance)] = _as_matrix(name, key, value)
        else:
            parts[kind] = _as_matrix(name, key, value)
    if name in entries:
        return _as_matrix(name, name, entries[name])
    return Coupling(**parts) if parts else None


def _as_matrix(name: str, label: str, value: Any) -> Array:
    """A vector is a weight's diagonal, the column of one input, or else a row."""
    given = checks.array(label, value, (-1,) * checks.rank(label, value))
    if name in ("Q", "R", "P") and given.size == max(given.shape) and "_shared" not in label:
        return np.diag(given.ravel())
    if given.ndim == 1:
        return given[:, None] if MATRICES[name][1] in "ud" and name != "D" else given[None]
    return given
