"""Conversion of arguments to numbers and arrays, with errors that carry the evidence."""

import math
import reprlib
from numbers import Real
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

from symmpc_ros.core.errors import InputError

Array = NDArray[np.float64]
FLOAT = np.dtype(float)


def number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    finite: bool = True,
) -> float:
    """`value` as a float in low..high."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, got {reprlib.repr(value)}")
    try:
        result = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large for a floating-point number") from None
    if math.isnan(result) or (finite and math.isinf(result)):
        raise InputError(f"{name} must be finite, got {result}")
    if not low <= result <= high:
        raise InputError(f"{name} must be {describe_range(low, high)}, got {result:g}")
    return result


def positive(name: str, value: object, *, finite: bool = True) -> float:
    """`value` as a float above zero."""
    result = number(name, value, finite=finite)
    if result <= 0:
        raise InputError(f"{name} must be above 0, got {result:g}")
    return result


def limit(name: str, value: object) -> float:
    """A solver's limit on time or iterations; None is no limit."""
    return math.inf if value is None else number(name, value, finite=False)


def integer(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """`value` as an int in low..high. 50.0 counts as 50."""
    result = number(name, value, low, high)
    if not result.is_integer():
        raise InputError(f"{name} must be a whole number, got {result:g}")
    return int(result)


def is_plain(value: object, shape: tuple[int, ...]) -> TypeGuard[Array]:
    """Whether this is a short vector of finite doubles. `array` takes as long as a small solve."""
    usual = type(value) is np.ndarray and value.shape == shape and value.dtype is FLOAT
    return usual and shape[0] <= 200 and math.isfinite(sum(value.tolist()))  # type: ignore[attr-defined]


def array(name: str, value: object, shape: tuple[int, ...], *, finite: bool = True) -> Array:
    """`value` as a contiguous float array of the given shape, in which -1 is any length."""
    given = _rectangular(name, value)
    if given.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, got {given.dtype.name}")
    if given.shape != shape and (
        given.ndim != len(shape)
        or any(want not in (-1, have) for want, have in zip(shape, given.shape, strict=True))
    ):
        wanted = str(shape).replace("-1", "any")
        raise InputError(f"{name} must have shape {wanted}, got {given.shape}")
    result = np.ascontiguousarray(given, dtype=np.float64)
    good = np.isfinite(result) if finite else ~np.isnan(result)
    if not good.all():
        index = np.argwhere(~good)[0]
        raise InputError(f"{name}{index.tolist()} must be finite, got {result[tuple(index)]}")
    return result


def matrix(name: str, value: object, shape: tuple[int, int]) -> Array:
    """Like `array`, but it may be sparse, and [] is a matrix with no rows."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    if shape[0] <= 0 and _rectangular(name, value).shape == (0,):
        return np.zeros((0, max(shape[1], 0)))
    return array(name, value, shape)


def frozen(values: Array) -> Array:
    """A copy that cannot be written to."""
    result = np.array(values, float)
    result.flags.writeable = False
    return result


def rank(name: str, value: object) -> int:
    """How many axes `value` has as an array."""
    return _rectangular(name, value).ndim


def _rectangular(name: str, value: object) -> np.ndarray:
    try:
        return np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of numbers") from None


def within(name: str, values: Array, low: float, high: float, unit: str = "") -> None:
    """Refuse the first element that is NaN or outside low..high. Nothing is clipped."""
    good = (values >= low) & (values <= high)
    if not good.all():
        index = int(np.argmin(good))
        wanted = f"{describe_range(low, high)} {unit}".rstrip()
        raise InputError(f"{name}[{index}] must be {wanted}, got {values[index]:g}")


def ordered(low_name: str, low: float, high_name: str, high: float) -> None:
    """Refuse crossed limits."""
    if low > high:
        raise InputError(f"{low_name} ({low:g}) must not exceed {high_name} ({high:g})")


def uncrossed(kind: str, lower: Array, upper: Array) -> None:
    """Refuse bounds, (steps, size), that are crossed, or that no number meets."""
    crossed = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
    if crossed.any():
        step, row = np.argwhere(crossed)[0]
        low, high = (side[step % len(side), row] for side in (lower, upper))
        when = f" in row {step}" if len(crossed) > 1 else ""
        raise InputError(
            f"{kind}_min[{row}] ({low:g}) and {kind}_max[{row}] ({high:g}) are crossed{when}: "
            "no value lies between them"
        )


def describe_range(low: float, high: float) -> str:
    """A closed range in words."""
    if math.isinf(high):
        return f"at least {low:.10g}"
    return f"at most {high:.10g}" if math.isinf(low) else f"in {low:.10g}..{high:.10g}"
