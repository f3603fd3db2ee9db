"""What Numba asks before it compiles an entry, and tells afterwards."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from symmpc_ros.solvers._jit import store
from symmpc_ros.solvers._jit.numba_internals import CHECKS_BOUNDS, from_bytes, to_bytes
from symmpc_ros.solvers._jit.signatures import describe
from symmpc_ros.solvers._jit.sources import digest_of

PORTABLE_CPU = "generic"
_TOOLS = "-".join(
    [
        sys.implementation.cache_tag,
        f"numba{numba.__version__}",
        f"llvmlite{llvmlite.__version__}",
        f"numpy{np.__version__.partition('.')[0]}",
        *["checked"] * CHECKS_BOUNDS,
    ]
)


class EntryCache:
    """Numba's own watches a kernel's file but not its callees', and cannot be moved or shipped."""

    takes_portable = True

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._file = Path(function.__code__.co_filename)
        self.cache_path = os.fspath(store.SHIPPED)

    def name(self, arguments: tuple[Any, ...], machine: tuple[str, str, str]) -> Path:
        """`machine` is LLVM's triple, its name for the CPU, and the CPU's features."""
        described = repr([describe(kind, {}) for kind in arguments]) + digest_of(self._file)
        return Path(_folder(machine), f"{self._name}-{_short(described)}")

    def load_overload(self, arguments: tuple[Any, ...], target: Any) -> Any:
        own = target.codegen().magic_tuple()
        for machine in [own, (own[0], PORTABLE_CPU, "")][: 1 + self.takes_portable]:
            for code in store.read(self.name(arguments, machine)):
                if machine != own:
                    store.warn_once(
                        "the solvers were built on another kind of CPU, so their slower portable "
                        "code runs; `symmpc compile` builds them for this one"
                    )
                return from_bytes(code, target)
        return None

    def save_overload(self, arguments: tuple[Any, ...], compiled: Any) -> None:
        store.keep(self.name(arguments, compiled.codegen.magic_tuple()), to_bytes(compiled))


@cache
def _folder(machine: tuple[str, str, str]) -> str:
    return f"{_TOOLS}-{machine[1]}-{_short(repr(machine))[:8]}"


def _short(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
