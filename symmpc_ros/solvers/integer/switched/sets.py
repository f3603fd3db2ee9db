"""Polytopes that change from step to step, as arrays of one shape."""

from typing import Any

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.polytope import Polytope, pad
from symmpc_ros.solvers.arguments import per_step


def stack_sets(name: str, given: Any, steps: int, size: int) -> tuple[Array, Array]:
    """H (steps, rows, size) and h (steps, rows), from a pair or from a list of polytopes."""
    if given is None:
        given = [None] * steps
    if isinstance(given, Polytope):
        given = (given.H, given.h)
    if not isinstance(given, list | tuple):
        raise InputError(f"{name} must be a pair (H, h), or a list of {steps} polytopes")
    if len(given) != 2 or _is_polytope(given[0]):
        if len(given) != steps:
            raise InputError(f"{name} must list {steps} polytopes, got {len(given)}")
        return pad([Polytope.checked(f"{name}[{k}]", one, size) for k, one in enumerate(given)])
    if checks.rank(f"{name}.H", given[0]) == 3:
        H = checks.array(f"{name}.H", given[0], (steps, -1, size))
    else:
        H = checks.matrix(f"{name}.H", given[0], (-1, size))[None].repeat(steps, axis=0)
    return H, per_step(f"{name}.h", given[1], steps, H.shape[1], finite=False)


def _is_polytope(value: Any) -> bool:
    """And not the H of one: a matrix and a vector make no array."""
    if value is None or isinstance(value, Polytope):
        return True
    if not isinstance(value, list | tuple) or len(value) != 2:
        return False
    return checks.rank("a polytope's H", value[0]) > checks.rank("a polytope's h", value[1])
