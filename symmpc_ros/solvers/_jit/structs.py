"""Groups of arrays and numbers that kernels take by reference.

Numba passes a tuple of arrays by value, which makes calls slow and compiling far slower, and its
own `StructRef` needs the reference counting that kernels do without.
"""

from dataclasses import FrozenInstanceError, dataclass, fields
from functools import cache
from typing import Any, ClassVar

import numba
import numpy as np
from numba.extending import intrinsic

from symmpc_ros.solvers._jit.numba_internals import cgutils, type_struct, types


class Float:
    """A number in a `Struct` that both Python and compiled code can read and set.

    Declare it as a class attribute with no annotation, as in `cost = Float(inf)`.

    Args:
        first: The value that it has in a new struct.
    """

    def __init__(self, first: float = 0.0) -> None:
        self.first = first

    def __set_name__(self, owner: type["Struct"], name: str) -> None:
        self._index = len(owner.FLOATS)
        owner.FLOATS = {**owner.FLOATS, name: self}

    def __get__(self, struct: Any, _owner: type | None = None) -> float:
        return self.first if struct is None else struct._floats[self._index]

    def __set__(self, struct: Any, value: float) -> None:
        struct._floats[self._index] = float(value)


@cache
def _array_type(dtype: np.dtype[Any], dimensions: int) -> Any:
    """Making one takes longer than all else that a new struct needs."""
    return types.Array(numba.from_dtype(dtype), dimensions, "C")


@dataclass(eq=False)
class Struct:
    """The base of a dataclass that compiled functions take by reference.

    Its fields may be integers, C-contiguous arrays and other structs. Compiled code holds their
    addresses, so a field cannot be assigned again. An array's entries and a `Float` can change.
    """

    FLOATS: ClassVar[dict[str, Float]] = {}

    def __post_init__(self) -> None:
        words = [0] * len(self.FLOATS)
        members: list[Any] = [(name, types.float64, at) for at, name in enumerate(self.FLOATS)]
        kind: Any
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                assert value.flags.c_contiguous, field.name
                kind = _array_type(value.dtype, value.ndim)
                content = [value.ctypes.data, *value.shape, *value.strides]
            elif isinstance(value, Struct):
                kind, content = numba.typeof(value), [vars(value)["address"]]
            else:
                kind, content = types.intp, [value]
            members.append((field.name, kind, len(words)))
            words += content
        block = np.array(words, np.intp)
        block.view(float)[: len(self.FLOATS)] = [number.first for number in self.FLOATS.values()]
        vars(self).update(_floats=block.view(float).data, address=block.ctypes.data)
        type_struct(self, tuple(members))

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self.FLOATS and "address" in vars(self):
            raise FrozenInstanceError(f"{name} is no Float, so it cannot be set")
        object.__setattr__(self, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy must not keep the original's addresses."""
        floats = {name: getattr(self, name) for name in self.FLOATS}
        return type(self), tuple(getattr(self, f.name) for f in fields(self)), (None, floats)


@intrinsic
def struct_at(_typing_context: Any, like: Any, _address: Any) -> Any:
    """In a kernel: the struct at an address, which must be of the same kind as `like`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[1], cgutils.voidptr_t)

    return like(like, types.intp), generate
