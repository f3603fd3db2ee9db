"""The one module that uses Numba's private interfaces.

pyproject.toml caps Numba at the last release that these were tested on, and
test/solvers/test_numba_internals.py says which of them a newer one has broken.
"""

import pickle
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, serialize, types
from numba.core.compiler import Compiler, CompileResult
from numba.core.types.containers import BaseTuple, Tuple, UniTuple
from numba.core.types.misc import VarArg, unliteral
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

__all__ = [
    "CHECKS_BOUNDS",
    "ENTRY_MARK",
    "OPTIONS",
    "BaseTuple",
    "StructType",
    "Tuple",
    "UniTuple",
    "cgutils",
    "from_bytes",
    "register_callee",
    "set_cache",
    "to_bytes",
    "type_struct",
    "types",
]

CHECKS_BOUNDS = bool(numba.config.BOUNDSCHECK)
# Without its runtime Numba counts no references, which would cost more than a short loop.
OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
ENTRY_MARK = "_symmpc_entry"
"""Ends the name of every function that Python calls."""


def set_cache(dispatcher: Any, cache: Any) -> None:
    """`cache` has `load_overload` and `save_overload`."""
    dispatcher._cache = cache


def to_bytes(compiled: Any) -> bytes:
    # The annotation is a listing with the paths of the machine that compiled it.
    return bytes(serialize.dumps(compiled._replace(type_annotation="")._reduce()))


def from_bytes(code: bytes, target: Any) -> Any:
    target.refresh()
    return CompileResult._rebuild(target, *pickle.loads(code))


def register_callee(
    function: Callable[..., Any], *, inline: bool, fastmath: set[str] | bool
) -> None:
    """Numba's own ways compile a callee again for each constant argument or kind of caller."""
    compiler = numba.njit(
        no_cpython_wrapper=True,
        forceinline=inline,
        fastmath=fastmath,
        pipeline_class=_CalleeCompiler,
        **OPTIONS,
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
        if ENTRY_MARK in context.active_code_library.name:
            _keep_callees_private(context.active_code_library)
        callee = context.declare_function(builder.module, compiled.fndesc)
        status, result = context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, arguments,
            attrs=() if inline else ("noinline",),
        )  # fmt: skip
        # With NumPy's error model, only a check of bounds can make a kernel raise.
        if CHECKS_BOUNDS:
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
        return result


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


def type_struct(struct: Any, members: tuple[tuple[str, Any, int], ...]) -> None:
    """Tell Numba of an object whose `address` is that of a block of words.

    Each member has a name, a Numba type and the index of its first word.
    """
    vars(struct)["_numba_type_"] = StructType(type(struct).__name__, members)


class StructType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Any, int], ...]) -> None:
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.members

    def member(self, name: str) -> tuple[Any, int]:
        return next(((kind, at) for known, kind, at in self.members if known == name), (None, 0))


register_model(StructType)(models.OpaqueModel)


@unbox(StructType)
def _unbox(_kind: Any, struct: Any, call: Any) -> Any:
    builder, name = call.builder, call.context.insert_const_string(call.builder.module, "address")
    # Python would make and hash the name in every call.
    interned = cgutils.add_global_variable(builder.module, call.pyapi.pyobj, "address_name")
    interned.linkage, interned.initializer = "internal", call.pyapi.get_null_object()
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(interned))):
        kind = ir.FunctionType(call.pyapi.pyobj, [call.pyapi.cstring])
        intern = cgutils.get_or_insert_function(builder.module, kind, "PyUnicode_InternFromString")
        builder.store(builder.call(intern, [name]), interned)
    address = call.pyapi.object_getattr(struct, builder.load(interned))
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _MemberTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.member(name)[0]


@lower_getattr_generic(StructType)
def _member(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    kind, start = struct.member(name)
    words = builder.bitcast(pointer, cgutils.intp_t.as_pointer())

    def word(index: int) -> Any:
        value = builder.load(builder.gep(words, [cgutils.intp_t(start + index)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if kind == types.float64:
        return builder.load(_float_at(builder, pointer, start))
    if isinstance(kind, StructType):
        return builder.inttoptr(word(0), cgutils.voidptr_t)
    if not isinstance(kind, types.Array):
        return word(0)
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array,
        data=builder.inttoptr(word(0), array.data.type),
        shape=[word(1 + axis) for axis in range(kind.ndim)],
        strides=[word(1 + kind.ndim + axis) for axis in range(kind.ndim)],
        itemsize=context.get_abi_sizeof(context.get_data_type(kind.dtype)),
        meminfo=None,
    )
    return array._getvalue()


@lower_setattr_generic(StructType)
def _set_member(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, start = signature.args[0].member(name)
    if kind != types.float64:
        raise TypeError(f"{name} is no Float, so a kernel cannot set it")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    builder.store(value, _float_at(builder, arguments[0], start))


def _float_at(builder: Any, block: Any, index: int) -> Any:
    numbers = builder.bitcast(block, ir.DoubleType().as_pointer())
    return builder.gep(numbers, [cgutils.intp_t(index)])
