"""CasADi functions as code that kernels can call, for all stages at once."""

import ctypes
import hashlib
import os
import platform
import shlex
import subprocess
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from symmpc_ros.core.cache_folder import user_cache
from symmpc_ros.core.checks import Array
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.solvers._jit.compiled import entry, kernel
from symmpc_ros.solvers._jit.store import warn_once
from symmpc_ros.solvers._jit.vectors import address, call_at

# No contraction and no -march, so that a bag replays alike on another machine.
_FLAGS = ("-O2", "-fPIC", "-shared", "-fno-math-errno", "-ffp-contract=off")
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * 5)
_LOOP = """
void {name}_rows(const double* in, ptrdiff_t in_step, double* out, ptrdiff_t out_step,
                 ptrdiff_t n) {{
  const double* arg[{arguments}]; double* res[{results}]; casadi_int iw[{integers}];
  double* w = malloc({reals} * sizeof(double));
  for (ptrdiff_t k = 0; k < n; ++k) {{
    arg[0] = in + k * in_step; res[0] = out + k * out_step;
    if (!w || {name}(arg, res, iw, w, 0)) out[k * out_step] = NAN;
  }}
  free(w);
}}
"""


class Library:
    """Each function takes one dense vector and gives one. The addresses live as long as this."""

    def __init__(self, functions: Sequence[Any], *, compiled: bool = True) -> None:
        self._entries: dict[str, Any] = {f.name(): _SIGNATURE(_Interpreter(f)) for f in functions}
        self.compiled = False
        try:
            if compiled and functions:
                library = ctypes.CDLL(str(_build(_source(functions))))
                self._entries = {f.name(): library[f"{f.name()}_rows"] for f in functions}
                self.compiled = True
        except (OSError, RuntimeError, subprocess.CalledProcessError) as error:
            cause = (getattr(error, "stderr", None) or str(error)).strip().splitlines()[-1]
            notice = f"the model runs interpreted, and far slower, as it was not compiled: {cause}"
            warnings.warn(notice, RuntimeWarning, stacklevel=5)

    def __getitem__(self, name: str) -> int:
        """0 if there is no such function."""
        found = self._entries.get(name)
        return 0 if found is None else ctypes.cast(found, ctypes.c_void_p).value or 0


def _source(functions: Sequence[Any]) -> str:
    generator = import_casadi().CodeGenerator("model")
    loops = ["\n#include <stddef.h>\n#include <stdlib.h>\n"]
    for f in functions:
        generator.add(f)
        sizes = {"arguments": f.sz_arg(), "results": f.sz_res(), "integers": f.sz_iw() + 1}
        loops.append(_LOOP.format(name=f.name(), reals=f.sz_w() + 1, **sizes))
    return str(generator.dump()) + "".join(loops)


def _build(source: str) -> Path:
    command = [*shlex.split(os.environ.get("CC") or "cc"), *_FLAGS]
    digest = hashlib.sha256(repr((source, command, platform.machine())).encode()).hexdigest()
    folder = _cache_folder()
    # Loading a damaged library can abort the process, so its name holds its checksum.
    for library in sorted(folder.glob(f"{digest[:32]}-*.so")):
        if library.stem.endswith(_checksum(library)):
            return library
        warn_once(f"compiled code in {folder} is damaged, and is not used")
        library.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as drafts:
        built = Path(drafts, "model.so")
        subprocess.run(
            [*command, "-x", "c", "-", "-o", built, "-lm"],
            input=source, text=True, capture_output=True, check=True,
        )  # fmt: skip
        # Whole or not at all, as another process may want it too.
        return built.replace(folder / f"{digest[:32]}-{_checksum(built)}.so")


def _checksum(library: Path) -> str:
    return hashlib.sha256(library.read_bytes()).hexdigest()[:16]


def _cache_folder() -> Path:
    folder = user_cache("models")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    return Path(tempfile.mkdtemp(prefix="symmpc_ros_"))


class _Interpreter:
    def __init__(self, function: Any) -> None:
        self._function, self._mapped = function, dict[int, Any]()

    def __call__(
        self, source: int, source_step: int, target: int, target_step: int, count: int
    ) -> None:
        given, results = (
            np.ctypeslib.as_array((ctypes.c_double * (count * step)).from_address(start)).reshape(
                count, step
            )
            for start, step in ((source, source_step), (target, target_step))
        )
        if count not in self._mapped:
            self._mapped[count] = self._function.map(count)
        try:
            results[:, : self._function.numel_out(0)] = self._mapped[count](given.T).full().T
        except RuntimeError:
            results[:] = np.nan


@kernel
def evaluate(code: int, given: Array, results: Array) -> None:
    """A row of results from each row that is given. Both are contiguous."""
    call_at(code, address(given), given.shape[1], address(results), results.shape[1], len(given))


def evaluate_rows(code: int, given: Array, width: int) -> Array:
    results = np.zeros((len(given), width))
    _evaluate(code, np.ascontiguousarray(given), results)
    return results


@entry
def _evaluate(code: int, given: Array, results: Array) -> None:
    evaluate(code, given, results)
