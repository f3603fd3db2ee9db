"""When periodic tasks run. It is told the time and reads no clock, so tests can fake one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from symmpc_ros.control.settings import to_nanoseconds
from symmpc_ros.control.time_budget import Share
from symmpc_ros.core import checks

# After /clock moves, messages sent before it may still be queued. A release waits for them, for
# at most this long and this share of its deadline.
_LONGEST_HOLD = 0.05


@dataclass(eq=False)
class Release:
    """One period of a periodic task, as its callbacks receive it.

    Args:
        released_at: The start of the period, in seconds of `time.monotonic()`.
        deadline_at: The time by which the work is due, in seconds of `time.monotonic()`.
        skipped: The number of periods that were missed just before this one.
        sim_time: The simulated time in nanoseconds, or None unless the task follows /clock.
        jumped_back: Whether simulated time has jumped back since the last release.
        answered: Set this from any thread once the work is done, and `on_deadline` is not called.
    """

    released_at: float
    deadline_at: float
    skipped: int = 0
    sim_time: int | None = None
    jumped_back: bool = False
    answered: bool = False


Callback = Callable[[Release], None]


class PeriodicTask:
    """A task that `DeadlineExecutor.add_periodic` makes. Its counters may be read at any time.

    Args:
        callback: The function that is called with a `Release` in each period.
        period: The time between releases, in seconds.
        deadline: The wall time from a release until its work is due, in seconds.
        on_deadline: The function that is called at the deadline of an unanswered release, or None.
    """

    def __init__(
        self, callback: Callback, period: float, deadline: float, on_deadline: Callback | None
    ) -> None:
        self.period = checks.number("period", period, 1e-6)
        self.deadline = checks.positive("deadline", deadline)
        self.callback, self.on_deadline = callback, on_deadline
        self.releases = 0
        """The number of releases so far."""
        self.skipped = 0
        """The number of periods that were missed, and so had no release."""
        self.overruns = 0
        """The number of releases whose work was not done by the deadline."""
        self.errors = 0
        """The number of exceptions that the callbacks have raised."""


class _WallTimer:
    """Releases at start + k · period, whenever the last one really ran."""

    def __init__(self, task: PeriodicTask, start: float | None) -> None:
        checks.ordered("deadline", task.deadline, "period", task.period)
        self._task, self._count, self._start = task, 0, start

    def due_at(self) -> float:
        return -math.inf if self._start is None else self._start + self._count * self._task.period

    def peek(self, now: float) -> Release:
        period = self._task.period
        if self._start is None:
            self._start = now
        latest = max(self._count, math.floor((now - self._start) / period + 1e-9))
        released_at = self._start + latest * period
        return Release(released_at, released_at + self._task.deadline, latest - self._count)

    def take(self, release: Release) -> None:
        self._count += release.skipped + 1


class _SimTimer:
    """Releases at first + k · period of simulated time; the deadline is on the wall clock."""

    def __init__(self, task: PeriodicTask) -> None:
        self._task, self._period = task, to_nanoseconds(task.period)
        self._next = self._latest = 0
        self._pending: Release | None = None
        self.held_until = math.inf

    def clock_moved(self, sim_time: int, now: float) -> None:
        jumped_back, self._latest = sim_time < self._latest, sim_time
        if jumped_back or not self._next:
            self._next = sim_time
        # ROS time is zero until the first /clock message.
        if sim_time < self._next or not (sim_time or jumped_back):
            return
        skipped = (sim_time - self._next) // self._period
        self._next += (skipped + 1) * self._period
        if self._pending is None:
            self.held_until = now + min(_LONGEST_HOLD, Share.HOLD * self._task.deadline)
        else:
            skipped += self._pending.skipped + 1
            jumped_back |= self._pending.jumped_back
        self._pending = Release(now, now + self._task.deadline, skipped, sim_time, jumped_back)

    def due_at(self) -> float:
        return self.held_until if self._pending else math.inf

    def peek(self, now: float) -> Release:
        assert self._pending is not None
        return self._pending

    def take(self, release: Release) -> None:
        self._pending = None


@dataclass(frozen=True)
class Work:
    task: PeriodicTask
    callback: Callback
    release: Release


class Schedule:
    """Of all that is due, the earliest deadline goes first."""

    def __init__(self) -> None:
        self._timers: dict[PeriodicTask, _WallTimer | _SimTimer] = {}
        self._open: dict[PeriodicTask, Release] = {}

    def add(
        self, task: PeriodicTask, *, sim_time: bool = False, start: float | None = None
    ) -> None:
        self._timers[task] = _SimTimer(task) if sim_time else _WallTimer(task, start)

    def remove(self, task: PeriodicTask) -> None:
        self._timers.pop(task, None)
        self._open.pop(task, None)

    def clock_moved(self, task: PeriodicTask, sim_time: int, now: float) -> bool:
        """Tell a task the simulated time. Returns whether a release is now waiting."""
        timer = self._timers.get(task)
        if isinstance(timer, _SimTimer):
            timer.clock_moved(sim_time, now)
        return timer is not None and timer.due_at() < math.inf

    def holding(self, now: float) -> bool:
        """Whether a release is waiting for queued messages."""
        return any(now < timer.due_at() < math.inf for timer in self._sim_timers())

    def queues_drained(self) -> None:
        for timer in self._sim_timers():
            timer.held_until = -math.inf

    def next_work(self, now: float) -> Work | None:
        """Take the most urgent callback that is due."""
        self._open = {task: open_ for task, open_ in self._open.items() if not open_.answered}
        due = [(t, timer.peek(now)) for t, timer in self._timers.items() if timer.due_at() <= now]
        # A release that is still open is closed before its task's next, even ahead of its time.
        due = [(task, self._open.get(task, release)) for task, release in due]
        due += [(task, open_) for task, open_ in self._open.items() if open_.deadline_at <= now]
        if not due:
            return None
        task, release = min(due, key=lambda pair: pair[1].deadline_at)
        if task.on_deadline and self._open.pop(task, None):
            task.overruns += 1
            return Work(task, task.on_deadline, release)
        self._timers[task].take(release)
        task.releases += 1
        task.skipped += release.skipped
        if task.on_deadline:
            self._open[task] = release
        return Work(task, task.callback, release)

    def finished(self, work: Work, now: float) -> None:
        """A task with no `on_deadline` has done its work when its callback returns."""
        work.task.overruns += work.task.on_deadline is None and now > work.release.deadline_at

    def wake_at(self) -> float:
        """When something is next due; infinite if only /clock can tell."""
        times = [timer.due_at() for timer in self._timers.values()]
        return min(times + [open_.deadline_at for open_ in self._open.values()], default=math.inf)

    def slack(self, now: float) -> float:
        """How long nothing will be urgent: zero while any deadline is running."""
        return 0.0 if self._open or self.holding(now) else self.wake_at() - now

    def _sim_timers(self) -> list[_SimTimer]:
        return [timer for timer in self._timers.values() if isinstance(timer, _SimTimer)]
