"""Compile the entries that `entries.json` lists, before anyone waits for them.

The build runs this module, which fills `store.SHIPPED` for its own CPU and for any other.
"""

import importlib
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from symmpc_ros.core.cache_folder import user_cache
from symmpc_ros.solvers._jit import store
from symmpc_ros.solvers._jit.compiled import ENTRIES
from symmpc_ros.solvers._jit.entry_cache import PORTABLE_CPU, EntryCache
from symmpc_ros.solvers._jit.signatures import describe, rebuild

LIST = Path(__file__).with_name("entries.json")
_MOST_WORKERS = 4  # For each kind of CPU. One takes up to a gigabyte.


def entries_in_use() -> dict[str, Any]:
    """What this process has called so far, in the form of `entries.json`."""
    named: dict[str, Any] = {}
    calls = {
        name: sorted(([describe(kind, named) for kind in s] for s in entry.signatures), key=repr)
        for name, entry in sorted(ENTRIES.items())
        if entry.signatures
    }
    return {"entries": calls, "types": dict(sorted(named.items()))}


def compile_listed(*, shipping: bool) -> bool:
    """For this CPU, and if they are to be shipped for any too. Returns whether all compiled."""
    machines = [{}, {"NUMBA_CPU_NAME": PORTABLE_CPU, "NUMBA_CPU_FEATURES": ""}][: 1 + shipping]
    workers = min(max((os.cpu_count() or 1) // len(machines), 1), _MOST_WORKERS)
    # A build's own folder is new each time, and the next build may want the same code.
    defaults = {"NUMBA_CACHE_DIR": str(user_cache("kernels"))} if shipping else {}

    def run(job: tuple[dict[str, str], int]) -> bool:
        call = f"from {__spec__.name} import work; work({job[1]}, {workers}, {shipping})"
        environment = defaults | dict(os.environ) | job[0]
        return not subprocess.run([sys.executable, "-c", call], env=environment).returncode

    jobs = [(machine, worker) for machine in machines for worker in range(workers)]
    with ThreadPoolExecutor(len(jobs)) as threads:
        return all(list(threads.map(run, jobs)))


def work(worker: int, workers: int, shipping: bool) -> None:
    """One process's share. An entry that fails does not keep the others from being compiled."""
    listed, failures = json.loads(LIST.read_text()), []
    EntryCache.takes_portable = False
    for name, signatures in list(listed["entries"].items())[worker::workers]:
        try:
            importlib.import_module(name.rpartition(".")[0])
            for signature in signatures:
                arguments = tuple(rebuild(kind, listed["types"]) for kind in signature)
                _compile(ENTRIES[name], arguments, shipping)
        except Exception as error:
            failures.append(f"{name} was not compiled: {error!r}")
    sys.exit("\n".join(failures) or None)


def _compile(entry: Any, arguments: tuple[Any, ...], shipping: bool) -> None:
    entry.compile(arguments)
    if shipping:
        name = EntryCache(entry.py_func).name(arguments, entry.targetctx.codegen().magic_tuple())
        store.write(store.SHIPPED / name, next(store.read(name)))


if __name__ == "__main__":
    shutil.rmtree(store.SHIPPED, ignore_errors=True)
    sys.exit(not compile_listed(shipping=True))
