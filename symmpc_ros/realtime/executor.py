"""An rclpy executor with periodic tasks that have deadlines."""

import threading
import time
import traceback
from contextlib import suppress
from typing import Any, Protocol

from rclpy.clock import Clock, JumpThreshold
from rclpy.context import Context
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.logging import get_logger

from symmpc_ros.realtime.interpreter import IdleCollector, InterpreterSettings
from symmpc_ros.realtime.privileges import wake_promptly
from symmpc_ros.realtime.schedule import Callback, PeriodicTask, Schedule, Work

_LONGEST_SLEEP = 1.0


class Guest(Protocol):
    """Ticks that have threads of their own."""

    def slack(self, now: float) -> float:
        """For how long no deadline of theirs will be running."""

    def leave(self) -> None:
        """The executor is shutting down."""


class DeadlineExecutor(SingleThreadedExecutor):
    """An rclpy executor that also runs periodic tasks with deadlines, on a thread of their own.

    Neither a flood of messages nor a slow callback holds up a periodic task, but the task may run
    at the same time as the node's other callbacks. Tasks run from the first spin until `shutdown`.

    Args:
        context: The rclpy context, or None for the default one.
    """

    def __init__(self, *, context: Context | None = None) -> None:
        super().__init__(context=context)
        self._schedule = Schedule()
        self._changed = threading.Condition()
        self._clock_watchers: dict[PeriodicTask, Any] = {}
        self._spinning = self._stopping = False
        self.guests: set[Guest] = set()
        self._tick_thread = threading.Thread(target=self._run_tasks, name="ticks", daemon=True)
        self._tick_thread.start()

    @property
    def tick_thread_id(self) -> int:
        """The kernel's id of the thread that runs the periodic tasks, for setting its priority."""
        return self._tick_thread.native_id or 0

    def add_periodic(
        self,
        callback: Callback,
        *,
        period: float,
        deadline: float | None = None,
        on_deadline: Callback | None = None,
        clock: Clock | None = None,
        start: float | None = None,
    ) -> PeriodicTask:
        """Call a function periodically, and return the task with its counters.

        Args:
            callback: The function to call, with a `Release` as its argument. Keep it short, since
                all tasks share one thread.
            period: The time between releases, in seconds. Missed periods are skipped.
            deadline: The wall time from a release until its work is due, in seconds. It defaults to
                the period.
            on_deadline: A function that is called with the release at its deadline, unless
                `answered` has been set. With it, `callback` can hand its work to another thread and
                return.
            clock: A node's clock. If that follows /clock, so do the releases.
            start: On the wall clock, the `time.monotonic()` of the first release. By default the
                first release comes at once.
        """
        task = PeriodicTask(callback, period, period if deadline is None else deadline, on_deadline)
        simulated = clock if getattr(clock, "ros_time_is_active", False) else None
        with self._changed:
            self._schedule.add(task, sim_time=simulated is not None, start=start)
            self._changed.notify()
        if simulated is not None:
            any_change = JumpThreshold(
                min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
            )
            self._clock_watchers[task] = simulated.create_jump_callback(
                any_change, post_callback=lambda _jump: self._clock_moved(task, simulated)
            )
            self._clock_moved(task, simulated)
        return task

    def remove_periodic(self, task: PeriodicTask) -> None:
        """Stop a periodic task. A callback that is already running is not interrupted.

        Args:
            task: The task that `add_periodic` returned.
        """
        if watcher := self._clock_watchers.pop(task, None):
            watcher.unregister()
        with self._changed:
            self._schedule.remove(task)

    def wait_for_ready_callbacks(self, *args: Any, **kwargs: Any) -> Any:
        """Internal. rclpy calls this in each spin, and the first call starts the tasks."""
        with self._changed:
            if not self._spinning and not self._stopping:
                InterpreterSettings.acquire()
                wake_promptly()  # This thread holds the GIL at times.
                self._spinning = True
                self._changed.notify()
            holding = self._schedule.holding(time.monotonic())
        if holding:
            # The first time-out only ends rclpy's round; the second says that nothing is queued.
            for _ in range(2):
                with suppress(TimeoutException):
                    return super().wait_for_ready_callbacks(timeout_sec=0)
            with self._changed:
                self._schedule.queues_drained()
                self._changed.notify()
        return super().wait_for_ready_callbacks(*args, **kwargs)

    def shutdown(self, timeout_sec: float | None = None) -> bool:
        """Stop the periodic tasks and the executor, and return whether rclpy's callbacks ended.

        Args:
            timeout_sec: The seconds to wait for the periodic callback that is running, and then
                again for the other callbacks. None or a negative number waits without limit.
        """
        for guest in list(self.guests):
            guest.leave()
        with self._changed:
            self._stopping = True
            self._changed.notify()
        for task in list(self._clock_watchers):
            self.remove_periodic(task)
        if threading.current_thread() is not self._tick_thread:
            self._tick_thread.join(None if timeout_sec is None or timeout_sec < 0 else timeout_sec)
        return bool(super().shutdown(timeout_sec))

    def _clock_moved(self, task: PeriodicTask, clock: Clock) -> None:
        with self._changed:
            if self._schedule.clock_moved(task, clock.now().nanoseconds, time.monotonic()):
                self._changed.notify()

    def _run_tasks(self) -> None:
        wake_promptly()
        collector = IdleCollector(time.monotonic)
        while work := self._wait_for_work(collector):
            try:
                work.callback(work.release)
            except Exception:
                work.task.errors += 1
                get_logger("deadline_executor").error(
                    f"a periodic callback raised:\n{traceback.format_exc()}",
                    throttle_duration_sec=5.0,
                )
            self._schedule.finished(work, time.monotonic())
        if self._spinning:
            InterpreterSettings.release()

    def _wait_for_work(self, collector: IdleCollector) -> Work | None:
        with self._changed:
            self._changed.wait_for(lambda: self._spinning or self._stopping)
            while not self._stopping and self.context.ok():
                now = time.monotonic()
                if work := self._schedule.next_work(now):
                    return work
                slacks = [guest.slack(now) for guest in list(self.guests)]
                if not collector.offer(min([self._schedule.slack(now), *slacks])):
                    sleep = self._schedule.wake_at() - time.monotonic()
                    self._changed.wait(min(sleep, _LONGEST_SLEEP))
        return None
