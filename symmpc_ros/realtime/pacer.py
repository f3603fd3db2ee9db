"""What makes a configured node tick: here the part that both ways share, and the Python tick."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node

from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.control.time_budget import Share
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.executor import DeadlineExecutor
from symmpc_ros.realtime.health import Health
from symmpc_ros.realtime.input_reader import POLL_PERIOD, InputReader
from symmpc_ros.realtime.node_clock import NodeClock
from symmpc_ros.realtime.outlets import Outlets
from symmpc_ros.realtime.privileges import middleware_threads, request_privileges
from symmpc_ros.realtime.schedule import PeriodicTask, Release
from symmpc_ros.realtime.spec import ControllerSpec
from symmpc_ros.realtime.ticker import Ticker

_LONG_READING = 5e-4


@dataclass(frozen=True)
class Parts:
    """A configured node's."""

    node: Node
    spec: ControllerSpec
    settings: ControllerSettings
    loop: ControlLoop
    outlets: Outlets
    clock: NodeClock
    health: Health
    status: Any
    """The message that is filled anew for each command."""
    statuses: Any
    on_heard: Callable[[], None]
    """Called when a needed input is first heard."""


class Pacer(ABC):
    def __init__(self, parts: Parts, ticker: Ticker) -> None:
        self._parts, self.ticker, loop = parts, ticker, parts.loop
        topics = [parts.spec.input(name) for name in (*loop.inputs, *loop.optional_inputs)]
        self.reader = InputReader(parts.node, topics, ticker, parts.clock.now)
        self.errors = self.reader.refusals
        """The last one that has not been logged."""

    @abstractmethod
    def start(self, executor: DeadlineExecutor, leave: Callable[[], None]) -> list[str]:
        """Returns the privileges that were refused. `leave` is for when the executor shuts down."""

    @abstractmethod
    def stop(self, cause: str) -> None:
        """Publish the safe command, and nothing after it."""

    @abstractmethod
    def has_ticked(self) -> bool:
        """Since it was started."""

    def close(self) -> None:
        self.reader.close()
        self.ticker.close()

    def losses(self) -> dict[str, int]:
        """Counts of what should never happen, by name."""
        return self.reader.losses()

    def problem(self) -> str:
        """What keeps it from doing all that it was asked to."""
        return ""

    def poll(self, *, for_a_tick: bool) -> float:
        """Read the inputs. Returns the seconds after which that is due again."""
        unheard, deadline = self.reader.unheard, self._parts.settings.deadline_in_force
        seconds = Share.READING * (deadline if for_a_tick else min(POLL_PERIOD, deadline))
        began = time.monotonic()
        has_more = self.reader.poll(seconds, for_a_tick=for_a_tick)
        if self.reader.unheard != unheard:
            self._parts.on_heard()
        # What a fast sensor sends is read in small portions, so that little is left for a tick.
        is_fast = self.reader.turns > 1 and time.monotonic() - began > _LONG_READING
        return seconds if has_more else POLL_PERIOD / 4 if is_fast else POLL_PERIOD

    def _count(self, record: TickRecord) -> None:
        self._parts.health.count(record)
        self._parts.outlets.displays.offer(record.view, self._parts.settings, record.stamp)
        if attendant := self._parts.outlets.attendant:
            attendant.note(record)

    def _request_privileges(self, first: int, helpers: Sequence[int]) -> tuple[list[str], int]:
        """For the ticking thread and those next in rank. The refusals, and a solve's priority."""
        settings, priority = self._parts.settings, self._parts.settings.realtime_priority
        refusals = request_privileges(
            first, priority=priority, cpus=settings.cpu_affinity, lock_memory=settings.lock_memory
        )
        # A publish may need a lock that one of the middleware's threads holds.
        for thread in (*helpers, *middleware_threads()):
            request_privileges(thread, priority=max(priority - 1, 0))
        return refusals, max(priority - 2, int(priority == 2))

    def _first_release(self) -> float | None:
        settings = self._parts.settings
        wait = -self._parts.clock.now() % settings.period_ns
        return time.monotonic() + wait / 1e9 if settings.ticks_on_the_clock else None


class PythonPacer(Pacer):
    """The ticks are periodic tasks of the executor, and so need the GIL."""

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts, Ticker(parts.loop, self._publish))
        parts.clock.leave_to_rclpy()
        self._tasks: list[PeriodicTask] = []

    def start(self, executor: DeadlineExecutor, leave: Callable[[], None]) -> list[str]:
        settings, ticker, now = self._parts.settings, self.ticker, self._parts.clock.now
        refusals, priority = self._request_privileges(executor.tick_thread_id, ())

        def on_release(release: Release) -> None:
            self.poll(for_a_tick=True)
            ticker.release(release, now() if release.sim_time is None else release.sim_time)

        def between_ticks(_release: Release) -> None:
            self.poll(for_a_tick=False)
            ticker.object_at_once(now())

        ticker.resume(priority)
        self._executor = executor
        self._tasks = [
            executor.add_periodic(
                on_release,
                period=settings.period,
                deadline=settings.deadline_in_force,
                on_deadline=ticker.expire,
                clock=self._parts.node.get_clock(),
                start=self._first_release(),
            )
        ]
        if settings.use_sim_time or settings.period > POLL_PERIOD:
            self._tasks.append(executor.add_periodic(between_ticks, period=POLL_PERIOD))
        return refusals

    def stop(self, cause: str) -> None:
        self.ticker.stop(self._parts.clock.now(), cause)
        for task in self._tasks:
            self._executor.remove_periodic(task)

    def has_ticked(self) -> bool:
        return any(task.releases for task in self._tasks[:1])

    def _publish(self, record: TickRecord) -> None:
        parts = self._parts
        parts.outlets.publish(record, parts.settings)
        if braking := parts.loop.commands.braking:
            parts.outlets.streams.publish(
                braking.course(record.command), parts.settings, record.stamp, record.valid_until
            )
        parts.statuses.publish(messages.fill_status(parts.status, record))
        self._count(record)
