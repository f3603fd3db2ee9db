"""What this package needs to know of a CasADi expression, or to build from one."""

import math
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_casadi

_ARITHMETIC = ("INPUT", "OUTPUT", "CONST", "ADD", "SUB", "MUL", "DIV", "NEG", "TWICE", "SQ", "INV")
_NEWTON = {"error_on_fail": False, "max_iter": 60, "abstol": 1e-12, "abstolStep": 1e-12}


def expression_of(what: str, given: Any, size: int | None = None) -> Any:
    """A dense column, from an expression, a number or a list of those."""
    ca = import_casadi()
    try:
        whole = ca.vertcat(*given) if isinstance(given, list | tuple) else given
        result = ca.densify(ca.vec(ca.SX(whole)))
    except (NotImplementedError, RuntimeError, TypeError):
        kind = type(given).__name__
        raise InputError(
            f"{what} must be an expression of the model's symbols, got {kind}"
        ) from None
    if result.numel() != (size or result.numel() or 1):
        raise InputError(f"{what} must have {size or 'some'} entries, got {result.numel()}")
    f = _function(result)
    constants = (k for k in range(f.n_instructions()) if f.instruction_id(k) == ca.OP_CONST)
    if any(math.isnan(f.instruction_constant(k)) for k in constants):
        raise InputError(f"{what} holds a NaN; on symbols use casadi.sin and its like, not math's")
    return result


def affine_matrix(expression: Any, columns: Any) -> Array | None:
    """M, if the expression is M · (columns, 1)."""
    ca, f = import_casadi(), _function(expression)
    # A sign or a comparison has no slope either, so the slopes alone would not tell.
    plain = {getattr(ca, f"OP_{name}") for name in _ARITHMETIC}
    if any(f.instruction_id(k) not in plain for k in range(f.n_instructions())):
        return None
    rest = ca.substitute(expression, columns, ca.SX.zeros(columns.numel()))
    matrix = ca.horzcat(ca.jacobian(expression, columns), rest)
    return None if ca.symvar(matrix) else np.asarray(ca.evalf(matrix).full())


def root_of(residual: Any, unknowns: Any, guess: Any) -> Any:
    """The unknowns for which the residual is zero; infinite where Newton's method finds none."""
    ca, own = import_casadi(), {one.element_hash() for one in import_casadi().symvar(unknowns)}
    given = ca.vertcat(
        ca.SX(0, 1), *(s for s in ca.symvar(residual) if s.element_hash() not in own)
    )
    f = ca.Function("balance", [unknowns, given], [residual])
    root = ca.rootfinder("root", "fast_newton", f, _NEWTON)(ca.SX(guess), given)
    scale = ca.fabs(ca.jacobian(residual, unknowns)) @ (1 + ca.fabs(unknowns))
    found = ca.mmin(ca.fabs(residual) <= 1e-7 * scale)
    return root / ca.substitute(found, unknowns, root)


def difference(shape: str, value: Any, reference: Any) -> Any:
    """The short way round, for an angle or a quaternion."""
    ca = import_casadi()
    if shape == "quaternion":
        return value - ca.copysign(1, ca.dot(value, reference)) * reference
    error = value - reference
    return error - math.tau * ca.floor(error / math.tau + 0.5) if shape == "angle" else error


def numeric_difference(shape: str, values: Array, references: Array) -> Array:
    """The same, along the last axis of arrays."""
    if shape == "quaternion":
        references = references * np.copysign(1, (values * references).sum(axis=-1, keepdims=True))
    error = values - references
    return error - math.tau * np.floor(error / math.tau + 0.5) if shape == "angle" else error


def _function(expression: Any) -> Any:
    ca = import_casadi()
    return ca.Function("f", ca.symvar(expression), [expression])
