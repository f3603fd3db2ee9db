"""Timing figures."""

import threading
import time
from collections.abc import Sequence

import numpy as np


def milliseconds(seconds: Sequence[float]) -> dict[str, float | None]:
    """The median, the 99th percentile and the greatest of the finite values."""
    values = np.array(seconds, dtype=float)
    values = 1e3 * values[np.isfinite(values)]
    shares = {"p50": 50, "p99": 99, "max": 100}
    return {k: float(np.percentile(values, q)) if len(values) else None for k, q in shares.items()}


def timer_lateness(period: float, count: int) -> list[float]:
    """How late this thread wakes for each of `count` periods, sleeping as the tick thread does."""
    never, start, lateness = threading.Event(), time.monotonic(), []
    for index in range(1, count + 1):
        due = start + index * period
        never.wait(due - time.monotonic())
        lateness.append(time.monotonic() - due)
    return lateness
