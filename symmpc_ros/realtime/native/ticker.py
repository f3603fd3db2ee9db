"""A ticker whose commands race the native tick's, and that follows those which it loses to."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

import numpy as np

from symmpc_ros.control.settings import to_nanoseconds
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.core.errors import describe
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.control_loop import ControlLoop, Outcome
from symmpc_ros.realtime.native.courier import Courier
from symmpc_ros.realtime.native.packing import Kind
from symmpc_ros.realtime.native.thread import STOPPED, State, TickThread
from symmpc_ros.realtime.schedule import Release
from symmpc_ros.realtime.ticker import Ticker

_STOP_PATIENCE = 1.0
# After so many ticks in a row from one table, its safe command is brought up to date.
_OLDEST_TABLE = 3
_MOST_UNTOLD = 1000
# Telling takes time. If a status told of all, Python would be the later the further it is behind.
_MOST_TOLD = 4


class NativeTicker(Ticker):
    """`emit` is told of each command that has gone out."""

    def __init__(
        self,
        loop: ControlLoop,
        emit: Callable[[TickRecord], None],
        now: Callable[[], int],
        *,
        subdivided: bool,
    ) -> None:
        super().__init__(loop, emit)
        self._now, self._subdivided = now, subdivided
        self._overtaken = deque[TickRecord](maxlen=_MOST_UNTOLD)
        """Ticks that Python had opened and the thread then answered, until a status tells so."""
        self._tick = self._due = self._settled = self._aside_stamp = self._table_age = 0
        self._has_stopped = self._was_overtaken = self._is_hung = False

    def connect(self, thread: TickThread, courier: Courier) -> None:
        self._tick_thread, self._courier = thread, courier

    def start(self, first_release: float, priority: int) -> None:
        with self._changed:
            self.catch_up()
            self._table, self._has_stopped, self._table_age = self.loop.table(), False, 0
            sequence = self.loop.commands.count
            self._courier.start(self._table, sequence, to_nanoseconds(first_release))
            self.resume(priority)

    def begin(self, state: State, release: Release, stamp: int) -> None:
        """Open the thread's last release, unless it has answered that itself, or had better."""
        with self._changed:
            self.catch_up()
            # Being overtaken takes time too. A tick that is begun late would only be the next.
            is_late = 2 * time.monotonic() > release.released_at + release.deadline_at
            is_behind, self._was_overtaken = is_late and self._was_overtaken, False
            # With a short deadline, no fallback of Python's would be in time unless it went first.
            self._is_hung = self._is_solving and (self._is_hung or self._table_age > 0)
            falls_back = self._is_hung or self._table_age >= _OLDEST_TABLE
            if self._settled >= state.tick or is_behind:
                release.answered = True
                if release.jumped_back:
                    self.loop.note_jump()
                return
            # A command between the ticks may have gone out since this release.
            stamp = stamp if release.jumped_back else max(stamp, self._aside_stamp)
            self._tick, self._due, self._aside_stamp = state.tick, state.due, 0
            self.release(release, stamp)
            if falls_back and self._open:
                if not self._is_hung:
                    self._open[0].obstacle = "Python has fallen behind the ticks"
                self._settle(None)

    def object_at_once(self, stamp: int) -> None:
        with self._changed:
            self.catch_up()
            super().object_at_once(self._now())

    def stop(self, stamp: int, cause: str) -> None:
        """If the controller's code is stuck in a tick, the thread stops by itself.

        The clock is read again after the wait, as the thread has gone on sending meanwhile.
        """
        if not self._changed.acquire(timeout=_STOP_PATIENCE):
            self._running = False
            self._tick_thread.stop()
            time.sleep(0.01)
            return
        try:
            self.catch_up()
            super().stop(self._now(), cause)
        finally:
            self._changed.release()

    def catch_up(self) -> None:
        """Take in the commands that the thread has sent by itself."""
        with self._changed:
            commands = self.loop.commands
            commands.count, fallbacks = self._tick_thread.fallbacks(commands.count)
            for tick, stamp, row in fallbacks:
                opened, self._open = self._open, None
                begun, stopping = opened and opened[0], tick == STOPPED
                record = self.loop.follow(self._table, row, stamp, begun, stopping=stopping)
                self._settled, self._has_stopped = max(tick, self._settled), stopping
                self._running &= not stopping
                self._table_age += 1
                self._priority = 0  # The thread has seen to that.
                self._emit(record)
                if opened:
                    opened[1].answered = self._was_overtaken = True
                    record.opened_at = opened[0].stamp
                    self._overtaken.append(record)

    def _settle(self, outcome: Outcome | None) -> bool:
        if self._open is not None:
            self.catch_up()
        return super()._settle(outcome)

    def _send_aside(self, make_record: Callable[[], TickRecord]) -> None:
        """Again after each fallback that came first, unless that was the thread's own stop."""
        commands, tried = self.loop.commands, -1
        while tried < commands.count and not self._has_stopped:
            tried = commands.count
            if self._send(record := make_record()):
                return
        if tried == commands.count and record.stopping:
            self._tick_thread.stop()

    def _send(self, record: TickRecord) -> bool:
        """If not even the safe command can be encoded, the thread's table stays in force."""
        is_out = False
        try:
            is_out = self._deliver(record)
        except Exception as error:
            self.loop.retract(record, f"the command could not be sent: {describe(error)}")
            with suppress(Exception):
                is_out = self._deliver(record)
        if is_out:
            self._emit(record)
        else:
            self.loop.take_back()
            self.catch_up()
        return is_out

    def _deliver(self, record: TickRecord) -> bool:
        kind = Kind.STOP if record.stopping else Kind.ANSWER if self._open else Kind.ASIDE
        # The next tick may come just after a command between ticks, and so only repeats that.
        tick = self._tick if kind is Kind.ANSWER else max(self._tick, self._settled) + 1
        if self._subdivided and kind is Kind.ANSWER:
            offset = np.array([record.stamp - self._due], float)
            record.signals = {**record.signals, messages.OFFSET_SIGNAL: offset}
        table = self.loop.table()
        told = list(islice(self._overtaken, None if record.stopping else _MOST_TOLD))
        if is_out := self._courier.deliver(kind, tick, record, table, told):
            self._table, self._aside_stamp = table, record.stamp if kind is Kind.ASIDE else 0
            self._table_age = 0
            for _ in told:
                self._overtaken.popleft()
        return is_out
