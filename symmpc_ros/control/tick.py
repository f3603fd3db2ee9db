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
    """A command, with the fields of its ControllerStatus message. Stamps are in nanoseconds."""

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
    """If the native tick sent the command by itself: from which row of its table."""
    opened_at: int | None = None
    """For a replay of such a tick: the stamp with which Python had begun it, if it had."""
    member: str = ""
    """In a log of several controllers, the namespace of this one."""

    @property
    def sent(self) -> SentCommand:
        return SentCommand(self.stamp / 1e9, self.valid_until / 1e9, self.command)
