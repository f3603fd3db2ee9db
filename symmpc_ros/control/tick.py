"""What happened at one tick."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

from symmpc_ros.control.controller import SentCommand
from symmpc_ros.core.checks import Array


class Source(IntEnum):
    """Where a command came from, best first."""

    SOLUTION = 0
    BEST_SO_FAR = 1
    LAST_PLAN = 2
    SAFE = 3


class TableCause:
    """Why the native tick sent a command by itself."""

    LAST_PLAN = "no answer by the deadline, so the tick thread follows its table"
    STALE = "no answer by the deadline, and the tick thread's table is stale"
    BRAKING = "no answer by the deadline, so the tick thread follows the checked way to stop"
    LATCHED = "latched, with no answer by the deadline"
    SIGNAL = "shutting down, with no answer from Python"


WINDING_DOWN = "braking, as the node is about to stop"


class Receipt(NamedTuple):
    """Names a received message."""

    input: str
    stamp: int
    fingerprint: int


@dataclass(eq=False)
class TickRecord:
    """The command of one tick, with the fields of its `ControllerStatus` message.

    Args:
        stamp: The time of the tick, in nanoseconds on the node's clock.
        valid_until: The time at which the command expires, in nanoseconds on the same clock.
        command: The command vector, of shape (size,).
        sequence: The command's number, counted from 0.
        source: Where the command came from: `SOLUTION`, `BEST_SO_FAR`, `LAST_PLAN` or `SAFE`.
        cause: Why the source is not `SOLUTION`. With that source, it holds the plan's warning.
        latched: Whether the safe command stays in force until the controller is reset.
        stopping: Whether the command was sent because of a deactivation or a shutdown.
        deadline_missed: Whether the controller had not answered by the deadline.
        skipped_periods: The number of ticks that could not be run since the last one.
        solver_status: The name of the plan's status. It is empty if no solve ended in time.
        iterations: The solver's iteration count, or -1 if no solve ended in time.
        solve_time: The seconds spent in the controller, or NaN if no solve ended in time.
        latency: The seconds from the start of the tick to its command.
        signals: The arrays that the controller reported, by name.
        received: The input, stamp and fingerprint of each message since the last tick.
        reset: Whether the controller was reset before this tick.
        solve_started: Whether a solve was started at this tick.
        late_iterations: The iteration count of an earlier tick's solve that has ended since, or -1.
        messages: The values that the plan gave for the spec's `outputs`, by topic name.
        view: The value that the plan gave for the spec's `displays`.
        table_row: The row of the fallback table, if the C++ tick thread sent the command by itself.
        opened_at: For the replay of such a tick, the stamp in nanoseconds with which Python had
            begun it, or None if it had not.
        member: The controller's namespace, if the run has several controllers.
    """

    stamp: int
    valid_until: int
    command: Array
    sequence: int
    source: Source
    cause: str = ""
    latched: bool = False
    stopping: bool = False
    deadline_missed: bool = False
    skipped_periods: int = 0
    solver_status: str = ""
    iterations: int = -1
    solve_time: float = math.nan
    latency: float = 0.0
    signals: Mapping[str, Array] = field(default_factory=dict)
    received: Sequence[Receipt] = ()
    reset: bool = False
    solve_started: bool = False
    late_iterations: int = -1
    messages: Mapping[str, Any] = field(default_factory=dict)
    view: Any = None
    table_row: int | None = None
    opened_at: int | None = None
    member: str = ""

    @property
    def sent(self) -> SentCommand:
        """The command as a `SentCommand`, whose times are in seconds."""
        return SentCommand(self.stamp / 1e9, self.valid_until / 1e9, self.command)
