"""One controller's tick thread, as Python sees it. Times are seconds of `time.monotonic()`."""

import atexit
import ctypes
import threading
import time
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from symmpc_ros.control.settings import to_nanoseconds
from symmpc_ros.core.errors import SetupError
from symmpc_ros.realtime.native.library import load

STOPPED = -1
"""As a fallback's tick: it has ended the ticks."""
_MOST_FALLBACKS = 12_000


class State(NamedTuple):
    """As in native/api.cpp, with times in nanoseconds. The first six are of the last release."""

    tick: int
    released_at: int
    stamp: int
    due: int
    skipped: int
    jumps: int
    news: int
    sequence: int
    dropped_statuses: int
    failed_publishes: int
    tick_thread: int
    reporting_thread: int


_StateBuffer = ctypes.c_int64 * len(State._fields)


class TickThread:
    """`entities` are the publishers and subscriptions that it uses. They are kept until `close`."""

    def __init__(self, settings: bytes, entities: Iterable[Any]) -> None:
        self._library, error = load(), ctypes.create_string_buffer(200)
        with ExitStack() as held:
            for entity in entities:
                held.enter_context(entity.handle)
            self._handle = self._library.create(settings, len(settings), error, len(error))
            if not self._handle:
                raise SetupError(error.value.decode(errors="replace"))
            self._held = held.pop_all()
        # Each call takes this, so that none can begin or be under way once the thread is gone.
        self._calling, self._waiting = threading.Lock(), threading.Lock()
        self._final_state, self._final_time = State(*_StateBuffer()), 0
        # The thread must not publish into a middleware that is being unloaded.
        atexit.register(self.close)

    def offer(self, table: bytes) -> bool:
        """False if the thread has used the table's sequence number for a fallback."""
        with self._calling:
            result = self._library.offer(self._handle, table, len(table)) if self._handle else 1
        if result < 0:
            raise ValueError("the tick thread refuses the table as malformed")
        return bool(result)

    def state(self) -> State:
        with self._calling:
            if not self._handle:
                return self._final_state
            self._library.state(self._handle, buffer := _StateBuffer())
        return State._make(buffer[:])

    def sim_time(self) -> int:
        with self._calling:
            return int(self._library.sim_time(self._handle)) if self._handle else self._final_time

    def fallbacks(self, first: int) -> tuple[int, list[list[int]]]:
        """Tick, stamp and row of each command from this sequence number on, and the first's number.

        That is later than the one asked for if the thread no longer remembers them all.
        """
        with self._calling:
            end = self._library.sequence(self._handle) if self._handle else first
            if end <= first:
                return first, []
            into = np.zeros((min(end - first, _MOST_FALLBACKS), 3), np.int64)
            self._library.fallbacks(self._handle, end - len(into), end, into.ctypes.data)
        return end - len(into), into.tolist()

    def wait(self, news: int, sequence: int, expiry: float, until: float) -> None:
        """For news since that count; or until `expiry` if that command is still due; or `until`."""
        with self._waiting:
            if handle := self._handle:
                times = to_nanoseconds(min(expiry, until)), to_nanoseconds(until)
                self._library.wait(handle, news, sequence, *times)

    def wake(self) -> None:
        self._call("wake")

    def stop(self) -> None:
        """Have it send the safe command and stop, with no help from the controller."""
        self._call("stop")

    def flush(self, seconds: float) -> None:
        """Wait, for so long at most, until all commands and statuses so far are out."""
        self._call("flush", to_nanoseconds(time.monotonic() + seconds))

    def close(self) -> None:
        self._final_state, self._final_time = self.state(), self.sim_time()
        with self._calling:
            handle, self._handle = self._handle, None
        if handle:
            self._library.wake(handle)
            with self._waiting:
                self._library.destroy(handle)
            self._held.close()
            atexit.unregister(self.close)

    def _call(self, name: str, *arguments: int) -> None:
        with self._calling:
            if self._handle:
                getattr(self._library, name)(self._handle, *arguments)
