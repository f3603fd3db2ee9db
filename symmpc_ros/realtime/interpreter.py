"""Keep Python itself from delaying a tick: the GIL's switch interval, and the garbage collector."""

import gc
import sys
import threading
from collections.abc import Callable

# A thread that wants the GIL waits this long for busy Python code. The default is 5 ms;
# much less than this, and the busy code would cut the tick itself into pieces.
_SWITCH_INTERVAL = 2.5e-4
_COLLECTION_INTERVAL = 10.0
_NEVER = 1_000_000_000


class InterpreterSettings:
    """The settings are the process's, so they hold while any executor runs."""

    _lock = threading.Lock()
    _users = 0
    _saved = (sys.getswitchinterval(), gc.get_threshold())

    @classmethod
    def acquire(cls) -> None:
        with cls._lock:
            if not cls._users:
                cls._saved = (sys.getswitchinterval(), gc.get_threshold())
                sys.setswitchinterval(_SWITCH_INTERVAL)
                gc.set_threshold(*gc.get_threshold()[:2], _NEVER)
            cls._users += 1
        # What exists now is left out of later collections, which makes them short.
        gc.freeze()

    @classmethod
    def release(cls) -> None:
        with cls._lock:
            cls._users -= 1
            if not cls._users:
                sys.setswitchinterval(cls._saved[0])
                gc.set_threshold(*cls._saved[1])
                gc.unfreeze()


class IdleCollector:
    """Runs the full collections that are otherwise switched off, when there is time for one."""

    def __init__(
        self, clock: Callable[[], float], collect: Callable[[], object] = gc.collect
    ) -> None:
        self._clock, self._collect = clock, collect
        self._last, self._duration = clock(), 1e-4

    def offer(self, slack: float) -> bool:
        """Collect if it is time to and `slack` seconds are ample. Returns whether it did."""
        started = self._clock()
        if started - self._last < _COLLECTION_INTERVAL or slack <= 0:
            return False
        if slack < 2 * self._duration:
            # One slow collection must not rule out all later ones.
            self._last, self._duration = started, self._duration / 2
            return False
        self._collect()
        self._last = self._clock()
        self._duration = self._last - started
        return True
