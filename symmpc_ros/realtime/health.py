"""A controller's ticks, summed up for /diagnostics and for the log."""

import threading
from collections import Counter

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from symmpc_ros.control.tick import Source, TickRecord

_LEVELS = {
    Source.SOLUTION: DiagnosticStatus.OK,
    Source.BEST_SO_FAR: DiagnosticStatus.WARN,
    Source.LAST_PLAN: DiagnosticStatus.WARN,
    Source.SAFE: DiagnosticStatus.ERROR,
}


class Health:
    """The tick only counts here. Logging can block, so it is left to whoever asks for a report."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts: Counter[str] = Counter()
        self._last: TickRecord | None = None
        self._worst: TickRecord | None = None
        self._longest = 0.0

    def count(self, record: TickRecord) -> None:
        with self._lock:
            self._last = None if record.stopping else record
            if record.stopping:
                return
            self._counts["ticks"] += 1
            self._counts["fallbacks"] += record.source is not Source.SOLUTION
            self._counts["deadline_misses"] += record.deadline_missed
            self._counts["skipped_periods"] += record.skipped_periods
            self._longest = max(self._longest, record.latency)
            if self._worst is None or record.source >= self._worst.source:
                self._worst = record

    def report(self, idle: str) -> DiagnosticStatus:
        """The worst tick since the last report, or else the last one. `idle` if there is none."""
        with self._lock:
            shown, self._worst = self._worst or self._last, None
            values = {**self._counts, "longest_latency_s": self._longest}
        status = DiagnosticStatus(
            level=DiagnosticStatus.OK,
            message=idle,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        if shown is not None:
            status.level = _LEVELS[shown.source]
            status.message = f"{shown.source.name.lower()}: {shown.cause}".rstrip(": ")
        return status
