"""The native tick's own status knows nothing of what Python had begun. Python tells that apart."""

from collections import defaultdict

import numpy as np

from symmpc_ros.bags.reader import Bag
from symmpc_ros.bags.recording import RecordedNode
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.msg import ControllerStatus
from symmpc_ros.realtime import messages


def add_overtaken(bag: Bag, node: RecordedNode, ticks: list[TickRecord]) -> str:
    """Complete the ticks that the thread answered. Returns what the bag lacks for that."""
    from_table = defaultdict[int, list[TickRecord]](list)
    for tick in ticks:
        if tick.table_row is not None:
            from_table[tick.sequence].append(tick)
    topic = node.topic(messages.OVERTAKEN)
    if not from_table:
        return ""
    if topic not in bag.types:
        return f"the bag lacks {topic}, which tells what Python had read in ticks that it missed"
    for _, _, status in bag.messages({topic: ControllerStatus}):
        if status.configuration_id == node.id and status.sequence in from_table:
            told = messages.from_status(status, np.zeros(0))
            # A node that is configured again counts from zero again.
            tick = min(from_table[told.sequence], key=lambda one: abs(one.stamp - told.stamp))
            tick.opened_at, tick.received, tick.reset = told.stamp, told.received, told.reset
            tick.solve_started, tick.late_iterations = told.solve_started, told.late_iterations
    return ""
