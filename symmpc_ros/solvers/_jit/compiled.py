"""How hot loops are compiled: cached, without the GIL, and without allocation."""

import time
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from symmpc_ros.solvers._jit.entry_cache import EntryCache
from symmpc_ros.solvers._jit.numba_internals import (
    ENTRY_MARK,
    OPTIONS,
    cgutils,
    register_callee,
    set_cache,
    types,
)

Function = TypeVar("Function", bound=Callable[..., Any])

ENTRIES: dict[str, Any] = {}
"""Numba's dispatchers, by their full names."""

_SIMD = {"reassoc", "contract", "nsz", "nnan"}


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache its machine code on disk.

    Use it as a decorator. The compiled function releases the GIL and cannot allocate arrays, so
    pass it every buffer that it needs.

    Args:
        function: A function that Numba can compile. It may call kernels and routines.
    """
    function.__qualname__ += ENTRY_MARK
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    if dispatcher is not function:  # As it is with NUMBA_DISABLE_JIT.
        set_cache(dispatcher, EntryCache(function))
        ENTRIES[f"{function.__module__}.{function.__name__}"] = dispatcher
    return cast(Function, dispatcher)


def direct(function: Function, *examples: Any) -> Function:
    """An entry without the search for its arguments' types, which takes a microsecond for a struct.

    Nothing checks them then. They must be of the examples' types.
    """
    name = f"{function.__module__}.{function.__name__}"
    return cast(Function, _bind(name, tuple(map(numba.typeof, examples))))


class _Direct(partial[Any]):
    """Machine code cannot be pickled, but how to find it can."""

    found_by: tuple[str, tuple[Any, ...]]

    def __reduce__(self) -> tuple[Any, ...]:
        return _bind, self.found_by


@cache
def _bind(name: str, kinds: tuple[Any, ...]) -> _Direct:
    import_module(name.rpartition(".")[0])
    call = _Direct(ENTRIES[name].compile(kinds))
    call.found_by = name, kinds
    return call


def kernel(function: Function) -> Function:
    """Mark a small function to be inlined into the compiled functions that call it.

    Use it as a decorator. Its arithmetic is exact IEEE. Called from Python, it runs uncompiled.

    Args:
        function: A function that Numba can compile, and that allocates no arrays.
    """
    return _register(function, inline=True, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """A routine whose sums and maxima use SIMD. No loop in it may end on a test for NaN."""
    return _register(function, inline=False, fastmath=_SIMD)


def routine(function: Function) -> Function:
    """Mark a function as `kernel` does, but without inlining, which suits a large one.

    Args:
        function: A function that Numba can compile, and that allocates no arrays.
    """
    return _register(function, inline=False, fastmath=False)


def _register(function: Function, *, inline: bool, fastmath: set[str] | bool) -> Function:
    register_callee(function, inline=inline, fastmath=fastmath)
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
