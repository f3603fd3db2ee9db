"""Keep real-time threads from using a whole CPU.

Linux answers that by stopping all of them for 50 ms in each second, and so the tick too.
"""

from collections.abc import Callable

_WINDOW, _BREATH = 0.1, 0.025
_MOST_LOAD = 0.9


class Governor:
    """`grant` is told whether Python's threads may have their priority. Times are in seconds."""

    def __init__(self, grant: Callable[[bool], None], cpu_time: Callable[[], float]) -> None:
        self._grant, self._cpu_time = grant, cpu_time
        self._began, self._used, self._is_granted = 0.0, cpu_time(), True

    def check(self, now: float) -> None:
        if (elapsed := now - self._began) < (_WINDOW if self._is_granted else _BREATH):
            return
        used = self._cpu_time()
        if not self._is_granted or used - self._used > _MOST_LOAD * elapsed:
            self._is_granted = not self._is_granted
            self._grant(self._is_granted)
        self._began, self._used = now, used
