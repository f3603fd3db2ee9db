"""One controller's ticks, with no clock, thread or ROS: the node and a replay both run this."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from symmpc_ros.control import Controller, ControllerSettings, Observation, Plan, Sample, prediction
from symmpc_ros.control.table import CommandTable
from symmpc_ros.control.tick import WINDING_DOWN, Receipt, Source, TableCause, TickRecord
from symmpc_ros.control.time_budget import Share
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, describe
from symmpc_ros.realtime.commands import Commands
from symmpc_ros.realtime.fallback import Choice, FallbackPolicy
from symmpc_ros.realtime.inbox import Arrival, Inbox
from symmpc_ros.realtime.rehearsal import Rehearsal
from symmpc_ros.realtime.tables import make_table
from symmpc_ros.solvers import Status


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
    obstacle: str = "an earlier solve is still running"
    """Why it has not started, if it has not by the deadline."""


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
        self.skippable_inputs = {*self.inputs} - {*controller.pooled_inputs}
        self.commands = commands = Commands(controller, settings)
        self._inbox = Inbox(controller, settings.input_timeout_ns, commands.backlog)
        self.latest = self._inbox.latest
        self._policy = FallbackPolicy(
            settings,
            len(commands.last),
            commands.admits,
            self.latest,
            plans_stand_in=not commands.braking,
        )
        self.is_winding_down = False
        """While this is set, no tick is solved. A stop clears it."""
        self.rehearsal = Rehearsal(settings)
        self._ticks = self._last_stamp = 0
        self._reset_wanted = self._controller_outdated = True
        self._late_iterations = -1
        count, manner = settings.commands_per_period, settings.command_interpolation
        # Ramps and plans start from the last solve's command, and know nothing of those since.
        if (is_limited := count > 1 and commands.has_rate_limits) and manner == "linear":
            raise InputError("command_interpolation cannot be linear, as there are rate limits")
        holds = controller.piecewise_constant if manner == "auto" else manner == "hold"
        self._shares = np.arange(1, 1 if holds or is_limited else count) / count
        self.interpolates = bool(len(self._shares))
        self._wants_feedback = count > 1 and settings.command_feedback and not is_limited
        self.feedback_input = controller.feedback_input if self._wants_feedback else ""

    def read(self, receipt: Receipt, decode: Callable[[], Any]) -> Arrival:
        """Turn a message into a sample, or into the reason that it is refused."""
        try:
            sample = Sample(receipt.input, receipt.stamp / 1e9, decode())
            if self._controller.ignores(sample):
                return Arrival(receipt, None)
            self._controller.check(sample)
        except Exception as error:
            return Arrival(receipt, None, describe(error))
        return Arrival(receipt, sample)

    def put(self, arrival: Arrival) -> None:
        if (arrival.sample or arrival.refusal) and not self.rehearsal.silences(self._ticks):
            self._inbox.put(arrival)

    @property
    def must_object(self) -> bool:
        """Whether a refused message is waiting while a planned command is in force."""
        is_planned = self.commands.source is not Source.SAFE
        # A course can only be changed at a tick.
        return self._inbox.refusal_waiting and is_planned and not self.commands.braking

    def request_reset(self) -> None:
        """At the next tick, release the latch and start the controller afresh."""
        self._reset_wanted = True

    def note_jump(self) -> None:
        """The clock went back before a tick that was never opened."""
        self._last_stamp = 2**63

    def open(self, stamp: int, skipped: int = 0, *, jumped_back: bool = False) -> Tick:
        restart = self._reset_wanted or jumped_back or stamp < self._last_stamp
        self.commands.skip(skipped)
        if stamp < self._last_stamp and self._settings.use_sim_time:
            self.commands.forget_course()
        if restart:
            # A latch waits for a person, so a jump of the clock does not release it.
            latched = "" if self._reset_wanted else self._policy.latched
            self._policy.reset()
            self._policy.latched = latched
            if not self._controller.outlasting_commands:
                self.commands.unseen.clear()
            self._controller_outdated = True
        tick = Tick(self._ticks, stamp, skipped, restart and not self._policy.latched)
        tick.received = self._inbox.absorb(stamp, restart=restart)
        tick.objection = self._policy.latched or self._inbox.objection(stamp)
        if self.is_winding_down:
            tick.objection = WINDING_DOWN
        self.rehearsal.on_tick(tick.index)
        self._ticks, self._last_stamp, self._reset_wanted = tick.index + 1, stamp, False
        return tick

    def start(self, tick: Tick, recorded: Mapping[str, Array] | None = None) -> None:
        """Hand the tick all that the controller has not yet seen."""
        samples, sent = self._inbox.take_samples(), list(self.commands.unseen)
        self.commands.unseen.clear()
        tick.observation = Observation(
            tick.stamp / 1e9,
            dict(self._inbox.latest),
            samples,
            sent,
            recorded or {},
            self.commands.last,
        )
        tick.reset_controller, self._controller_outdated = self._controller_outdated, False

    def solve(self, tick: Tick, time_limit: float | None, iterations: int | None = None) -> Outcome:
        """Run the controller. Whatever it raises becomes part of the outcome."""
        assert tick.observation is not None
        started, plan, error = time.perf_counter(), None, ""
        try:
            if tick.reset_controller:
                self._controller.reset()
            plan = self._controller.step(tick.observation, time_limit, iterations)
            plan = self.rehearsal.spoil(tick.index, self._normalised(plan, tick.index))
        except BaseException as raised:
            error = f"the controller raised {type(raised).__name__}: {raised}"
        return Outcome(plan, error, time.perf_counter() - started)

    def prepare(self, since_release: float | None) -> None:
        """After a solve, on its thread. If this fails, the next solve tries again, and says so."""
        settings, seconds = self._settings, None
        if since_release is not None:
            # In simulated time the next tick comes at once, so this is paid from its deadline.
            left = settings.period - since_release
            seconds = Share.PREPARATION * (
                settings.deadline_in_force if settings.use_sim_time else left
            )
        with suppress(Exception):
            self._controller.prepare(seconds)

    def discard(self, outcome: Outcome) -> None:
        """An answer came after its tick was closed."""
        self._late_iterations = outcome.plan.iterations if outcome.plan else -1

    def close(self, tick: Tick, outcome: Outcome | None, latency: float = 0.0) -> TickRecord:
        """Choose the command. Without an outcome or an objection, the deadline has passed."""
        tick.latency, self._before = latency, (dict(vars(self._policy)), self._late_iterations)
        if tick.objection:
            return self._record(tick, self._policy.on_objection(tick.objection))
        if outcome is None:
            busy = "" if tick.observation else f", as {tick.obstacle}"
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
        received = interrupted.received if interrupted else []
        received += self._inbox.absorb(stamp)  # In place, for a stop that has to be tried again.
        tick = Tick(self._ticks, stamp, received=received)
        self._reset_wanted, self._before = True, (dict(vars(self._policy)), self._late_iterations)
        self.is_winding_down = False
        self.rehearsal.end_stall()
        return self._record(tick, self._policy.on_objection(cause), stopping=True)

    def take_back(self) -> None:
        """The command of the last `close` or `stop` did not go out."""
        self.commands.take_back()
        policy, self._late_iterations = self._before
        vars(self._policy).update(policy)

    def retract(self, record: TickRecord, cause: str) -> None:
        """Turn the last record into the safe command."""
        self._policy.on_objection(cause)
        self.commands.take_back()
        record.command = self.commands.toward_safe(self.latest, record.stamp)
        record.source, record.cause, record.messages = Source.SAFE, cause, {}
        self.commands.add(record)

    def table(self) -> CommandTable:
        """What should follow the last command. A replay gets the same at the same point."""
        return make_table(self.commands, self._policy, self.latest, self._shares)

    def follow(
        self, table: CommandTable, row: int, stamp: int, tick: Tick | None, *, stopping: bool
    ) -> TickRecord:
        """The native tick has sent this row by itself, in place of `tick` if that had been opened.

        Only then does the record report an earlier late solve, as only then is it told of.
        """
        source = Source.LAST_PLAN if 0 <= row < table.planned else Source.SAFE
        cause = TableCause.STALE if source is Source.SAFE else TableCause.LAST_PLAN
        cause = TableCause.BRAKING if table.braking else cause
        was_due = not tick.objection if tick else table.latch_after > 0
        self._policy.on_table(source, cause, is_failure=was_due and not stopping)
        if self._policy.latched or stopping:
            cause = TableCause.SIGNAL if stopping else TableCause.LATCHED
        if tick:
            self._inbox.refuse_again()
        self._reset_wanted |= stopping
        self.is_winding_down &= not stopping
        late, self._late_iterations = self._late_iterations, self._late_iterations if tick else -1
        record = self._record(
            replace(tick, stamp=stamp, latency=0.0) if tick else Tick(self._ticks, stamp),
            Choice(source, table.row(row), cause),
            deadline_missed=not stopping,
            stopping=stopping,
            table_row=row,
        )
        self._late_iterations = -1 if tick else late
        return record

    def _record(self, tick: Tick, choice: Choice, **details: Any) -> TickRecord:
        command, commands = choice.command, self.commands
        if command is None and details.get("stopping"):
            command = commands.halt(commands.last, self.latest)
        elif command is None:
            command = commands.toward_safe(self.latest, tick.stamp)
        record = TickRecord(
            stamp=tick.stamp,
            valid_until=tick.stamp + self._settings.command_lifetime_ns,
            command=command,
            sequence=commands.count,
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
        self._late_iterations = -1
        commands.add(record)
        return record

    def _normalised(self, plan: Plan, tick: int) -> Plan:
        """Convert on the solver's thread, so that a malformed plan cannot raise in the tick."""
        law = plan.feedback if self._wants_feedback else None
        if law and not self.feedback_input:
            raise InputError("a plan has a feedback law, but the controller has no feedback_input")
        stride, signals = self._settings.prediction_stride, plan.signals
        if plan.prediction and stride and not tick % stride:
            signals = {**signals, **prediction.to_signals(plan.prediction())}
        return replace(
            plan,
            commands=np.asarray(plan.commands, dtype=float),
            status=Status(plan.status),
            iterations=int(plan.iterations),
            detail=str(plan.detail),
            objection=str(plan.objection),
            warning=str(plan.warning),
            messages=dict(plan.messages),
            signals={str(name): np.array(v, float).ravel() for name, v in signals.items()},
            feedback=law and law.checked(len(self.commands.last)),
        )
