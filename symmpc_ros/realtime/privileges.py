"""What the operating system can do for a tick, if it is allowed to."""

import ctypes
import os
import platform
import struct
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_MCL_CURRENT_AND_FUTURE = 3
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_PR_SET_TIMERSLACK = 29
_SHORT_SLICE_NS = 100_000


def wake_promptly(thread_id: int = 0) -> None:
    """What a thread, by default the calling one, may ask of Linux without privilege.

    That is exact timers, which each thread has to ask for itself, and a short slice. From Linux
    6.12 on, a thread with a short slice preempts ordinary work when it wakes, where it would
    otherwise wait some milliseconds.
    """
    if sys.platform != "linux":
        return
    if not thread_id:
        ctypes.CDLL(None).prctl(_PR_SET_TIMERSLACK, ctypes.c_ulong(1))
    call = _SCHED_SETATTR.get(platform.machine())
    if call and os.sched_getscheduler(thread_id) == os.SCHED_OTHER:
        nice = os.getpriority(os.PRIO_PROCESS, thread_id)
        attributes = struct.pack("IIQiIQQQ", 48, os.SCHED_OTHER, 0, nice, 0, _SHORT_SLICE_NS, 0, 0)
        ctypes.CDLL(None).syscall(call, thread_id, attributes, 0)


def set_priority(thread_id: int, priority: int) -> None:
    """SCHED_FIFO, or normal scheduling for 0."""
    policy = os.SCHED_FIFO if priority else os.SCHED_OTHER
    os.sched_setscheduler(thread_id, policy, os.sched_param(priority))


def middleware_threads() -> list[int]:
    """Those of this process that Fast DDS has made."""
    threads = []
    for path in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):
            if path.read_bytes().startswith(b"dds."):
                threads.append(int(path.parent.name))
    return threads


def request_privileges(
    thread_id: int, *, priority: int = 0, cpus: Iterable[int] = (), lock_memory: bool = False
) -> list[str]:
    """Ask for what is given. Returns a line for each refusal, with its remedy."""
    refusals = []
    if priority:
        try:
            set_priority(thread_id, priority)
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
