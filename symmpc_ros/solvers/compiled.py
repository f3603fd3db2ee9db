"""How hot loops are compiled: cached, without the GIL, and without allocation."""

import hashlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's cache watches a kernel's own file, but not the files of the kernels that it calls.
# A digest of all of them in each kernel's name keeps an upgrade from running old code.
_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:8]


def _compile(function: Function, fastmath: set[str] | bool) -> Function:
    function.__qualname__ += f"_{_DIGEST}"
    # Without its runtime Numba counts no references, which would cost more than a short loop.
    compiler = numba.njit(
        cache=True,
        nogil=True,
        error_model="numpy",
        fastmath=fastmath,
        forceinline=True,
        no_cfunc_wrapper=True,
        _nrt=False,
    )
    return cast(Function, compiler(function))


def kernel(function: Function) -> Function:
    """Compile with exact IEEE arithmetic."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Compile so that sums and maxima use SIMD. No loop in it may end on a test for NaN."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "nnan"})


def bind(compiled: Function, *example: object) -> Function:
    """Compile for arguments of the example's types, and return a call that skips the type check.

    Numba takes longer to find the types of a workspace than a small solve takes. The caller must
    pass arrays of the example's element type, rank and order.
    """
    signature = tuple(numba.typeof(argument) for argument in example)
    return cast(Function, cast(Any, compiled).compile(signature))


_CLOCK = time.CLOCK_MONOTONIC


@intrinsic
def _clock_gettime(_typing_context: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        word, double = cgutils.intp_t, ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([word, word]))
        signature = ir.FunctionType(cgutils.int32_t, [cgutils.int32_t, timespec.type])
        function = cgutils.get_or_insert_function(builder.module, signature, "clock_gettime")
        builder.call(function, [cgutils.int32_t(_CLOCK), timespec])
        seconds, nanoseconds = (
            builder.sitofp(builder.extract_value(builder.load(timespec), field), double)
            for field in (0, 1)
        )
        return builder.fadd(seconds, builder.fmul(nanoseconds, double(1e-9)))

    return types.float64(), generate


@kernel
def now() -> float:
    """Seconds on a monotonic clock."""
    return float(_clock_gettime())
