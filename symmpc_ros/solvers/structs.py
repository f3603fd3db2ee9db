"""Groups of arrays and integers that kernels take by reference.

Numba passes a tuple of arrays by value, which makes calls slow and compiling far slower, and its
own `StructRef` needs the reference counting that kernels do without.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)


@dataclass(frozen=True, eq=False)
class Struct:
    """The base of a frozen dataclass whose fields are integers, contiguous arrays and structs."""

    def __post_init__(self) -> None:
        words: list[int] = []
        members = []
        kind: Any
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                assert value.flags.c_contiguous, field.name
                kind = types.Array(numba.from_dtype(value.dtype), value.ndim, "C")
                content = [value.ctypes.data, *value.shape, *value.strides]
            elif isinstance(value, Struct):
                kind, content = numba.typeof(value), [vars(value)["address"]]
            else:
                kind, content = types.intp, [value]
            members.append((field.name, kind, len(words)))
            words += content
        block = np.array(words, np.intp)
        layout = _StructType(type(self).__name__, tuple(members))
        vars(self).update(_block=block, address=block.ctypes.data, _numba_type_=layout)

    def __reduce__(self) -> tuple[Callable[..., "Struct"], tuple[Any, ...]]:
        """A copy must not keep the original's addresses."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


class _StructType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Any, int], ...]) -> None:
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.members

    def member(self, name: str) -> tuple[Any, int]:
        return next(((kind, at) for known, kind, at in self.members if known == name), (None, 0))


register_model(_StructType)(models.OpaqueModel)


@unbox(_StructType)
def _unbox(_kind: Any, struct: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(struct, "address")
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return NativeValue(pointer)


@intrinsic
def struct_at(_typing_context: Any, like: Any, _address: Any) -> Any:
    """In a kernel: the struct at an address, which must be of the same kind as `like`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[1], cgutils.voidptr_t)

    return like(like, types.intp), generate


@infer_getattr
class _MemberTypes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        return struct.member(name)[0]


@lower_getattr_generic(_StructType)
def _member(context: Any, builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    kind, start = struct.member(name)
    words = builder.bitcast(pointer, cgutils.intp_t.as_pointer())

    def word(index: int) -> Any:
        value = builder.load(builder.gep(words, [cgutils.intp_t(start + index)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, _StructType):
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
