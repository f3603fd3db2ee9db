"""`symmpc doctor`: is this machine ready?"""

import ctypes
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from symmpc_ros.core.errors import SetupError, describe
from symmpc_ros.realtime.native import library
from symmpc_ros.realtime.privileges import request_privileges
from symmpc_ros.realtime.timing import milliseconds, timer_lateness
from symmpc_ros.runs.isolation import PrivateDomain, require_confinable

_LOOPBACK_TIMEOUT = 10.0


def examine() -> dict[str, Any]:
    """`ok` needs ROS and the kernels. Permissions and jitter are for the reader to judge."""
    ros_works, ros = _attempt(_check_ros)
    kernels_work, kernels = _attempt(_check_kernels)
    # On a thread that then ends, so that its priority goes with it.
    with ThreadPoolExecutor(1) as thread:
        permissions = thread.submit(_check_permissions).result()
    return {
        "ok": ros_works and kernels_work,
        "ros": ros,
        "kernels": kernels,
        "native_tick": _check_native_tick(),
        **permissions,
        "timer_lateness_ms": milliseconds(timer_lateness(period=1e-3, count=2000)),
    }


def _attempt(check: Callable[[], str]) -> tuple[bool, str]:
    try:
        return True, check()
    except ImportError as error:
        return False, f"FAILED: {error}; install with the [ros] extra, or source your ROS workspace"
    except Exception as error:
        return False, f"FAILED: {describe(error)}"


def _check_ros() -> str:
    import rclpy

    from symmpc_ros.control.registry import JOBS
    from symmpc_ros.msg import Signal
    from symmpc_ros.nodes.catalogue import spec_of
    from symmpc_ros.realtime.middleware import middleware_in_use, start_ros

    for job in (job for job in JOBS.values() if not job.source):
        spec_of(job)
    domain = PrivateDomain()
    os.environ.update(domain.variables)
    require_confinable(middleware := middleware_in_use())
    start_ros()
    try:
        node, heard = rclpy.create_node("symmpc_doctor"), list[Signal]()
        node.create_subscription(Signal, "~/probe", heard.append, 1)
        publisher = node.create_publisher(Signal, "~/probe", 1)
        give_up = time.monotonic() + _LOOPBACK_TIMEOUT
        while not heard:
            if time.monotonic() > give_up:
                raise SetupError("a published message never arrived; is the loopback interface up?")
            publisher.publish(Signal(name="probe"))
            rclpy.spin_once(node, timeout_sec=0.1)
        return f"a message of this package went through {middleware}"
    finally:
        rclpy.shutdown()
        domain.release()


def _check_kernels() -> str:
    import numba

    from symmpc_ros.apps.battery import BalancingSolver

    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        raise SetupError("NUMBA_DISABLE_JIT is set, so nothing is compiled")
    started = time.monotonic()
    solver = BalancingSolver(cells=2)
    loading = time.monotonic() - started
    # Two cells far apart share the whole budget.
    first = solver.solve([0.3, 0.7]).inputs[0]
    if not abs(first - [0.5, -0.5]).max() < 1e-5:
        raise SetupError(f"a known problem gave {first}, and not [0.5, -0.5]")
    return f"Numba {numba.__version__} solves a known problem; ready in {loading:.1f} s"


def _check_native_tick() -> str:
    try:
        library.load()
    except SetupError as error:
        return f"not in use, as {error}"
    return "built"


def _check_permissions() -> dict[str, str]:
    thread = threading.get_native_id()
    refusals = {
        "sched_fifo": request_privileges(thread, priority=50),
        "lock_memory": request_privileges(thread, lock_memory=True),
    }
    ctypes.CDLL(None).munlockall()
    return {name: f"refused: {why[0]}" if why else "allowed" for name, why in refusals.items()}
