"""How hot loops are compiled: cached, without the GIL, and without allocation."""

import hashlib
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from symmpc_ros.solvers._jit.numba_internals import (
    CHECKS_BOUNDS,
    OPTIONS,
    cgutils,
    register_callee,
    types,
)

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's cache watches a kernel's own file, but not the files of the kernels that it calls.
# A digest of all of them in each kernel's name keeps an upgrade from running old code.
_FOLDERS = (Path(__file__).parents[2] / name for name in ("geometry", "solvers"))
_SOURCES = (path.read_bytes() for folder in _FOLDERS for path in sorted(folder.rglob("*.py")))
_MARKS = (b"solvers._jit.", b"numba", b"Compiled into kernels")
_COMPILED = (text for text in _SOURCES if any(mark in text for mark in _MARKS))
# Nor does the cache know whether its code was compiled with NUMBA_BOUNDSCHECK.
_DIGEST = hashlib.sha256(b"".join(_COMPILED)).hexdigest()[:8] + "checked" * CHECKS_BOUNDS

_SIMD = {"reassoc", "contract", "nsz", "nnan"}
_NO_CACHE = "no folder can hold the compiled solvers, so each start is slow; set NUMBA_CACHE_DIR"


def entry(function: Function) -> Function:
    """A function that Python calls. It is cached together with all that it calls."""
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **OPTIONS)(function))
    except RuntimeError:
        warnings.warn(_NO_CACHE, RuntimeWarning, stacklevel=1)
        return cast(Function, numba.njit(nogil=True, **OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compiled into its callers, with exact IEEE arithmetic. From Python it runs uncompiled."""
    return _register(function, inline=True, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """A routine whose sums and maxima use SIMD. No loop in it may end on a test for NaN."""
    return _register(function, inline=False, fastmath=_SIMD)


def routine(function: Function) -> Function:
    """A kernel that is too large to be copied into each of its callers."""
    return _register(function, inline=False, fastmath=False)


def _register(function: Function, *, inline: bool, fastmath: set[str] | bool) -> Function:
    register_callee(function, _DIGEST, inline=inline, fastmath=fastmath)
    return function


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


@entry
def now() -> float:
    """Seconds on a monotonic clock."""
    return float(_clock_gettime())
