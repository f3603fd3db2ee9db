"""Which of the user's functions gave a number that is not finite, and at which step."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.smooth import Smooth
from symmpc_ros.solvers.solution import Violation


def first_fault(smooth: Smooth, z: Array) -> Violation | None:
    """The earliest. Within a step a function comes before its derivative."""
    found = min(_faults(smooth, z), key=lambda fault: fault[1], default=None)
    return found and Violation(*found, math.nan)


def _faults(smooth: Smooth, z: Array) -> Iterator[tuple[str, int]]:
    p, rows, (values, slopes) = smooth.problem, smooth.rows, smooth.linearise(z)
    solved = "" if smooth.iterate.shooting.explicit else ", or its implicit step,"
    yield from ((f"dynamics{solved}", k) for k in _first(values.defects[1:]))
    yield from ((rows.names[row], int(rows.stages[row])) for row in _first(values.rows))
    costs = [(name, f) for name in p.COSTS if (f := getattr(p, name)) is not None]
    for name, f in costs if not math.isfinite(values.cost) else ():
        yield from _of_cost(smooth, name, f, z)
    yield from (("the derivative of dynamics", k) for k in _first(slopes.dynamics))
    for row in _first(slopes.patterns):
        yield f"the derivative of {rows.names[row]}", int(rows.stages[row])
    for k in _first(np.dstack([smooth.iterate.qp.hessian, slopes.gradient])):
        own = [name for name, _ in costs if name.startswith("terminal") == (k == p.horizon)]
        yield f"a derivative of {' or '.join(own) or 'the cost'}", k


def _of_cost(smooth: Smooth, name: str, f: Any, z: Array) -> Iterator[tuple[str, int]]:
    nx, N, at_end = smooth.problem.nx, smooth.problem.horizon, name.startswith("terminal")
    for k in [N] if at_end else range(N):
        given = [*np.split(z[k], [nx])[: 2 - at_end], smooth.iterate.parameters[k]]
        shaped = [given[i].reshape(f.size_in(i), order="F") for i in range(f.n_in())]
        if not f.call(shaped)[0].is_regular():
            yield name, k
            return


def _first(array: Array) -> list[int]:
    finite = np.isfinite(array).all(axis=tuple(range(1, array.ndim)))
    return np.flatnonzero(~finite)[:1].tolist()  # type: ignore[no-any-return]
