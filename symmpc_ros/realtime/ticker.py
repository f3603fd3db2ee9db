"""Runs a control loop's solves on a thread of their own, so that a tick never waits for one."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from symmpc_ros.control.tick import TickRecord
from symmpc_ros.control.time_budget import Share
from symmpc_ros.core.errors import describe
from symmpc_ros.realtime.control_loop import ControlLoop, Outcome, Tick
from symmpc_ros.realtime.inbox import Arrival
from symmpc_ros.realtime.privileges import set_priority
from symmpc_ros.realtime.schedule import Release

_WINDING_TIME, _GLANCE = 0.5, 0.002


class Ticker:
    """Calls `emit` exactly once for each release, from whichever thread settles it first."""

    def __init__(
        self,
        loop: ControlLoop,
        emit: Callable[[TickRecord], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.loop, self._emit, self._clock = loop, emit, clock
        self._changed = threading.Condition()
        self._open: tuple[Tick, Release] | None = None
        self._running = self._closed = self._is_solving = False
        self._wanted_priority = self._priority = 0
        # A daemon, since a stuck solver must not keep the process alive.
        self._thread = threading.Thread(target=self._work, name="solver", daemon=True)
        self._thread.start()

    @property
    def solver_thread_id(self) -> int:
        return self._thread.native_id or 0

    def put(self, arrival: Arrival) -> None:
        with self._changed:
            self.loop.put(arrival)

    def request_reset(self) -> None:
        with self._changed:
            self.loop.request_reset()

    def resume(self, priority: int = 0) -> None:
        """Accept releases. A solve has this SCHED_FIFO priority for as long as it is in time."""
        with self._changed:
            self._running, self._wanted_priority = True, priority
            self.loop.is_winding_down = False

    def prioritise(self, priority: int) -> None:
        """Change the priority of later solves, and lower that of a running one."""
        with self._changed:
            self._wanted_priority = priority
            self._set_priority(min(priority, self._priority))

    def release(self, release: Release, stamp: int) -> None:
        with self._changed:
            self._settle(None)
            if not self._running:
                release.answered = True
                return
            tick = self.loop.open(stamp, release.skipped, jumped_back=release.jumped_back)
            self._open = (tick, release)
            if tick.objection:
                self._settle(None)
            else:
                self._changed.notify()

    def object_at_once(self, stamp: int) -> None:
        """If bad input has come, end the command in force now and not at the next tick."""
        with self._changed:
            if self._running and self._open is None and self.loop.must_object:
                tick = self.loop.open(stamp)
                tick.objection = tick.objection or "bad input"
                self._send_aside(lambda: self.loop.close(tick, None))

    def expire(self, release: Release) -> None:
        """The deadline has come."""
        with self._changed:
            if self._open and self._open[1] is release:
                self._settle(None)

    def wind_down(self) -> None:
        """Follow the course to rest, if there is one and the clock runs."""
        commands = self.loop.commands
        if not (self._running and commands.braking):
            return
        self.loop.is_winding_down = True
        give_up, count = time.monotonic() + commands.braking.longest + _WINDING_TIME, -1
        while time.monotonic() < give_up and self._running:
            # A tick that was open before may yet set off.
            if len(commands.course()) == 1 and not self._open:
                return
            if count != commands.count:
                count, ticked_at = commands.count, time.monotonic()
            elif time.monotonic() - ticked_at > commands.braking.period + _WINDING_TIME:
                return
            time.sleep(_GLANCE)

    def stop(self, stamp: int, cause: str) -> None:
        """Emit the safe command, if running. Nothing follows it until `resume`."""
        with self._changed:
            if not self._running:
                return
            interrupted, self._open, self._running = self._open, None, False
            tick = interrupted[0] if interrupted else Tick(0, stamp)
            self._send_aside(lambda: self.loop.stop(stamp, cause, tick))
            self._set_priority(0)

    def close(self) -> None:
        """Let the solver's thread end."""
        with self._changed:
            self._closed = True
            self.loop.rehearsal.end_stall()
            self._changed.notify()

    def _settle(self, outcome: Outcome | None) -> bool:
        """Close the open tick. Returns whether its command was the one chosen here."""
        if self._open is None:
            return False
        tick, release = self._open
        record = self.loop.close(tick, outcome, self._clock() - release.released_at)
        if not self._send(record):
            return False
        self._open, release.answered = None, True
        if record.deadline_missed:
            self._set_priority(0)  # A solver that spins must not hold its CPU.
        return True

    def _send_aside(self, make_record: Callable[[], TickRecord]) -> None:
        self._send(make_record())

    def _send(self, record: TickRecord) -> bool:
        """A command that cannot be sent is replaced by the safe one, and no thread ends over it."""
        try:
            self._emit(record)
        except Exception as error:
            self.loop.retract(record, f"the command could not be sent: {describe(error)}")
            with suppress(Exception):
                self._emit(record)
        return True

    def _set_priority(self, priority: int) -> None:
        if priority != self._priority:
            self._priority = priority
            with suppress(OSError):  # The node has already warned of a refusal.
                set_priority(self.solver_thread_id, priority)

    def _work(self) -> None:
        opened = None
        while opened := self._next_tick(opened):
            tick, release = opened
            limited = release.deadline_at < math.inf
            seconds = Share.STEP * (release.deadline_at - self._clock()) if limited else None
            outcome = self.loop.solve(tick, seconds)
            with self._changed:
                is_open, self._is_solving = self._open is opened, False
                in_time = is_open and self._clock() <= release.deadline_at
                if not (is_open and self._settle(outcome if in_time else None) and in_time):
                    self.loop.discard(outcome)
            self.loop.prepare(self._clock() - release.released_at if limited else None)

    def _next_tick(self, solved: object) -> tuple[Tick, Release] | None:
        with self._changed:
            self._changed.wait_for(
                lambda: self._closed or (self._open and self._open is not solved)
            )
            if self._closed or self._open is None:
                return None
            self._set_priority(self._wanted_priority)
            self.loop.start(self._open[0])
            self._is_solving = True
            return self._open
