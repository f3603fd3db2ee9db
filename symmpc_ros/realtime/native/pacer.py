"""A node's ticks on the native thread, with a Python thread that answers its releases."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from symmpc_ros.control.time_budget import Share
from symmpc_ros.core.errors import describe
from symmpc_ros.realtime.executor import DeadlineExecutor
from symmpc_ros.realtime.governor import Governor
from symmpc_ros.realtime.input_reader import POLL_PERIOD, ros_name
from symmpc_ros.realtime.native import packing
from symmpc_ros.realtime.native.courier import Courier
from symmpc_ros.realtime.native.encoder import LawEncoder, RowEncoder
from symmpc_ros.realtime.native.library import load
from symmpc_ros.realtime.native.thread import State, TickThread
from symmpc_ros.realtime.native.ticker import NativeTicker
from symmpc_ros.realtime.pacer import Pacer, Parts
from symmpc_ros.realtime.privileges import set_priority, wake_promptly
from symmpc_ros.realtime.schedule import Release
from symmpc_ros.realtime.subscriber import polled_subscription

# Python needs the shorter of these to choose and hand over a fallback of its own.
_SHORTEST_MARGIN, _LONGEST_MARGIN = 5e-4, 2e-3
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class NativePacer(Pacer):
    """Raises `SetupError` if there can be no native tick."""

    ticker: NativeTicker

    def __init__(self, parts: Parts) -> None:
        node, loop, outlets, settings = parts.node, parts.loop, parts.outlets, parts.settings
        load()
        rows, size = RowEncoder(outlets, settings, loop), len(loop.commands.last)
        subdivided = settings.commands_per_period > 1
        ticker = NativeTicker(loop, self._count, parts.clock.now, subdivided=subdivided)
        super().__init__(parts, ticker)
        self._laws = self._measurements = None
        if loop.feedback_input:
            topic = parts.spec.input(loop.feedback_input)
            self._laws = LawEncoder(topic, lambda: self.reader.accepted.get(topic.name, b""))
            name = ros_name(node, topic.name)
            self._measurements = polled_subscription(node, name, topic.message_type, _NEWEST)
        clock = parts.clock.subscription if settings.use_sim_time else None
        handles = [_pointer(parts.statuses), _pointer(clock), parts.clock.now()]
        handles += [
            _pointer(self._measurements),
            self.ticker.solver_thread_id if settings.realtime_priority else 0,
        ]
        copied, braking = size if outlets.needs_copy(settings) else None, loop.commands.braking
        statuses = packing.pack_statuses(parts.status, copied, brakes=bool(braking))
        used = [parts.statuses, outlets.commands, clock, self._measurements]
        used += [
            publisher for _, publisher in outlets.mirrors.publishers + outlets.streams.publishers
        ]
        try:
            slopes = braking.slopes.tolist() if braking else ()
            packed = packing.pack_settings(settings, size, rows.entries, handles, statuses, slopes)
            self._thread = thread = TickThread(packed, filter(None, used))
        except Exception:
            self._let_go()
            raise
        self.ticker.connect(
            thread,
            Courier(thread, outlets, rows, self._laws, settings, parts.status.configuration_id),
        )
        parts.clock.read_from(thread.sim_time if clock else None)
        node.context.on_shutdown(thread.close)
        margin = min(Share.MARGIN * settings.deadline_in_force, _LONGEST_MARGIN)
        self._margin = margin if margin >= _SHORTEST_MARGIN else 0.0
        self._answering: threading.Thread | None = None
        self._governor: Governor | None = None
        self._release, self._next_release = Release(0, 0, answered=True), math.inf

    def start(self, executor: DeadlineExecutor, leave: Callable[[], None]) -> list[str]:
        self._executor, self.leave = executor, leave
        self._seen = state = self._thread.state()
        self._first_tick = state.tick
        self._answering = threading.Thread(target=self._run, name="releases", daemon=True)
        self._answering.start()
        helpers = [self._answering.native_id or 0, state.reporting_thread, executor.tick_thread_id]
        wake_promptly(state.tick_thread)
        refusals, solvers = self._request_privileges(state.tick_thread, helpers)
        if self._parts.settings.realtime_priority:
            self._governor = Governor(partial(self._grant, solvers), time.process_time)
        executor.guests.add(self)
        self.ticker.start(self._first_release() or time.monotonic(), solvers)
        return refusals

    def stop(self, cause: str) -> None:
        self.ticker.stop(self._parts.clock.now(), cause)
        answering, self._answering = self._answering, None
        self._executor.guests.discard(self)
        self._thread.wake()
        self._thread.flush(0.5)
        if answering and answering is not threading.current_thread():
            answering.join(0.2)

    def close(self) -> None:
        self._parts.clock.read_from(None)
        self._thread.close()
        self._let_go()

    def has_ticked(self) -> bool:
        return self._thread.state().tick > self._first_tick

    def losses(self) -> dict[str, int]:
        state = self._thread.state()
        counts = {name: getattr(state, name) for name in ("dropped_statuses", "failed_publishes")}
        return super().losses() | counts

    def problem(self) -> str:
        return self._laws.problem if self._laws else ""

    def slack(self, now: float) -> float:
        return self._next_release - now if self._release.answered else 0.0

    def _let_go(self) -> None:
        super().close()
        if self._measurements:
            self._parts.node.destroy_subscription(self._measurements)

    def _run(self) -> None:
        wake_promptly()
        self._poll_at = time.monotonic() + POLL_PERIOD
        while self._answering is threading.current_thread() and self._parts.node.context.ok():
            state = self._thread.state()
            try:
                self._take_turn(state)
                if self._governor:
                    self._governor.check(time.monotonic())
            except Exception as error:
                self.errors.append(f"a tick raised {describe(error)}")
                time.sleep(POLL_PERIOD)
            self._thread.wait(state.news, state.sequence, self._expiry(), self._poll_at)

    def _grant(self, solvers: int, is_granted: bool) -> None:
        self.ticker.prioritise(solvers * is_granted)
        request = (self._parts.settings.realtime_priority - 1) * is_granted
        with suppress(OSError):  # The node has already warned of a refusal.
            set_priority(0, request)

    def _expiry(self) -> float:
        """When Python should fall back. With no margin, it leaves that to the thread."""
        return (
            self._release.deadline_at if self._margin and not self._release.answered else math.inf
        )

    def _take_turn(self, state: State) -> None:
        if state.tick != self._seen.tick:
            self._poll(for_a_tick=True)
            self._begin(state)
        elif (now := time.monotonic()) >= self._expiry():
            self.ticker.expire(self._release)
            self._release.answered = True  # If that has failed, the thread will answer.
        elif now >= self._poll_at:
            self._poll(for_a_tick=False)
            self.ticker.catch_up()
            if self._parts.loop.must_object:
                self.ticker.object_at_once(self._parts.clock.now())
        else:
            self.ticker.catch_up()

    def _poll(self, *, for_a_tick: bool) -> None:
        self._poll_at = time.monotonic() + POLL_PERIOD
        self._parts.clock.refresh()
        pause = self.poll(for_a_tick=for_a_tick)
        self._poll_at = min(self._poll_at, time.monotonic() + pause)

    def _begin(self, state: State) -> None:
        settings, released_at = self._parts.settings, state.released_at / 1e9
        jumped_back, self._seen = state.jumps != self._seen.jumps, state
        deadline_at = released_at + settings.deadline_in_force - self._margin
        self._release = Release(released_at, deadline_at, state.skipped, jumped_back=jumped_back)
        stamp = state.stamp
        if not settings.use_sim_time:
            stamp, self._next_release = self._parts.clock.now(), released_at + settings.period
        self.ticker.begin(state, self._release, stamp)


def _pointer(entity: Any) -> int:
    return int(entity.handle.pointer) if entity else 0
