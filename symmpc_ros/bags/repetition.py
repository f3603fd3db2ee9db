"""Repeat the recorded ticks of one controller, and compare its commands."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from symmpc_ros.bags.between import Between, Posted
from symmpc_ros.bags.folder import printable
from symmpc_ros.bags.reader import Bag
from symmpc_ros.bags.recording import RecordedNode
from symmpc_ros.bags.sensor_replay import offline_loop
from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.table import Measured
from symmpc_ros.control.tick import WINDING_DOWN, TickRecord
from symmpc_ros.core.checks import Array
from symmpc_ros.realtime.control_loop import ControlLoop, Outcome, Tick
from symmpc_ros.realtime.messages import COMMAND_SIGNAL, OFFSET_SIGNAL, fingerprint, stamp_of
from symmpc_ros.realtime.spec import ControllerSpec
from symmpc_ros.solvers import Status

TOLERANCE = 1e-9


@dataclass
class ReplayResult:
    """The result of `replay`.

    Args:
        messages: The number of messages in the whole bag.
        tolerance: The largest acceptable difference in any entry of a command.
        commands: The number of commands that were compared, or computed if the bag has none.
        max_difference: The largest difference from a recorded command, or None if there was nothing
            to compare with.
        complete: False if the bag lacks ticks or messages from its middle, or holds too little that
            can be used.
        notes: Remarks for the user, such as where the commands first differ.
        ticks: A record of what the controller did at each tick of the replay.
        commands_between: The number of commands between solves that were compared too.
    """

    messages: int
    tolerance: float = TOLERANCE
    commands: int = 0
    max_difference: float | None = None
    complete: bool = True
    notes: list[str] = field(default_factory=list)
    ticks: list[TickRecord] = field(default_factory=list, repr=False)
    commands_between: int = 0

    @property
    def ok(self) -> bool:
        """Whether the replay is complete, and no command differs by more than `tolerance`."""
        return self.complete and (self.max_difference or 0.0) <= self.tolerance


class Repetition:
    """The recorded statuses say which messages came before each tick, and what the clock did."""

    def __init__(
        self,
        bag: Bag,
        node: RecordedNode,
        spec: ControllerSpec,
        settings: ControllerSettings,
        remappings: Mapping[str, str],
        heard: set[str],
        result: ReplayResult,
    ) -> None:
        self._bag, self._spec, self._settings, self._result = bag, spec, settings, result
        self._node = node
        self._revisions = spec.revisions[node.configuration.revision :]
        self._inputs: dict[tuple[str, int], Any] = {}
        for topic in map(spec.input, sorted(heard)):
            if name := remappings.get(topic.name) or node.topic(topic.name):
                name = "/" + name.lstrip("/")
                if name not in bag.types:
                    raise bag.lacks(f"topic {printable(name)}, which the controller read")
                for entry in bag.messages({name: topic.message_type}):
                    self._inputs[topic.name, fingerprint(entry.message)] = entry.message

    def run(self, ticks: list[TickRecord]) -> None:
        result, recorded, compared_before = self._result, len(ticks), self._result.commands
        # A recorder that finds the controller late gets its earlier statuses, but not its commands.
        # Those ticks are repeated all the same, and any difference shows in the later ones.
        early = next((place for place, tick in enumerate(ticks) if len(tick.command)), 0)
        # A recorder that was stopped leaves a ragged end, which is no fault of the run's.
        while ticks and not (len(ticks[-1].command) and self._has_inputs(ticks[-1])):
            ticks = ticks[:-1]
        late, loop, expected = _late_iterations(ticks), None, 0
        is_subdivided = any(OFFSET_SIGNAL in tick.signals for tick in ticks)
        needs_tables = is_subdivided or any(tick.table_row is not None for tick in ticks)
        posted: list[Posted] = []
        for tick in ticks:
            if loop is None or tick.sequence == 0:
                loop = offline_loop(self._spec, self._settings)
                self._table = loop.table()
                posted.append(Posted(self._table, tick.stamp - self._settings.period_ns))
                if tick.sequence:
                    result.notes.append(
                        f"the bag begins at command {tick.sequence}: what the controller had "
                        "learnt before is unknown"
                    )
            elif tick.sequence != expected:
                self._incomplete(f"the bag lacks the status of command {expected}")
            if not self._has_inputs(tick):
                self._incomplete(f"the bag lacks a message that command {tick.sequence} used")
            expected = tick.sequence + 1
            if self._compare(tick, self._repeat(loop, tick, late.get(tick))) > result.tolerance:
                loop.commands.tell_instead(tick.command)
            if needs_tables and tick.table_row is None:
                self._table = loop.table()
            if is_subdivided and tick.table_row is None:
                offset = np.nan_to_num(np.sum(tick.signals.get(OFFSET_SIGNAL, 0)))
                posted.append(Posted(self._table, tick.stamp - int(offset)))
        if is_subdivided and loop and result.ok:
            self._compare_between(posted, loop.feedback_input, ticks[early].stamp, ticks[-1].stamp)
        if left_out := recorded - (result.commands - compared_before):
            result.notes.append(f"{left_out} of {recorded} ticks lack their command or inputs")
            result.complete &= 2 * (left_out - early) < recorded - early

    def _has_inputs(self, tick: TickRecord) -> bool:
        return all((name, mark) in self._inputs for name, _, mark in tick.received)

    def _incomplete(self, note: str) -> None:
        if self._result.complete:
            self._result.notes.append(note)
        self._result.complete = False

    def _repeat(self, loop: ControlLoop, recorded: TickRecord, late: int | None) -> TickRecord:
        for receipt in recorded.received:
            if (message := self._inputs.get((receipt.input, receipt.fingerprint))) is not None:
                loop.put(
                    loop.read(receipt, partial(self._spec.input(receipt.input).to_value, message))
                )
        if (row := recorded.table_row) is not None:
            tick = None
            if recorded.opened_at is not None:
                tick, _ = self._begin(loop, recorded, recorded.opened_at, late)
            return loop.follow(self._table, row, recorded.stamp, tick, stopping=recorded.stopping)
        if recorded.stopping:
            return loop.stop(recorded.stamp, recorded.cause)
        tick, outcome = self._begin(loop, recorded, recorded.stamp, late)
        return loop.close(tick, None if recorded.deadline_missed else outcome, recorded.latency)

    def _begin(
        self, loop: ControlLoop, recorded: TickRecord, stamp: int, late: int | None
    ) -> tuple[Tick, Outcome | None]:
        if recorded.reset:
            loop.request_reset()
        loop.is_winding_down = recorded.cause == WINDING_DOWN
        tick = loop.open(stamp, recorded.skipped_periods)
        if tick.objection or (recorded.deadline_missed and not recorded.solve_started):
            return tick, None
        loop.start(tick, recorded.signals)
        # A solve is cut where the clock cut it. One that finished must finish by itself.
        cut = recorded.iterations if recorded.solver_status == Status.TIME_LIMIT.value else None
        return tick, loop.solve(tick, None, late if recorded.deadline_missed else cut)

    def _compare(self, recorded: TickRecord, repeated: TickRecord) -> float:
        """Returns the commands' difference."""
        result = self._result
        result.ticks.append(repeated)
        if not len(recorded.command):
            if result.commands:
                self._incomplete(f"the bag lacks command {recorded.sequence}")
            return 0.0
        # The tick thread's status has the command as it was before it was put into its message.
        is_raw = recorded.table_row is not None and COMMAND_SIGNAL in recorded.signals
        difference = self._difference(repeated.command, recorded.command, is_raw=is_raw)
        if difference > result.tolerance >= (result.max_difference or 0.0):
            result.notes.append(
                f"the first difference is {difference:.3g}, in command {recorded.sequence} at "
                f"{recorded.stamp / 1e9:.3f} s ({recorded.source.name.lower()} then, "
                f"{repeated.source.name.lower()} now)"
            )
            result.notes += [f"since this was recorded, {change}" for change in self._revisions]
        result.commands += 1
        result.max_difference = max(difference, result.max_difference or 0.0)
        return difference

    def _difference(self, computed: Array, recorded: Array, *, is_raw: bool = False) -> float:
        if recorded.shape != computed.shape:
            return math.inf
        if not is_raw:
            # As the message holds it, which may be in single precision.
            topic = self._spec.command
            computed = np.array(topic.to_value(topic.encode(computed, self._settings)))
        return float(np.nan_to_num(np.abs(computed - recorded).max(), nan=math.inf))

    def _compare_between(self, tables: list[Posted], law_input: str, start: int, end: int) -> None:
        result, command = self._result, self._spec.command
        measurements = list(self._measurements(law_input)) if law_input else []
        between = Between(self._settings, tables, measurements, self._difference)
        obstacle = (
            between.obstacle if hasattr(command.message_type, "header") else "they have no stamps"
        )
        if obstacle:
            result.notes.append(f"the commands between solves were not compared, as {obstacle}")
            return
        for entry in self._bag.messages({self._node.topic(command.name): command.message_type}):
            if start <= (stamp := stamp_of(entry.message)) <= end:
                recorded = np.array(command.to_value(entry.message), float)
                difference = between.least_difference(stamp, recorded, result.tolerance)
                result.commands_between += 1
                result.max_difference = max(difference, result.max_difference or 0.0)
                if difference > result.tolerance:
                    result.notes.append(
                        f"the first difference is {difference:.3g}, in a command between solves "
                        f"at {stamp / 1e9:.4f} s"
                    )
                    return

    def _measurements(self, name: str) -> Iterator[Measured]:
        topic = self._spec.input(name)
        for (input_name, _), message in self._inputs.items():
            if input_name == name:
                with suppress(Exception):
                    yield Measured(stamp_of(message), topic.to_value(message))


def _late_iterations(ticks: list[TickRecord]) -> dict[TickRecord, int]:
    """How far each late solve got. It is reported by a later tick, once it has ended."""
    iterations, running = {}, None
    for tick in ticks:
        if running is not None and tick.late_iterations >= 0:
            iterations[running], running = tick.late_iterations, None
        if tick.solve_started and tick.deadline_missed:
            running = tick
    return iterations
