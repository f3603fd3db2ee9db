"""SIMD registers as values in kernels, for loops that are too short for LLVM's own vectoriser.

A pack holds four doubles, or a multiple of that. It takes +, − and · with packs and with numbers.
An array's entries are counted through all its axes.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from symmpc_ros.solvers._jit.compiled import kernel
from symmpc_ros.solvers._jit.numba_internals import CHECKS_BOUNDS, cgutils, types

LANES = 4
Pack = Any


@kernel
def padded(count: int) -> int:
    return (count + LANES - 1) & -LANES


_REGISTER = ir.VectorType(ir.DoubleType(), LANES)


class _PackType(types.Type):
    """An array of registers. LLVM would widen a vector of twelve lanes to sixteen."""

    def __init__(self, lanes: int) -> None:
        self.registers = ir.ArrayType(_REGISTER, lanes // LANES)
        super().__init__(f"Pack{lanes}")


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _PackType) -> None:
        super().__init__(manager, kind, kind.registers)


def _lanes(builder: Any, register: Any, chosen: Any) -> Any:
    places = ir.Constant(ir.VectorType(cgutils.int32_t, len(chosen)), list(chosen))
    return builder.shuffle_vector(register, register, places)


def _registers(builder: Any, kind: _PackType, value: Any) -> list[Any]:
    """A number fills every lane."""
    if isinstance(value.type, ir.ArrayType):
        return list(cgutils.unpack_tuple(builder, value))
    first = builder.insert_element(ir.Constant(_REGISTER, None), value, cgutils.int32_t(0))
    return [_lanes(builder, first, [0] * LANES)] * int(kind.registers.count)


def _entry(context: Any, builder: Any, of: Any, array: Any, index: Any, count: int) -> Any:
    entries = context.make_array(of)(context, builder, array)
    for lane in (0, count - 1) if CHECKS_BOUNDS else ():
        cgutils.do_boundscheck(
            context, builder, builder.add(index, index.type(lane)), entries.nitems
        )
    return builder.gep(entries.data, [index], inbounds=True)


def _places(context: Any, builder: Any, kind: _PackType, *where: Any) -> list[Any]:
    count = kind.registers.count
    first = _entry(context, builder, *where, LANES * count)  # type: ignore[call-arg]
    first = builder.bitcast(first, _REGISTER.as_pointer())
    return [builder.gep(first, [cgutils.intp_t(i)], inbounds=True) for i in range(count)]


@intrinsic(prefer_literal=True)
def zeros(_typing_context: Any, lanes: Any) -> Any:
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    kind = _PackType(lanes.literal_value)
    return kind(lanes), lambda *_: ir.Constant(kind.registers, None)


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    places = _places(context, builder, signature.return_type, signature.args[0], *arguments[:2])
    return cgutils.pack_array(builder, [builder.load(place, align=8) for place in places])


@intrinsic
def load(_typing_context: Any, array: Any, _index: Any) -> Any:
    return _PackType(LANES)(array, types.intp), _load


@intrinsic
def load_like(_typing_context: Any, array: Any, _index: Any, like: Any) -> Any:
    return like(array, types.intp, like), _load


@intrinsic
def entry_at(_typing_context: Any, array: Any, _index: Any) -> Any:
    """One number, with none of Python's care for an index below zero."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_entry(context, builder, array, arguments[0], arguments[1], 1))

    return array.dtype(array, types.intp), generate


@intrinsic
def store(_typing_context: Any, array: Any, _index: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        places = _places(context, builder, pack, array, *arguments[:2])
        for register, place in zip(_registers(builder, pack, arguments[2]), places, strict=True):
            builder.store(register, place, align=8)

    return types.void(array, types.intp, pack), generate


def _define(function: Any, combine: Callable[[Any, Any, Any], Any]) -> None:
    @type_callable(function)
    def typing(_context: Any) -> Any:
        def typer(a: Any, b: Any) -> Any:
            packs = {kind for kind in (a, b) if kind != types.float64}
            kind = packs.pop() if len(packs) == 1 else None
            return kind if isinstance(kind, _PackType) else None

        return typer

    def generate(_context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(
            *(_registers(builder, signature.return_type, a) for a in arguments), strict=True
        )
        return cgutils.pack_array(builder, [combine(builder, *pair) for pair in pairs])

    for kinds in ((_PackType, _PackType), (_PackType, types.Float), (types.Float, _PackType)):
        lower_builtin(function, *kinds)(generate)


def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b, flags=["contract"])


def _higher(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def higher(a: Pack, b: Pack) -> Pack:
    """Lane by lane. It is `b` where either is NaN, as is `lower`."""


def lower(a: Pack, b: Pack) -> Pack:
    """Lane by lane."""


def above(a: Pack, b: Pack) -> Pack:
    """1 in the lanes where a > b, and 0 in the others."""


for _function in (operator.add, operator.iadd):
    _define(_function, _add)
for _function in (operator.sub, operator.isub):
    _define(_function, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(higher, _higher)
_define(lower, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(above, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), a.type))


@intrinsic
def magnitudes(_typing_context: Any, pack: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind, given = ir.FunctionType(_REGISTER, [_REGISTER]), _registers(builder, pack, *arguments)
        absolute = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{LANES}f64")
        return cgutils.pack_array(builder, [builder.call(absolute, [one]) for one in given])

    return pack(pack), generate


def _fold(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pack = reduce(partial(combine, builder), cgutils.unpack_tuple(builder, arguments[0]))
        while half := pack.type.count // 2:
            halves = (_lanes(builder, pack, range(at, at + half)) for at in (0, half))
            pack = combine(builder, *halves)
        return builder.extract_element(pack, cgutils.int32_t(0))

    return generate


@intrinsic
def total(_typing_context: Any, pack: Any) -> Any:
    return types.float64(pack), _fold(_add)


@intrinsic
def highest(_typing_context: Any, pack: Any) -> Any:
    return types.float64(pack), _fold(_higher)
