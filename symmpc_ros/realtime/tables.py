"""The table that follows a command: what the fallbacks would be if no tick were answered."""

from collections.abc import Mapping
from itertools import pairwise, takewhile

import numpy as np

from symmpc_ros.control import Sample
from symmpc_ros.control.table import CommandTable, blend
from symmpc_ros.control.tick import Source
from symmpc_ros.core.checks import Array
from symmpc_ros.realtime.commands import Commands
from symmpc_ros.realtime.fallback import FallbackPolicy


def make_table(
    commands: Commands, policy: FallbackPolicy, latest: Mapping[str, Sample], shares: Array
) -> CommandTable:
    """`shares` are those of a period at which commands are interpolated, if any are."""
    if braking := commands.braking:
        course = commands.course()
        return CommandTable(course, [course[-1]], latch_after=policy.latch_after, braking=braking)
    rows, halt = [commands.last], commands.halt(commands.last, latest)
    if is_planned := commands.source is not Source.SAFE:
        rows += policy.rest_of_plan()
    safe = commands.halt(rows[-1], latest) if len(rows) > 1 else halt
    halts = [halt]
    if safe.tobytes() != halt.tobytes():  # It may hold the last command, for one.
        halts += [*(commands.halt(row, latest) for row in rows[1:-1]), safe]
    table = CommandTable(np.array([*rows, *commands.ramp(rows[-1], safe), safe]), halts)
    table.latch_after = policy.latch_after
    if is_planned:
        table.planned, table.feedback = len(rows), policy.feedback
        table.planned_at = policy.planned_at
    if len(shares):
        # An actuator may have no use for what lies between two commands, as a relay has none.
        verdicts = (all(map(commands.admits, blend(*p, shares[:, None]))) for p in pairwise(rows))
        table.blended = len(list(takewhile(bool, verdicts)))
    return table
