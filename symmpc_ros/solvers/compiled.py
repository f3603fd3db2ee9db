"""How hot loops are compiled: cached, without the GIL, and without allocation."""

import hashlib
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.compiler import Compiler
from numba.core.types.misc import VarArg, unliteral
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's cache watches a kernel's own file, but not the files of the kernels that it calls.
# A digest of all of them in each kernel's name keeps an upgrade from running old code.
_SOURCES = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_MARKS = (b"solvers.compiled import", b"numba", b"Compiled into kernels")
_COMPILED = (text for text in _SOURCES if any(mark in text for mark in _MARKS))
# Nor does the cache know whether its code was compiled with NUMBA_BOUNDSCHECK.
_CHECKS_BOUNDS = bool(numba.config.BOUNDSCHECK)
_DIGEST = hashlib.sha256(b"".join(_COMPILED)).hexdigest()[:8] + "checked" * _CHECKS_BOUNDS


# Without its runtime Numba counts no references, which would cost more than a short loop.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_SIMD = {"reassoc", "contract", "nsz", "nnan"}
_NO_CACHE = "no folder can hold the compiled solvers, so each start is slow; set NUMBA_CACHE_DIR"


def entry(function: Function) -> Function:
    """A function that Python calls. It is cached together with all that it calls."""
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:
        warnings.warn(_NO_CACHE, RuntimeWarning, stacklevel=1)
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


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
    """Numba's own ways compile a callee again for each constant argument or kind of caller."""
    compiler = numba.njit(
        no_cpython_wrapper=True,
        forceinline=inline,
        fastmath=fastmath,
        pipeline_class=_CalleeCompiler,
        **_OPTIONS,
    )
    dispatcher: Any = compiler(function)
    overloads: dict[tuple[Any, ...], Any] = {}

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], _keywords: Any) -> Any:
            plain = tuple(map(unliteral, arguments))
            if plain not in overloads:
                overloads[plain] = dispatcher._compiler.compile(plain, None)
            return overloads[plain].signature

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        compiled = overloads[signature.args]
        context.add_linking_libs([compiled.library])
        if _DIGEST in context.active_code_library.name:
            _keep_callees_private(context.active_code_library)
        callee = context.declare_function(builder.module, compiled.fndesc)
        status, result = context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, arguments,
            attrs=() if inline else ("noinline",),
        )  # fmt: skip
        # With NumPy's error model, only a check of bounds can make a kernel raise.
        if _CHECKS_BOUNDS:
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
        return result

    return function


class _CalleeCompiler(Compiler):
    """Stops short of machine code, which only an entry needs.

    Numba would optimise and assemble each callee again in every caller above it.
    """

    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        library = target.codegen().create_library("callee")
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        super().__init__(typing, target, library, *rest)
        self.state.flags.no_compile = True


def _keep_callees_private(library: Any) -> None:
    """Make an entry call its own copies of the routines.

    It might otherwise call those of whichever entry was loaded first. They may round differently,
    and a replay would not be exact.
    """

    def optimise() -> None:
        for function in library._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        type(library)._optimize_final_module(library)

    library._optimize_final_module = optimise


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
