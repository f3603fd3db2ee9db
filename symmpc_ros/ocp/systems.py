"""Linear models from their matrices, and from the systems of python-control and SciPy."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg import block_diag, matrix_balance

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name

_DISTURBANCES = ("input", "output")


def blocks(
    A: Any, B: Any, C: Any, D: Any, E: Any, F: Any, disturbance: str
) -> tuple[list[Array], list[Array]]:
    """[A, B, E] and [C, D, F], checked, with zeros for those that are left out."""
    nx = len(checks.matrix("A", A, (-1, -1)))
    A, B = checks.matrix("A", A, (nx, nx)), checks.matrix("B", B, (nx, -1))
    C = np.zeros((0, nx)) if C is None else checks.matrix("C", C, (-1, nx))
    shape = len(C), B.shape[1]
    D = np.zeros(shape) if D is None or (np.isscalar(D) and not D) else checks.matrix("D", D, shape)
    if disturbance:
        if disturbance not in _DISTURBANCES:
            raise unknown_name("disturbance", str(disturbance), _DISTURBANCES)
        if E is not None or F is not None:
            raise InputError("give disturbance, or E and F, and not both")
        E, F = (B, D) if disturbance == "input" else (None, np.eye(len(C)))
    E = None if E is None else checks.matrix("E", E, (nx, -1))
    count = -1 if E is None else E.shape[1]
    F = np.zeros((len(C), max(count, 0))) if F is None else checks.matrix("F", F, (len(C), count))
    return [A, B, np.zeros((nx, F.shape[1])) if E is None else E], [C, D, F]


def sizes_of(kind: str, names: Any, count: int) -> dict[str, int]:
    """From one name for all, a name for each entry, or sizes by name."""
    if isinstance(names, str):
        return {names: count} if count else {}
    given = names if isinstance(names, Mapping) else dict.fromkeys(names, 1)
    sizes = {n: checks.integer(f"the size of '{n}'", size, 1) for n, size in given.items()}
    if (named := sum(sizes.values())) != count:
        raise InputError(f"there are {count} {kind}s, but their names cover {named}")
    return sizes


def from_system(system: Any, dt: float | None) -> tuple[list[Array], dict[str, Any]]:
    """A, B, C and D, and the other arguments of `Model.from_matrices` that the system decides."""
    is_control = hasattr(system, "input_labels")
    if is_control and hasattr(system, "den"):
        matrices = _realised(system.num, system.den)
    elif hasattr(system, "A") or (hasattr(system, "to_ss") and not is_control):
        space = system if hasattr(system, "A") else system.to_ss()
        matrices = [np.asarray(getattr(space, name)) for name in "ABCD"]
    else:
        kind = type(system).__name__
        raise InputError(f"system must be a linear one of python-control or SciPy, got {kind}")
    own = getattr(system, "dt", None)
    if own and own is not True:
        if dt is not None and not math.isclose(checks.positive("dt", dt), own, rel_tol=1e-9):
            raise InputError(f"dt is {dt:g} s, but the system's own sample time is {own:g} s")
        dt = own
    if dt is None:
        raise InputError("dt must be given, as the system has no sample time")
    options: dict[str, Any] = {"dt": dt, "continuous": not own}
    taken: list[str] = []
    for kind in ("state", "input", "output"):
        labels = getattr(system, f"{kind}_labels", None)
        if labels and all(label.isidentifier() for label in labels):
            options[f"{kind}s"] = [
                f"{label}_{kind}" if label in taken else label for label in labels
            ]
            taken += labels
    return matrices, options


def _realised(numerators: Any, denominators: Any) -> list[Array]:
    """A minimal realisation. python-control's own needs Slycot for several inputs or outputs."""
    ny, nu, parts = len(numerators), len(numerators[0]), []
    for i, j in np.ndindex(ny, nu):
        if len(numerators[i][j]) > len(denominators[i][j]):
            raise InputError(f"the transfer function from input {j} to output {i} is not proper")
        if np.any(numerators[i][j]):
            a, b, c, d = _companion(numerators[i][j], denominators[i][j])
            into, out = np.eye(nu)[[j]], np.eye(ny)[:, [i]]
            parts.append((a, b @ into, out @ c, out @ d @ into))
    if not parts:
        raise InputError("the transfer function is zero")
    each_A, each_B, each_C, each_D = zip(*parts, strict=True)
    A, B, C = block_diag(*each_A), np.vstack(each_B), np.hstack(each_C)
    A, (scale, _) = matrix_balance(A, permute=False, separate=True)
    whole = A, B / scale[:, None], C * scale
    A, B, C = _reachable_part(*whole)
    A, C, B = (matrix.T for matrix in _reachable_part(A.T, C.T, B.T))
    return [*((A, B, C) if _respond_alike((A, B, C), whole) else whole), np.sum(each_D, axis=0)]


def _companion(numerator: Array, denominator: Array) -> tuple[Array, Array, Array, Array]:
    """SciPy's `tf2ss` drops small coefficients, which are all that a slow plant has."""
    below = np.asarray(denominator, float) / denominator[0]
    above, order = (
        np.pad(numerator, (len(below) - len(numerator), 0)) / denominator[0],
        len(below) - 1,
    )
    A = np.eye(order, k=-1)
    A[:1] = -below[1:]
    return A, np.eye(order, 1), (above[1:] - above[0] * below[1:])[None], above[None, :1]


def _respond_alike(reduced: tuple[Array, ...], whole: tuple[Array, ...]) -> bool:
    """Rounding can pass for a mode that cancels, where the poles are decades apart."""
    for size in np.abs(np.linalg.eigvals(whole[0])):
        s = (size or 1.0) * (0.31 + 0.7j)
        ours, true = (
            C @ np.linalg.solve(s * np.eye(len(A)) - A, B) for A, B, C in (reduced, whole)
        )
        if not np.allclose(ours, true, 1e-7, 1e-12 * np.abs(true).max()):
            return False
    return True


def _reachable_part(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    basis, waiting = np.zeros((len(A), 0)), list(B.T)
    while waiting:
        direction = rest = waiting.pop(0)
        for _ in range(2):  # Once leaves too much rounding.
            rest = rest - basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > 1e-10 * np.linalg.norm(direction):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            waiting.append(A @ basis[:, -1])
    return (A, B, C) if basis.shape == A.shape else (basis.T @ A @ basis, basis.T @ B, C @ basis)
