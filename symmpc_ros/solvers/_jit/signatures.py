"""The types of an entry's arguments as text, so that the build can compile it with no problem."""

import hashlib
from typing import Any

import numba
import numpy as np

from symmpc_ros.solvers._jit.numba_internals import BaseTuple, StructType, Tuple, types


def describe(kind: Any, named: dict[str, Any]) -> Any:
    """Plain data for a Numba type. Structs and records, which recur, go into `named`."""
    if isinstance(kind, types.Array):
        element = describe(kind.dtype, named)
        return f"{element}[{kind.ndim}{kind.layout}]" + " read-only" * (not kind.mutable)
    if isinstance(kind, BaseTuple):
        return [describe(member, named) for member in kind]
    if isinstance(kind, StructType):
        name = kind.name
        content: Any = {field: [describe(own, named), at] for field, own, at in kind.members}
    elif isinstance(kind, types.Record):
        fields = (kind.dtype.fields or {}).items()
        name, content = "Record", [[field, own.str, at] for field, (own, at, *_) in fields]
        content.append([kind.size, kind.aligned])
    else:
        return str(kind)
    label = f"{name}-{hashlib.sha256(repr(content).encode()).hexdigest()[:8]}"
    named[label] = content
    return label


def rebuild(description: Any, named: dict[str, Any]) -> Any:
    if isinstance(description, list):
        return Tuple([rebuild(member, named) for member in description])
    element, _, shape = description.partition("[")
    if shape:
        dimensions, order, frozen = int(shape[0]), shape[1], shape.endswith("read-only")
        return types.Array(rebuild(element, named), dimensions, order, readonly=frozen)
    content = named.get(description)
    if isinstance(content, dict):
        members = tuple((field, rebuild(own, named), at) for field, (own, at) in content.items())
        return StructType(description.partition("-")[0], members)
    if content is None:
        return numba.from_dtype(np.dtype(description))
    *fields, (size, aligned) = content
    parts = zip(("names", "formats", "offsets"), zip(*fields, strict=True), strict=True)
    layout: Any = dict(parts) | {"itemsize": size}
    return numba.from_dtype(np.dtype(layout, align=aligned))
