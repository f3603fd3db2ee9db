"""One controller's ticks, with no clock, thread or ROS: the node and a replay both run this."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from symmpc_ros.control import (
    Controller,
    ControllerSettings,
    Observation,
    Plan,
    Sample,
    SentCommand,
)
from symmpc_ros.control.tick import Receipt, Source, TickRecord
from symmpc_ros.control.time_budget import Share
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import describe
from symmpc_ros.realtime.fallback import Choice, FallbackPolicy
from symmpc_ros.realtime.inbox import Arrival, Inbox
from symmpc_ros.realtime.rehearsal import Rehearsal
from symmpc_ros.solvers import Status

_BACKLOG_BYTES = 100e6


@dataclass(eq=False)
class Tick:
    index: int
    stamp: int
    skipped: int = 0
    reset: bool = False
    received: list[Receipt] = field(default_factory=list)
    objection: str = ""
    """Why there will be no solve."""
    observation: Observation | None = None
    """Set when the solve starts."""
    reset_controller: bool = False
    latency: float = 0.0


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan | None
    error: str
    """Why the plan, if there is one, must not be used."""
    seconds: float


class ControlLoop:
    """A tick is `open`, then `start` and `solve` if nothing objects, then `close`.

    `read` and `solve` may run beside the other methods, which the caller must serialise.
    """

    def __init__(self, controller: Controller, settings: ControllerSettings) -> None:
        self._controller, self._settings, self.inputs = controller, settings, controller.inputs
        self.optional_inputs = (*controller.optional_inputs, *controller.message_inputs)
        self._last_safe = checks.array("the safe command", controller.safe_command({}), (-1,))
        backlog = int(np.clip(_BACKLOG_BYTES / (self._last_safe.nbytes + 1), 16, 10_000))
        self._inbox = Inbox(controller, settings.input_timeout_ns, backlog)
        self._last_command = self._command_before = self._last_safe
        self._policy = FallbackPolicy(
            settings, len(self._last_safe), self._admits, self._inbox.latest
        )
        self._sent: deque[SentCommand] = deque(maxlen=backlog)
        self.rehearsal = Rehearsal(settings)
        self._ticks = self._commands = self._last_stamp = 0
        self._reset_wanted = self._controller_outdated = True
        self._late_iterations, self._last_source = -1, Source.SAFE

    def read(self, receipt: Receipt, decode: Callable[[], Any]) -> Arrival:
        """Turn a message into a sample, or into the reason that it is refused."""
        try:
            sample = Sample(receipt.input, receipt.stamp / 1e9, decode())
            self._controller.check(sample)
        except Exception as error:
            return Arrival(receipt, None, describe(error))
        return Arrival(receipt, sample)

    def put(self, arrival: Arrival) -> None:
        if not self.rehearsal.silences(self._ticks):
            self._inbox.put(arrival)

    @property
    def must_object(self) -> bool:
        """Whether a refused message is waiting while a planned command is in force."""
        return self._inbox.refusal_waiting and self._last_source is not Source.SAFE

    def request_reset(self) -> None:
        """At the next tick, release the latch and start the controller afresh."""
        self._reset_wanted = True

    def open(self, stamp: int, skipped: int = 0, *, jumped_back: bool = False) -> Tick:
        restart = self._reset_wanted or jumped_back or stamp < self._last_stamp
        if restart:
            # A latch waits for a person, so a jump of the clock does not release it.
            latched = "" if self._reset_wanted else self._policy.latched
            self._policy.reset()
            self._policy.latched = latched
            if not self._controller.outlasting_commands:
                self._sent.clear()
            self._controller_outdated = True
        tick = Tick(self._ticks, stamp, skipped, restart and not self._policy.latched)
        tick.received = self._inbox.absorb(stamp, restart=restart)
        tick.objection = self._policy.latched or self._inbox.objection(stamp)
        self.rehearsal.on_tick(tick.index)
        self._ticks, self._last_stamp, self._reset_wanted = tick.index + 1, stamp, False
        return tick

    def start(self, tick: Tick, recorded: Mapping[str, Array] | None = None) -> None:
        """Hand the tick all that the controller has not yet seen."""
        samples, sent = self._inbox.take_samples(), list(self._sent)
        self._sent.clear()
        tick.observation = Observation(
            tick.stamp / 1e9,
            dict(self._inbox.latest),
            samples,
            sent,
            recorded or {},
            self._last_command,
        )
        tick.reset_controller, self._controller_outdated = self._controller_outdated, False

    def solve(self, tick: Tick, time_limit: float | None, iterations: int | None = None) -> Outcome:
        """Run the controller. Whatever it raises becomes part of the outcome."""
        assert tick.observation is not None
        started, plan, error = time.perf_counter(), None, ""
        try:
            if tick.reset_controller:
                self._controller.reset()
            plan = _normalised(self._controller.step(tick.observation, time_limit, iterations))
            plan = self.rehearsal.spoil(tick.index, plan)
        except BaseException as raised:
            error = f"the controller raised {type(raised).__name__}: {raised}"
        return Outcome(plan, error, time.perf_counter() - started)

    def prepare(self, since_release: float) -> None:
        """After a solve, on its thread. If this fails, the next solve tries again, and says so."""
        settings = self._settings
        # In simulated time the next tick comes at once, so this is paid from its deadline.
        seconds = (
            settings.deadline_in_force if settings.use_sim_time else settings.period - since_release
        )
        with suppress(Exception):
            self._controller.prepare(Share.PREPARATION * seconds)

    def discard(self, outcome: Outcome) -> None:
        """An answer came after its tick was closed."""
        self._late_iterations = outcome.plan.iterations if outcome.plan else -1

    def close(self, tick: Tick, outcome: Outcome | None, latency: float = 0.0) -> TickRecord:
        """Choose the command. Without an outcome or an objection, the deadline has passed."""
        tick.latency = latency
        if tick.objection:
            return self._record(tick, self._policy.on_objection(tick.objection))
        if outcome is None:
            busy = "" if tick.observation else ", as an earlier solve is still running"
            choice = self._policy.on_failure(tick.stamp, f"no answer by the deadline{busy}")
            return self._record(tick, choice, deadline_missed=True)
        if (plan := outcome.plan) is None or outcome.error:
            choice = self._policy.on_failure(tick.stamp, outcome.error)
        else:
            choice = self._policy.on_plan(tick.stamp, plan)
        record = self._record(tick, choice, solve_time=outcome.seconds)
        if plan is not None:
            record.solver_status, record.iterations = plan.status.value, plan.iterations
            record.signals, record.view = plan.signals, plan.view
            record.messages = plan.messages if choice.source <= Source.BEST_SO_FAR else {}
        return record

    def stop(self, stamp: int, cause: str, interrupted: Tick | None = None) -> TickRecord:
        """The safe command, outside the ticks. The next tick starts afresh."""
        received = (interrupted.received if interrupted else []) + self._inbox.absorb(stamp)
        tick = Tick(self._ticks, stamp, received=received)
        self._reset_wanted = True
        self.rehearsal.end_stall()
        return self._record(tick, self._policy.on_objection(cause), stopping=True)

    def retract(self, record: TickRecord, cause: str) -> None:
        """Turn the last record into the safe command."""
        self._policy.on_objection(cause)
        record.command = self._last_command = self._safe_command(self._command_before, record.stamp)
        record.source, record.cause = Source.SAFE, cause
        self._sent[-1], self._last_source, record.messages = self._as_sent(record), Source.SAFE, {}

    def _record(self, tick: Tick, choice: Choice, **details: Any) -> TickRecord:
        command, now = choice.command, None if details.get("stopping") else tick.stamp
        if command is None:
            command = self._safe_command(self._last_command, now)
        self._command_before, self._last_command = self._last_command, command
        record = TickRecord(
            stamp=tick.stamp,
            valid_until=tick.stamp + self._settings.command_lifetime_ns,
            command=command,
            sequence=self._commands,
            source=choice.source,
            cause=choice.cause,
            latched=bool(self._policy.latched),
            skipped_periods=tick.skipped,
            received=tick.received,
            reset=tick.reset,
            solve_started=tick.observation is not None,
            late_iterations=self._late_iterations,
            latency=tick.latency,
            **details,
        )
        self._commands, self._late_iterations = self._commands + 1, -1
        self._sent.append(self._as_sent(record))
        self._last_source = record.source
        return record

    def _as_sent(self, record: TickRecord) -> SentCommand:
        latency = 0.0 if self._settings.use_sim_time else record.latency
        return SentCommand(record.stamp / 1e9, record.valid_until / 1e9, record.command, latency)

    def _safe_command(self, last: Array, stamp: int | None) -> Array:
        """The controller's, or its last good one if it fails even at this."""
        with suppress(Exception):
            now = None if stamp is None else stamp / 1e9
            command = self._controller.safe_command_after(last, self._inbox.latest, now)
            self._last_safe = checks.array("", command, self._last_safe.shape).copy()
        return self._last_safe

    def _admits(self, command: Array) -> bool:
        with suppress(Exception):
            return bool(self._controller.admits(command))
        return False


def _normalised(plan: Plan) -> Plan:
    """Convert on the solver's thread, so that a malformed plan cannot raise in the tick."""
    return replace(
        plan,
        commands=np.asarray(plan.commands, dtype=float),
        status=Status(plan.status),
        iterations=int(plan.iterations),
        detail=str(plan.detail),
        objection=str(plan.objection),
        messages=dict(plan.messages),
        signals={str(name): np.array(value, float).ravel() for name, value in plan.signals.items()},
    )
