"""The functions of native/api.cpp."""

import ctypes
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import symmpc_ros
from symmpc_ros.control.settings import to_nanoseconds
from symmpc_ros.core.errors import SetupError

SWITCH = "SYMMPC_PYTHON_TICK"
_FILE = "realtime/native/libsymmpc_tick.so"
_INT, _POINTER, _BYTES = ctypes.c_int64, ctypes.c_void_p, ctypes.c_char_p
# A call that returns at once keeps the GIL, as getting it back can take a switch interval.
_QUICK: dict[str, tuple[Any, ...]] = {
    "offer": (ctypes.c_int, _POINTER, _BYTES, _INT),
    "state": (None, _POINTER, _POINTER),
    "sequence": (_INT, _POINTER),
    "sim_time": (_INT, _POINTER),
    "fallbacks": (_INT, _POINTER, _INT, _INT, _POINTER),
    "wake": (None, _POINTER),
    "stop": (None, _POINTER),
    "watch": (None, _POINTER, _INT, _INT, _INT),
}
_WAITING: dict[str, tuple[Any, ...]] = {
    "create": (_POINTER, _BYTES, _INT, _BYTES, _INT),
    "destroy": (None, _POINTER),
    "wait": (None, _POINTER, _INT, _INT, _INT, _INT),
    "flush": (None, _POINTER, _INT),
    "unwatch": (None,),
}


def load() -> Any:
    """The functions as attributes. Raises `SetupError` with the reason that there are none."""
    if os.environ.get(SWITCH):
        raise SetupError(f"{SWITCH} is set")
    # A checkout that is imported in place has it where it has its messages: in the install.
    paths = [Path(folder, _FILE) for folder in symmpc_ros.__path__]
    try:
        return _Library.at(next(filter(Path.exists, paths), paths[0]))
    except (OSError, AttributeError) as error:
        raise SetupError(f"its library cannot be loaded ({error})") from None


class _Library:
    @staticmethod
    @cache
    def at(path: Path) -> "_Library":
        library = _Library()
        for loader, functions in ((ctypes.PyDLL, _QUICK), (ctypes.CDLL, _WAITING)):
            loaded = loader(str(path))
            for name, (result, *arguments) in functions.items():
                function = getattr(loaded, f"symmpc_{name}")
                function.restype, function.argtypes = result, arguments
                setattr(library, name, function)
        return library


@contextmanager
def ending_natively(signals: Sequence[int], grace: float, patience: float) -> Iterator[None]:
    """`grace` seconds after one of these signals, each tick thread that still runs sends the safe
    command and stops. After `patience` seconds the process exits. Neither needs the GIL."""
    try:
        library = load()
    except SetupError:
        yield
        return
    numbers = (ctypes.c_int * len(signals))(*signals)
    library.watch(numbers, len(signals), to_nanoseconds(grace), to_nanoseconds(patience))
    try:
        yield
    finally:
        library.unwatch()
