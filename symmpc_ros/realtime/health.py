"""A controller's ticks, summed up for /diagnostics and for the log."""

import threading
from collections import Counter
from collections.abc import Mapping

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
        self._losses: Mapping[str, int] = {}

    def count(self, record: TickRecord) -> None:
        with self._lock:
            self._last = None if record.stopping else record
            if record.stopping:
                return
            self._counts["ticks"] += 1
            self._counts["fallbacks"] += record.source is not Source.SOLUTION
            self._counts["deadline_misses"] += record.deadline_missed
            self._counts["from_table"] += record.table_row is not None
            self._counts["skipped_periods"] += record.skipped_periods
            self._longest = max(self._longest, record.latency)
            if self._worst is None or record.source >= self._worst.source:
                self._worst = record

    def report(self, idle: str, losses: Mapping[str, int], problem: str) -> DiagnosticStatus:
        """The worst tick since the last report, or else the last one. `idle` if there is none.

        It also warns of a problem, and of each count of losses that has grown.
        """
        with self._lock:
            shown, self._worst = self._worst or self._last, None
            values = {**self._counts, "longest_latency_s": self._longest, **losses}
        status = DiagnosticStatus(
            level=DiagnosticStatus.OK,
            message=idle,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        if shown is not None:
            status.level = _LEVELS[shown.source]
            if shown.cause:
                status.level = max(status.level, DiagnosticStatus.WARN)
            status.message = f"{shown.source.name.lower()}: {shown.cause}".rstrip(": ")
        grown = [_in_words(name) for name, n in losses.items() if n > self._losses.get(name, 0)]
        self._losses = losses
        if warnings := [*filter(None, [problem]), *grown]:
            status.level = max(status.level, DiagnosticStatus.WARN)
            status.message = "; ".join([status.message, *warnings])
        return status


def _in_words(loss: str) -> str:
    kind, slash, topic = loss.partition("/")
    return kind.replace("_", " ") + (f" on {topic}" if slash else "")
