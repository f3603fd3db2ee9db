"""What the operating system can do for a tick, if it is allowed to."""

import ctypes
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_MCL_CURRENT_AND_FUTURE = 3


def request_privileges(
    thread_id: int, *, priority: int = 0, cpus: Iterable[int] = (), lock_memory: bool = False
) -> list[str]:
    """Ask for what is given. Returns a line for each refusal, with its remedy."""
    refusals = []
    if priority:
        try:
            os.sched_setscheduler(thread_id, os.SCHED_FIFO, os.sched_param(priority))
        except OSError as error:
            refusals.append(f"SCHED_FIFO {priority}: {error.strerror} (raise `ulimit -r`)")
    if wanted := set(cpus):
        try:
            for thread in Path("/proc/self/task").iterdir():
                with suppress(ProcessLookupError):
                    os.sched_setaffinity(int(thread.name), wanted)
        except OSError as error:
            refusals.append(
                f"CPUs {sorted(wanted)}: {error.strerror} (choose from "
                f"{sorted(os.sched_getaffinity(0))})"
            )
    if lock_memory and ctypes.CDLL(None, use_errno=True).mlockall(_MCL_CURRENT_AND_FUTURE):
        refusals.append(f"locked memory: {os.strerror(ctypes.get_errno())} (raise `ulimit -l`)")
    return refusals
